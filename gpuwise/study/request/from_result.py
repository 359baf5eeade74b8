"""An earlier result as the plan of a new study."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpuwise.core.files import absolute, digest
from gpuwise.result.corrections import SurveyedBand
from gpuwise.result.inputs import candidate_paths, locate_inputs
from gpuwise.result.record import RESULT_FILE, Record, StationRow, Summary, read_summary
from gpuwise.study.request.plan import BACKUP_SEPARATION, POWER_RANGE_DB, with_texts

# Releases 1.0 and 1.1 had neither key, and traced like this. Every later result holds `furnished`.
PHYSICS_UP_TO_1_1 = {"walls": "concrete", "furnished": False}


@dataclass(frozen=True)
class EarlierPlan:
    """A result's plan as it was resolved and as it was written, with the paths that its files have now."""

    settings: dict[str, Any]
    written: dict[str, Any]
    warnings: list[str]
    surveyed: list[SurveyedBand]


def is_result(path: Path) -> bool:
    return path.name == RESULT_FILE or os.path.isfile(path / RESULT_FILE)  # noqa: PTH113 (Path's own can raise.)


def read_earlier(path: Path, *, is_search: bool) -> EarlierPlan:
    summary = read_summary(path)
    folder = absolute(path if path.is_dir() else path.parent)
    files = locate_inputs(summary.files, summary.relative_files, folder)
    warnings = [_warning_about(summary, name, file, folder) for name, file in files.items()]
    return _earlier(summary, files, list(filter(None, warnings)), is_search)


def earlier_of(record: Record, *, is_search: bool) -> EarlierPlan:
    files = dict(zip(record.summary.files, record.inputs, strict=True))
    changed = [file for name, file in files.items() if file.is_file() and digest(file) != record.summary.files[name]]
    return _earlier(
        record.summary, files, [f"{file} has changed since the result was made." for file in changed], is_search
    )


def _earlier(summary: Summary, files: Mapping[str, Path], warnings: list[str], is_search: bool) -> EarlierPlan:
    """The plan to run again. A search asks the old question, and a prediction takes the stations as they were put."""
    settings = _without_implied(summary)
    if "furnished" not in settings:
        settings |= PHYSICS_UP_TO_1_1
    elif settings["furnished"] and "furnished" not in summary.written:
        del settings["furnished"]  # It was the default, which new materials may overrule.
    if not is_search:
        settings["stations"] = _placed(summary)
    elif "target" in settings:
        settings.pop("stations", None)
    moved = {name: str(file) for name, file in files.items()}

    def relocated(value: Any) -> Any:
        return with_texts(value, lambda text: moved.get(text, text))

    return EarlierPlan(
        settings=relocated(settings),
        written=dict(summary.written),
        warnings=warnings,
        surveyed=[SurveyedBand(**relocated(each.model_dump())) for each in summary.surveyed],
    )


def _without_implied(summary: Summary) -> dict[str, Any]:
    """A result's settings, less the values that followed from others and mustn't outlive them."""
    settings = dict(summary.plan)
    wants_second = summary.objective == "backup" or any("second station" in check.name for check in summary.checks)
    if wants_second and settings.get("min_separation") == BACKUP_SEPARATION and "min_separation" not in summary.written:
        del settings["min_separation"]
    if settings.get("bands"):  # These are stored as the first band has them.
        for key in ("frequency", "power_dbm", "threshold_dbm"):
            settings[key] = summary.written.get(key)
    if "rsrp_dbm" in settings:
        settings.pop("threshold_dbm")
    return {key: value for key, value in settings.items() if value is not None}


def _warning_about(summary: Summary, name: str, file: Path, folder: Path) -> str:
    if not file.is_file():
        return ""
    if digest(file) != summary.files[name]:
        return f"{file} has changed since the result in {folder} was made."
    if name in summary.relative_files:
        return ""
    # Release 1.0 didn't store where a result lay, so a copied project can't be told from one that has a namesake.
    namesake = next(
        (other for other in candidate_paths(Path(name), folder) if other.is_file() and other.stat().st_size), file
    )
    if digest(namesake) != summary.files[name]:
        return f"Reading {file}, as the result in {folder} says. If {namesake} is meant, pass model= or run it afresh."
    return ""


def _placed(summary: Summary) -> list[dict[str, Any]]:
    rows = [row for row in summary.stations if not row.existing]
    asked = summary.plan.get("stations")
    if isinstance(asked, list) and len(asked) == len(rows):
        return [_moved_to(row, station, summary) for row, station in zip(rows, asked, strict=True)]
    types = summary.plan.get("types", [])
    return [_moved_to(row, _type_of(row, types), summary) for row in rows]


def _type_of(row: StationRow, types: list[dict[str, Any]]) -> dict[str, Any]:
    """The keys of the type that a station was chosen as. If several could be it, only its power and antenna."""
    alike = [each for each in types if (each.get("name", ""), each.get("price", 1)) == (row.type or "", row.price)]
    if len(alike) == 1:
        return {key: value for key, value in alike[0].items() if key != "price"}
    return {"power_dbm": row.power_dbm, "antenna": row.antenna} if types else {}


def _moved_to(row: StationRow, asked: Mapping[str, Any], summary: Summary) -> dict[str, Any]:
    """A station as it was asked for, with what the search found. What it left to the plan stays the plan's."""
    station = {**asked, "name": row.name, "position": row.position, "azimuth": row.azimuth, "tilt": row.tilt}
    bounds = dict(asked.get("bounds", {}))
    if "power_dbm" in (*asked.get("vary", ()), *bounds):
        highest = asked.get("power_dbm", summary.plan["power_dbm"])
        bounds.setdefault("power_dbm", (highest - POWER_RANGE_DB, highest))
        station |= {"power_dbm": row.power_dbm, "bounds": bounds}
    return station

"""A survey: levels measured between known points."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuwise.errors import InputError
from gpuwise.radio.station import Station
from gpuwise.tables import Row, read_table

log = logging.getLogger(__name__)

_COLUMNS = {
    "tx": ("transmitter", "station", "ap", "tx name", "tx id", "name", "bssid", "cell"),
    **{f"tx_{axis}": (f"station {axis}", f"ap {axis}", f"transmitter {axis}") for axis in "xyz"},
    **{axis: (f"rx {axis}", f"receiver {axis}") for axis in "xyz"},
    "level_dbm": (
        "level",
        "level db",
        "rssi",
        "rssi dbm",
        "rsrp",
        "rss",
        "rss dbm",
        "signal",
        "signal dbm",
        "dbm",
        "measured dbm",
    ),
}
_FEWEST = 12


@dataclass(frozen=True)
class Survey:
    """Reading i is `level_dbm[i]` at `points[i]` from `stations[source[i]]`. A `censored` one means "no more than"."""

    stations: list[Station]
    source: np.ndarray
    points: np.ndarray
    level_dbm: np.ndarray
    censored: np.ndarray
    noise_floor_dbm: float | None


def read_survey(path: Path, known: Mapping[str, Station], template: Station, noise_floor_dbm: float | None) -> Survey:
    """A transmitter is one of the `known` stations, by name, or else the template at the row's position."""
    reading = ("x", "y", "z", "level_dbm")
    rows = read_table(path, _COLUMNS, [("tx_x", "tx_y", "tx_z", *reading), ("tx", *reading)])
    if blank := sum(not row.text("level_dbm") for row in rows):
        log.warning("%s: left out %d rows that have no level.", path, blank)
    rows = [row for row in rows if row.text("level_dbm")]
    numbers: dict[Station, int] = {}
    source = [numbers.setdefault(_station(row, known, template), len(numbers)) for row in rows]
    names = [station.name for station in numbers]
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(
            f"{path}: the transmitter '{twice}' has more than one position. Give each position its own name."
        )
    points = np.array([[row.number(axis) for axis in "xyz"] for row in rows])
    levels = np.array([_level(row) for row in rows])
    if len(rows) >= _FEWEST and noise_floor_dbm is None and (noise_floor_dbm := _pile_up(levels)) is not None:
        log.info(
            "Readings pile up at %g dBm and under; taking that as the noise floor (--noise-floor overrides).",
            noise_floor_dbm,
        )
    floor = -np.inf if noise_floor_dbm is None else noise_floor_dbm
    censored = (levels <= floor) | np.array([row.text("level_dbm").startswith("<") for row in rows], dtype=bool)
    if (~censored).sum() < _FEWEST or len(np.unique(points, axis=0)) < 4:
        raise InputError(
            f"{path}: only {(~censored).sum()} readings are above the noise floor. Give at least {_FEWEST}, at "
            "several points."
        )
    stations = [replace(station, name=station.name or f"T{i}") for i, station in enumerate(numbers, 1)]
    return Survey(stations, np.array(source), points, np.maximum(levels, floor), censored, noise_floor_dbm)


def _station(row: Row, known: Mapping[str, Station], template: Station) -> Station:
    name = row.text("tx")
    if "tx_x" in row.cells:
        return replace(known.get(name, template), position=[row.number(f"tx_{axis}") for axis in "xyz"], name=name)  # type: ignore[arg-type]
    if name not in known:
        raise InputError(
            f"{row.path}, line {row.line}: where '{name}' stands isn't known. Add the columns tx_x, tx_y and "
            "tx_z, or use a plan that has it."
        )
    return replace(known[name], name=name)


def _level(row: Row) -> float:
    level = replace(row, cells={"level_dbm": row.text("level_dbm").lstrip("<= ")}).number("level_dbm")
    if not -200 <= level <= 30:
        raise InputError(f"{row.path}, line {row.line}: {level:g} is no received level. Give it in dBm, such as -67.")
    return level


def _pile_up(levels: np.ndarray) -> float | None:
    """Real levels thin out towards the weakest. Where they crowd there instead, the receiver was at its floor."""
    lowest = float(np.percentile(levels, 1, method="lower"))
    for width in (0.5, 2.0, 4.0):
        bottom, above = (
            (levels <= lowest + width).sum(),
            ((levels > lowest + width) & (levels <= lowest + width + 8)).sum(),
        )
        if (
            bottom >= max(0.04 * len(levels), 5)
            and bottom / max(width, 1) > (3 if width < 1 else 1.5) * max(above, 4) / 8
        ):
            return round(lowest + width, 1)
    return None

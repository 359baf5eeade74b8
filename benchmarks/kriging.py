"""Maps corrected by real surveys, on blocks that are left out: python benchmarks/kriging.py FOLDER [NAME ...]

The data aren't ours to distribute. docs/surveys.md says what they are, and CASES what the folder holds.
"""

import argparse
import csv
import logging
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tower
from common import table
from surveys import DUKE_FREQUENCY, duke_cells

import gpuwise

# Nine in ten of a normal distribution lie within this many deviations.
NINE_IN_TEN = 1.645


class Case(NamedTuple):
    model: str
    survey: str
    frequency: str
    block: float = 8.0


CASES = {
    "Warsaw flat": Case("warsaw-ble/flat.dxf", "warsaw-ble/survey.csv", "2.44GHz", block=2.0),
    "HCXY, 2.4 GHz": Case("hcxy-wifi/floor.dxf", "hcxy-wifi/survey.csv", "2.44GHz"),
    "CETC, 2.4 GHz": Case("cetc-wifi/cetc.obj", "cetc-wifi/survey-2.4ghz.csv", "2.42GHz"),
    "CETC, 5 GHz": Case("cetc-wifi/cetc.obj", "cetc-wifi/survey-5ghz.csv", "5.745GHz"),
    "SYL, 2.4 GHz": Case("syl-wifi/floor.obj", "syl-wifi/survey-2.4ghz.csv", "2.44GHz"),
    "SYL, 5 GHz": Case("syl-wifi/floor.obj", "syl-wifi/survey-5ghz.csv", "5.5GHz"),
    "Tower": Case("tower-walls.csv", "tower-links.csv", "1880MHz"),
    "Duke": Case("duke-cbrs/buildings.geojson", "duke-cbrs/survey.csv", DUKE_FREQUENCY, block=50.0),
}


def load(name, folder):
    """A case's scene, its survey's rows, and its stations."""
    model, survey, materials = folder / CASES[name].model, folder / CASES[name].survey, None
    if name == "Tower":
        tower.convert(model, survey)
        model, survey, materials = (tower.OUT / each for each in ("tower.obj", "survey.csv", "given.toml"))
    rows = list(csv.DictReader(survey.read_text().splitlines()))
    sites = {row["tx"]: [float(row[f"tx_{axis}"]) for axis in "xyz"] for row in rows}
    stations = (
        duke_cells(survey.parent) if name == "Duke" else [gpuwise.Station(at, name=tx) for tx, at in sites.items()]
    )
    return gpuwise.load_scene(model, materials=materials), rows, stations


def folds_of(points, block, count, seed):
    """Deal the squares of each floor out among the folds."""
    squares = np.column_stack([points[:, :2] // block, points[:, 2].round()])
    square = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    return np.random.default_rng(seed).permutation(square.max() + 1)[square] % count


def left_out(name, folder, count, seed):
    """Each link's error and uncertainty from the other folds, and the last correction."""
    scene, rows, stations = load(name, folder)
    names = [station.name for station in stations]
    source = np.array([names.index(row["tx"]) for row in rows])
    points = np.array([[float(row[axis]) for axis in "xyz"] for row in rows])
    measured = np.array([float(row["level_dbm"]) for row in rows])
    fold = folds_of(points, CASES[name].block, count, seed)
    settings = {"frequency": CASES[name].frequency, "existing": stations}
    errors, deviations = np.zeros((2, len(rows)))
    with tempfile.TemporaryDirectory() as scratch:
        survey = Path(scratch) / "survey.csv"
        for own in (fold == each for each in np.unique(fold)):
            with survey.open("w", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]))
                writer.writeheader()
                writer.writerows(row for row, is_out in zip(rows, own, strict=True) if not is_out)
            places, place = np.unique(points[own], axis=0, return_inverse=True)
            result = gpuwise.predict(scene, points=places, survey=survey, **settings)
            errors[own] = measured[own] - result.received_dbm[source[own], place.ravel()]
            deviations[own] = result.uncertainty_db[source[own], place.ravel()]
    return errors, deviations, result.to_dict()["corrections"][0]


def row(name, folder, count, seed):
    start = time.process_time()
    errors, deviations, fitted = left_out(name, folder, count, seed)
    has_path = np.isfinite(errors)
    return [
        name,
        len(errors),
        (~has_path).sum(),
        f"{np.sqrt(np.mean(errors[has_path] ** 2)):.2f} dB",
        f"{np.mean(np.abs(errors) <= NINE_IN_TEN * deviations):.0%}",
        "{deviation_db:.1f} dB, {range_m:.0f} m, {nugget_db:.1f} dB".format(**fitted),
        f"{time.process_time() - start:.0f} s",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only the surveys whose names start so")
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    chosen = [name for name in CASES if name.startswith(tuple(given.names or [""]))]
    header = [
        "Survey",
        "Links",
        "With no path",
        "RMS error",
        "Within 90%",
        "Deviation, range, nugget",
        "Processor time",
    ]
    print(table(header, [row(name, given.folder, given.folds, given.seed) for name in chosen]))


if __name__ == "__main__":
    main()

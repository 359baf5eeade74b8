"""Predictions against real surveys: python benchmarks/surveys.py FOLDER [--calibrated] [--only NAME]

The data aren't ours to distribute. docs/calibration.md says what they are, what the folder holds, and the method.
"""

import argparse
import csv
import logging
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from common import table

import gpuwise

COLUMNS = ["tx", "tx_x", "tx_y", "tx_z", "x", "y", "z", "level_dbm"]
# Duke's file doesn't say where its sectors point.
DUKE_AZIMUTHS = {"A": 212, "B": 212, "C": 30}
# The tower's files give storeys by number. These are its metres: from floor to floor, and from a floor to an antenna.
STOREY = 3.0
ANTENNA = 2.0
# The law is flat within this many metres.
NEAREST = 0.5
# A link for which no path is found counts with this gain in dB.
NO_PATH_DB = -170.0


@dataclass
class Site:
    name: str
    model: Path
    survey: Path
    frequency: str
    azimuths: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rows = read_rows(self.survey)
        self.tx = np.array([row["tx"] for row in self.rows])
        numbers = np.array([[float(row[key]) for key in COLUMNS[1:]] for row in self.rows])
        self.senders, self.points, self.levels = numbers[:, :3], numbers[:, 3:6], numbers[:, 6]
        self.names = list(dict.fromkeys(self.tx.tolist()))

    def station(self, name):
        aim = {"antenna": "sector", "azimuth": self.azimuths[name], "power_dbm": 43} if self.azimuths else {}
        return gpuwise.Station(self.senders[self.tx == name][0], name=name, **aim)

    def spread(self, predicted):
        """The deviation of the error, with one offset for each transmitter."""
        error = self.levels - predicted
        return float(np.std(np.concatenate([error[self.tx == n] - error[self.tx == n].mean() for n in self.names])))


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def write_rows(path, rows):
    path.write_text("\n".join(",".join(map(str, row)) for row in [COLUMNS, *rows]))
    return path


def tower(folder, work, *, named):
    """The model and the survey of the tower, whose storeys all have the plan of one."""
    walls, links = read_rows(folder / "tower-walls.csv"), read_rows(folder / "tower-links.csv")
    levels = [int(link[key]) for link in links for key in ("tx_level", "rx_level")]
    side = max(float(wall["x1"]) for wall in walls)
    lines = []

    def quad(material, corners):
        lines.extend([f"usemtl {material}", *(f"v {x} {y} {z}" for x, y, z in corners), "f -4 -3 -2 -1"])

    for level in range(min(levels), max(levels) + 2):
        z = level * STOREY
        quad("slab", [(0, 0, z), (side, 0, z), (side, side, z), (0, side, z)])
        for wall in walls if level <= max(levels) else []:
            a, b = (wall["x1"], wall["y1"]), (wall["x2"], wall["y2"])
            quad(wall["material"] if named else "wall", [(*a, z), (*b, z), (*b, z + STOREY), (*a, z + STOREY)])
    model = work / f"tower-{int(named)}.obj"
    model.write_text("\n".join(lines))

    def place(link, end):
        return [link[f"{end}_x"], link[f"{end}_y"], int(link[f"{end}_level"]) * STOREY + ANTENNA]

    rows = [[link["tx"], *place(link, "tx"), *place(link, "rx"), link["level_db"]] for link in links]
    return model, write_rows(work / "tower.csv", rows)


def without_materials(model, work):
    """A copy of an OBJ file in which nothing names a material."""
    lines = [line for line in model.read_text().splitlines() if not line.startswith(("usemtl", "mtllib"))]
    (work / model.name).write_text("\n".join(lines))
    return work / model.name


def without_layer(drawing, layer, work):
    """A copy of a DXF file whose layer of walls names no material."""
    lines = ["WALL" if line.strip() == layer else line for line in drawing.read_text().splitlines()]
    (work / drawing.name).write_text("\n".join(lines))
    return work / drawing.name


def sites(folder, work):
    flat, hcxy, cetc, syl, duke = (
        folder / name for name in ("warsaw-ble", "hcxy-wifi", "cetc-wifi", "syl-wifi", "duke-cbrs")
    )
    syl_model = without_materials(syl / "floor.obj", work)
    return [
        Site("Warsaw flat", flat / "flat.dxf", flat / "survey.csv", "2.44GHz"),
        Site("HCXY, 2.4 GHz", without_layer(hcxy / "floor.dxf", "concrete", work), hcxy / "survey.csv", "2.44GHz"),
        Site("CETC, 2.4 GHz", cetc / "cetc.obj", cetc / "survey-2.4ghz.csv", "2.42GHz"),
        Site("CETC, 5 GHz", cetc / "cetc.obj", cetc / "survey-5ghz.csv", "5.745GHz"),
        Site("SYL, 2.4 GHz", syl_model, syl / "survey-2.4ghz.csv", "2.44GHz"),
        Site("SYL, 5 GHz", syl_model, syl / "survey-5ghz.csv", "5.5GHz"),
        Site("Tower, named", *tower(folder, work, named=True), "1.88GHz"),
        Site("Tower, unnamed", *tower(folder, work, named=False), "1.88GHz"),
        Site("Duke, outdoors", duke / "buildings.geojson", duke / "survey.csv", "3.64GHz", azimuths=DUKE_AZIMUTHS),
    ]


def predicted(site, names, materials=None):
    """The levels that `predict` gives the links of some transmitters, and 0 for the others."""
    wanted = np.isin(site.tx, names)
    points, place = np.unique(site.points[wanted], axis=0, return_inverse=True)
    stations = [site.station(name) for name in names]
    result = gpuwise.predict(site.model, stations, points=points, frequency=site.frequency, materials=materials)
    received = np.maximum(result.received_dbm, NO_PATH_DB + stations[0].power_dbm)
    levels = np.zeros(len(wanted))
    levels[wanted] = received[[names.index(name) for name in site.tx[wanted]], place.ravel()]
    return levels


def sector_db(site):
    """The sector's gain along each link, by its formula."""
    ways = site.points - site.senders
    azimuths = np.array([site.azimuths[name] for name in site.tx])
    across = (np.degrees(np.arctan2(ways[:, 0], ways[:, 1])) - azimuths + 180) % 360 - 180
    down = np.degrees(np.arcsin(ways[:, 2] / np.linalg.norm(ways, axis=1)))
    return -np.minimum(12 * (across**2 + down**2) / 65**2, 30)


def by_law(site):
    """Each transmitter's levels by a law that is fitted to the others: an exponent, and a loss for each floor."""
    floors = [floor.level for floor in gpuwise.load_scene(site.model).floors]
    crossed = np.abs(np.searchsorted(floors, site.senders[:, 2]) - np.searchsorted(floors, site.points[:, 2]))
    distance = np.maximum(np.linalg.norm(site.points - site.senders, axis=1), NEAREST)
    terms = np.column_stack([np.log10(distance), crossed > 0, np.maximum(crossed - 1, 0)])
    design = np.column_stack([terms, np.equal.outer(site.tx, np.array(site.names))])
    antenna_db = sector_db(site) if site.azimuths else np.zeros(len(distance))
    levels = antenna_db.copy()
    for name in site.names:
        own = site.tx == name
        fitted = np.linalg.lstsq(design[~own], (site.levels - antenna_db)[~own], rcond=None)[0]
        levels[own] += terms[own] @ fitted[: terms.shape[1]]
    return levels


def calibrated(site, work):
    """Each half of the transmitters, predicted with the file that a calibration on the other half saved."""
    levels = np.zeros(len(site.tx))
    for fitted, others in ((site.names[::2], site.names[1::2]), (site.names[1::2], site.names[::2])):
        survey = write_rows(
            work / "half.csv", [[row[key] for key in COLUMNS] for row in site.rows if row["tx"] in fitted]
        )
        stations = [site.station(name) for name in fitted]
        gpuwise.calibrate(site.model, survey, frequency=site.frequency, stations=stations).save(work / "fitted")
        levels += predicted(site, others, work / "fitted" / "materials.toml")
    return levels


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the surveys")
    parser.add_argument("--calibrated", action="store_true", help="also calibrate on other transmitters, which is slow")
    parser.add_argument("--only", default="", metavar="NAME", help="only the surveys whose names hold this")
    given = parser.parse_args()
    logging.getLogger("gpuwise").setLevel(logging.ERROR)
    rows, indoors = [], []
    with tempfile.TemporaryDirectory() as work:
        for site in sites(given.folder, Path(work)):
            if given.only.lower() not in site.name.lower():
                continue
            methods = [by_law(site), predicted(site, site.names)]
            methods += [calibrated(site, Path(work))] if given.calibrated else []
            spreads = [site.spread(levels) for levels in methods]
            rows.append([site.name, f"{len(site.tx):,}", *(f"{each:.2f}" for each in spreads)])
            indoors += [] if site.azimuths else [spreads]
    if len(indoors) > 1:
        rows.append(["Mean indoors", "", *(f"{each:.2f}" for each in np.mean(indoors, axis=0))])
    print(table(["Survey", "Links", "Distance law", "No survey", *["Calibrated on others"] * given.calibrated], rows))


if __name__ == "__main__":
    main()

"""Lists of places: the sites where stations may stand, and points to predict at."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpuwise.core.csv.tables import Row, read_table
from gpuwise.core.errors import InputError
from gpuwise.scene.positions import PLACE_COLUMNS, REACH, distance_outside, metres, read_places
from gpuwise.scene.scene import Scene

_COLUMNS = {
    **PLACE_COLUMNS,
    "height": ("mast", "mast height", "antenna height"),
    "name": (),
}


@dataclass(frozen=True)
class ListedSite:
    """A site from a list, in the model's metres.

    `height` is above the roof, ground or floor there, and `where` is its file and line.
    """

    name: str
    x: float
    y: float
    z: float | None
    height: float | None
    where: str


def read_sites(path: Path, scene: Scene) -> list[ListedSite]:
    rows = read_table(path, _COLUMNS, [("x", "y"), ("longitude", "latitude")], labels=("name",))
    places = read_places(rows, scene)
    for row, distance in zip(rows, distance_outside(places, scene), strict=True):
        if distance >= REACH:
            raise InputError(
                f"{path}, line {row.line}: the site lies far outside the model. Check its coordinates and their order."
            )
    return [
        ListedSite(
            row.text("name"), x, y, z=_length(row, "z"), height=_length(row, "height"), where=f"{path}, line {row.line}"
        )
        for row, (x, y) in zip(rows, places.tolist(), strict=True)
    ]


def read_points(path: Path, scene: Scene) -> np.ndarray:
    """Read a CSV file of receivers as (N, 3) points, in the file's order."""
    rows = read_table(path, _COLUMNS, [("x", "y", "z"), ("longitude", "latitude", "z")], labels=("name",))
    return np.column_stack([read_places(rows, scene), [metres(row, "z") for row in rows]])


def _length(row: Row, column: str) -> float | None:
    return metres(row, column) if row.text(column) else None

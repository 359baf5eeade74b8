"""The places in a table, in a model's metres: from any unit of length, or from longitude and latitude."""

import logging
from collections.abc import Sequence

import numpy as np

from gpuwise.core.csv.tables import Row
from gpuwise.core.errors import InputError
from gpuwise.core.units import METRES_IN
from gpuwise.geometry.georeference import from_degrees
from gpuwise.scene.scene import Scene

log = logging.getLogger(__name__)

PLACE_COLUMNS: dict[str, Sequence[str]] = {
    "x": ("east", "easting"),
    "y": ("north", "northing"),
    "z": (),
    "longitude": ("lon", "lng", "long"),
    "latitude": ("lat",),
}
# Further than this from a model, in metres, a place has nothing to do with it.
REACH = 2000.0
# Degrees with no more decimals than this are a kilometre apart, so nobody gives a place in them.
_COARSE_DECIMALS = 2
# A campus spans less than this in degrees, and no two sites are as close in metres.
_CAMPUS_DEGREES = 0.05


def metres(row: Row, column: str) -> float:
    """A length, from the unit in its heading."""
    return row.number(column) * METRES_IN[row.unit(column, METRES_IN) or "m"]


def distance_outside(points: np.ndarray, scene: Scene) -> np.ndarray:
    """How far each of (N, 2 or 3) points lies beyond the model's bounds. The sky over an outdoor model is inside."""
    low, high = scene.bounds[:, : points.shape[1]]
    above = points - high
    if scene.outdoor:
        above[:, 2:] = 0
    return np.asarray(np.maximum(low - points, above).max(axis=1).clip(min=0))


def read_places(rows: Sequence[Row], scene: Scene, prefix: str = "") -> np.ndarray:
    """(N, 2) x and y, from the columns x and y or longitude and latitude, whose names start with `prefix`."""
    first = rows[0]
    columns = (f"{prefix}x", f"{prefix}y")
    if not all(column in first.headings for column in columns):
        degrees = _numbers(rows, (f"{prefix}longitude", f"{prefix}latitude"))
        return _from_degrees(rows, degrees, scene)
    units = {first.unit(column, [*METRES_IN, "deg"]) for column in columns}
    if units == {""}:
        return _without_unit(rows, _numbers(rows, columns), scene)
    if units == {"deg"}:
        degrees = _numbers(rows, columns)
        return _from_degrees(rows, _in_likelier_order(degrees, scene), scene)
    if "deg" in units or ("" in units and "m" not in units):
        written = " and ".join(f"'{first.headings[column].text}'" for column in columns)
        raise InputError(f"{first.path}: the columns {written} don't state the same unit. Give it in both.")
    if not units <= {"", "m"}:
        _warn_of_bare_heights(first, prefix)
    return np.array([[metres(row, column) for column in columns] for row in rows])


def _numbers(rows: Sequence[Row], columns: Sequence[str]) -> np.ndarray:
    return np.array([[row.number(column) for column in columns] for row in rows])


def _warn_of_bare_heights(row: Row, prefix: str) -> None:
    for column in (f"{prefix}z", f"{prefix}height"):
        heading = row.headings.get(column)
        if heading and not heading.unit:
            log.warning("%s: '%s' states no unit, as x and y do. Taking metres.", row.path, heading.text)


def _without_unit(rows: Sequence[Row], values: np.ndarray, scene: Scene) -> np.ndarray:
    """Read bare x and y as metres, unless they are this very map's degrees, as GIS programs write them."""
    path = rows[0].path
    is_fine = (values != values.round(_COARSE_DECIMALS)).any(axis=1)
    degrees = _in_likelier_order(values, scene)
    on_map = _is_on_map(degrees, scene)
    if (on_map & is_fine).any():
        if not on_map.all():
            in_degrees = rows[int(np.argmax(on_map & is_fine))]
            raise InputError(
                f"{path}: line {in_degrees.line} is in degrees of longitude and latitude, and "
                f"line {rows[int(np.argmin(on_map))].line} is not, or lies far outside the model. Give all rows alike."
            )
        order = "longitude and latitude" if degrees is values else "latitude and longitude"
        log.warning("%s: x and y are read as %s. If they are metres, head them 'x (m)' and 'y (m)'.", path, order)
        return _from_degrees(rows, degrees, scene)
    if is_fine.any() and 0 < np.ptp(values, axis=0).max() < _CAMPUS_DEGREES and np.abs(values).max() <= 180:
        raise InputError(
            f"{path}: x and y look like degrees of longitude and latitude, but not of a place on {scene.source}. "
            "Give them in the model's metres, under 'x (m)' and 'y (m)'."
        )
    if on_map.all():
        log.warning("%s: x and y are read as metres. If they are degrees, head them longitude and latitude.", path)
    return values


def _in_likelier_order(degrees: np.ndarray, scene: Scene) -> np.ndarray:
    """The degrees with longitude first, if the map tells which that is."""
    swapped = degrees[:, ::-1]
    return swapped if _is_on_map(swapped, scene).sum() > _is_on_map(degrees, scene).sum() else degrees


def _is_on_map(degrees: np.ndarray, scene: Scene) -> np.ndarray:
    on_map = np.zeros(len(degrees), dtype=bool)
    origin = scene.georeference
    if origin is None:
        return on_map
    # Only what is within a degree is projected, so that plain metres need no projection library.
    near = (np.abs(degrees - (origin.longitude, origin.latitude)) < 1).all(axis=1)
    if near.any():
        on_map[near] = distance_outside(from_degrees(origin, degrees[near]), scene) < REACH
    return on_map


def _from_degrees(rows: Sequence[Row], degrees: np.ndarray, scene: Scene) -> np.ndarray:
    path = rows[0].path
    if scene.georeference is None:
        raise InputError(f"{path} gives longitude and latitude, but {scene.source} is not a map. Give x and y.")
    with np.errstate(invalid="ignore"):
        places = from_degrees(scene.georeference, degrees)
    lost = ~np.isfinite(places).all(axis=1)
    if lost.any():
        raise InputError(
            f"{path}, line {rows[int(np.argmax(lost))].line}: the place lies far outside the model. "
            "Check its coordinates and their order."
        )
    return places

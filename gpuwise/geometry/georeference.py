"""Between longitude and latitude, and a model's metres."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gpuwise.core.errors import import_extra

Affine = tuple[float, float, float, float, float, float]
NORTH_UP: Affine = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
# The metres over which a grid's turn and scale are measured: about a building's size.
_BASELINE = 50.0


@dataclass(frozen=True)
class Georeference:
    """A point on the earth, and the rows of the 2 x 3 matrix from a model's (x, y, 1) to metres east and north of it.

    A map is in those metres already. A building may be turned and shifted.
    """

    longitude: float
    latitude: float
    to_map: Affine = NORTH_UP


@lru_cache(maxsize=8)
def projection(origin: Georeference, source: str = "A map") -> Any:
    """A pyproj transformer from degrees to a transverse Mercator that is true to scale at the origin."""
    pyproj = import_extra("pyproj", "geo", f"{source}: working with longitude and latitude")
    local = f"+proj=tmerc +lon_0={origin.longitude} +lat_0={origin.latitude} +ellps=WGS84"
    return pyproj.Transformer.from_crs("+proj=longlat +ellps=WGS84", local, always_xy=True)


def to_degrees(origin: Georeference, points: np.ndarray) -> np.ndarray:
    """(N, 2) longitudes and latitudes of a model's points."""
    matrix = np.reshape(origin.to_map, (2, 3))
    east, north = matrix[:, :2] @ points[:, :2].T + matrix[:, 2:]
    return np.column_stack(projection(origin).transform(east.tolist(), north.tolist(), direction="INVERSE"))


def from_degrees(origin: Georeference, degrees: np.ndarray) -> np.ndarray:
    """A model's (N, 2) x and y at these longitudes and latitudes."""
    matrix = np.reshape(origin.to_map, (2, 3))
    east_north = np.array(projection(origin).transform(degrees[:, 0].tolist(), degrees[:, 1].tolist()))
    return np.linalg.solve(matrix[:, :2], east_north - matrix[:, 2:]).T


def georeference_from_grid(system: Any, to_grid: np.ndarray, centre: np.ndarray) -> Georeference:
    """The georeference of a model whose (x, y, 1) the 2 x 3 matrix `to_grid` takes to a pyproj coordinate system.

    It is anchored at the model's `centre`, and takes in the grid's own turn and scale there.
    """
    pyproj = import_extra("pyproj", "geo", "A map conversion: working with longitude and latitude")
    points = centre + _BASELINE * np.array([[0, 0], [1, 0], [0, 1]])
    eastings, northings = to_grid[:, :2] @ points.T + to_grid[:, 2:]
    to_earth = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    longitudes, latitudes = to_earth.transform(eastings.tolist(), northings.tolist())
    anchor = Georeference(longitudes[0], latitudes[0])
    east_north = np.array(projection(anchor).transform(longitudes, latitudes))
    turn = (east_north[:, 1:] - east_north[:, :1]) / _BASELINE
    to_map = np.column_stack([turn, -turn @ centre])
    return replace(anchor, to_map=tuple(to_map.ravel().tolist()))

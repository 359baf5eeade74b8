"""The receivers as the exports show them: as squares, and on the globe."""

import numpy as np

from gpuwise.geometry.georeference import Georeference, to_degrees
from gpuwise.result.record import Record

# A viewer gets at most about this many cells of the heat map; the CSV and NPZ files have them all.
_MOST_CELLS = 100_000


def thinned_cells(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Some receivers, evenly thinned if there are too many, and the (N, 4, 3) square round each."""
    points = record.arrays.points
    spacing = record.summary.plan["spacing"]
    stride = int(np.ceil(np.sqrt(len(points) / _MOST_CELLS)))
    rows = np.flatnonzero((np.round((points - points[0])[:, :2] / spacing) % stride == 0).all(axis=1))
    return rows, points[rows, None] + np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * spacing * stride / 2


def in_degrees(record: Record, points: np.ndarray) -> np.ndarray:
    """The (N, 2) longitudes and latitudes of some points, or (N, 0) for a model that is on no map."""
    origin = record.summary.origin
    if origin is None:
        return np.zeros((len(points), 0))
    return to_degrees(Georeference(*origin, record.summary.to_map), points).round(7)

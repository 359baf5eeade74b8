"""How far a map may be off because a drawing was misread. Lengths are in metres.

Nothing says which strokes are truly walls. So each piece that is in doubt gets the chance that it was judged wrongly,
and the error is the loss of the wrong pieces that a path across the floor may be expected to meet. Many scraps in one
corner then count for little, and one doubtful wall down the middle for much.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.building.segments import as_lines, clip_outside, ends_of, footprints, lengths, middle_lines
from gpuwise.core.dimensions import LONGEST_FURNITURE, WIDEST_FRAME
from gpuwise.formats.wall_detection.main_building import MainBuilding

# A fine line of this length may be a partition.
LONG_LINE = 2.0
# The loss of a wall in dB, between a stud wall's and a brick one's.
_WALL_DB = 5.0
# Paths are up to this long, as far as a station usually serves indoors. This many give the error to about 5%.
_LONGEST_PATH = 20.0
_PATHS = 3000
# A wall that is no wider than this may be one bold line.
_FINE = 0.07
# A piece under this length is a scrap, as furniture and letters give many of.
_SCRAP = 0.5
# A line meets a wall if it ends within this distance of its face.
_TOUCHING = 0.1
# The chance that a doubtful piece was judged wrongly. Most lines that end in the open are furniture.
_EVEN = 0.5
_UNLIKELY = 0.2


@dataclass(frozen=True)
class Doubt:
    """What may be misread, the mean error in dB that it is likely to give, and the place where most of that arises."""

    cause: str
    error_db: float
    place: tuple[float, float]


def estimate_map_error(building: MainBuilding, lines: np.ndarray) -> list[Doubt]:
    """Each doubt that has an effect, the largest first. `lines` are the drawing's (N, 2, 2) lines, walls or not."""
    ends = ends_of(building.walls)
    is_fine = np.array([(wall.thickness or 0) <= _FINE for wall in building.walls])
    long = lines[(lengths(lines) >= LONG_LINE) & shapely.contains_xy(building.outline, *lines.mean(axis=1).T)]
    is_held = _join_walls(building, long)
    suspects = [
        ("single lines were taken for walls", ends[is_fine], _EVEN),
        ("furniture, patterns or lettering seem to be taken for walls", ends[_is_ragged(building) & ~is_fine], _EVEN),
        ("single lines from wall to wall were not taken for walls", _outside(building, long[is_held]), _EVEN),
        ("long single lines were not taken for walls", _outside(building, long[~is_held]), _UNLIKELY),
    ]
    paths = shapely.STRtree(_paths_across(building.outline))
    doubts = []
    for cause, pieces, chance in suspects:
        crossed = paths.query(as_lines(pieces), "intersects")[0]
        if len(crossed):
            x, y = pieces[np.bincount(crossed).argmax()].mean(axis=0).tolist()
            doubts.append(Doubt(cause, _WALL_DB * chance * len(crossed) / len(paths), (x, y)))
    return sorted(doubts, key=lambda doubt: -doubt.error_db)


def _paths_across(floor: shapely.Geometry) -> np.ndarray:
    """Straight lines between places on a floor, the same ones each time."""
    random = np.random.default_rng(0)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(floor))
    areas = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    chosen = corners[random.choice(len(corners), 2 * _PATHS, p=areas / areas.sum())]
    paths = (random.dirichlet(np.ones(3), len(chosen))[..., None] * chosen).sum(axis=1).reshape(-1, 2, 2)
    paths[:, 1] = paths[:, 0] + (paths[:, 1] - paths[:, 0]) * np.minimum(_LONGEST_PATH / lengths(paths), 1)[:, None]
    return as_lines(paths)


def _is_ragged(building: MainBuilding) -> np.ndarray:
    """Whether each wall is no longer than furniture, and among scraps. One scrap is only a nib or a step."""
    lines = middle_lines(building.walls)
    length = shapely.length(lines)
    near = shapely.STRtree(lines[length < _SCRAP]).query(lines, "dwithin", _SCRAP)[0]
    return np.asarray((np.bincount(near, minlength=len(lines)) > 1) & (length <= LONGEST_FURNITURE))


def _join_walls(building: MainBuilding, lines: np.ndarray) -> np.ndarray:
    """Whether each line has both of its ends in walls."""
    tips = shapely.points(lines.reshape(-1, 2))
    held = shapely.STRtree(footprints(building.walls, _TOUCHING)).query(tips, "within")[0]
    return np.asarray(np.isin(np.arange(len(tips)), held).reshape(-1, 2).all(axis=1))


def _outside(building: MainBuilding, lines: np.ndarray) -> np.ndarray:
    """The pieces of some lines that are away from all walls, doors and windows."""
    if not len(lines):
        return lines
    return clip_outside(lines, footprints([*building.walls, *building.openings], WIDEST_FRAME))[0]

"""Making walls meet. Their middle lines stop short of each other, and rays would slip through."""

from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import (
    as_lines,
    cross,
    directions,
    ends_of,
    half_widths,
    lengths,
    moved_to,
)

# Walls whose faces miss each other by up to this many metres were meant to meet.
_SLACK = 0.08
# Walls make a corner if the sine between them is over this, which is 20 degrees. Otherwise one continues the other.
_CORNER = 0.34
_TOUCHING = 1e-4


def join_walls(walls: Sequence[Wall]) -> list[Wall]:
    """The walls drawn out to their corners, and short pieces across the steps between those that run on."""
    longer = draw_out_to_corners(walls)
    return longer + _steps(longer) if walls else []


def draw_out_to_corners(walls: Sequence[Wall]) -> list[Wall]:
    """The walls, each drawn out to the middle lines of those that it meets at an angle."""
    if not walls:
        return []
    ends = _to_corners(ends_of(walls), half_widths(walls))
    return [moved_to(wall, *pair) for wall, pair in zip(walls, ends, strict=True)]


def _to_corners(ends: np.ndarray, half: np.ndarray) -> np.ndarray:
    along = directions(ends)
    tips = ends.reshape(-1, 2)
    outwards = np.stack([-along, along], axis=1).reshape(-1, 2)
    tip, other = shapely.STRtree(as_lines(ends)).query(shapely.points(tips), "dwithin", 3 * (half.max() + _SLACK))
    sine = cross(outwards[tip], along[other])
    is_corner = np.abs(sine) > _CORNER
    tip = tip[is_corner]
    other = other[is_corner]
    sine = sine[is_corner]
    apart = ends[other, 0] - tips[tip]
    ahead = cross(apart, along[other]) / sine
    on_other = cross(apart, outwards[tip]) / sine
    past_other = np.maximum(-on_other, on_other - lengths(ends)[other])
    meets = (ahead <= half[other] / np.abs(sine) + _SLACK) & (past_other <= half[tip // 2] / np.abs(sine) + _SLACK)
    reach = np.zeros(len(tips))
    np.maximum.at(reach, tip[meets], ahead[meets])
    return np.asarray(tips + outwards * reach[:, None]).reshape(-1, 2, 2)


def _steps(walls: Sequence[Wall]) -> list[Wall]:
    """Short walls across the jumps in a middle line, where a wall changes its thickness or bends a little."""
    ends = ends_of(walls)
    half = half_widths(walls)
    along = directions(ends)
    tips = ends.reshape(-1, 2)
    points = shapely.points(tips)
    first, second = shapely.STRtree(points).query(points, "dwithin", half.max() + _SLACK)
    apart = np.linalg.norm(tips[first] - tips[second], axis=1)
    outwards = np.stack([-along, along], axis=1).reshape(-1, 2)
    runs_on = (outwards[first] * outwards[second]).sum(axis=1) < -np.sqrt(1 - _CORNER**2)
    is_near = (apart > _TOUCHING) & (apart <= np.maximum(half[first // 2], half[second // 2]) + _SLACK)
    chosen = (first // 2 < second // 2) & runs_on & is_near
    return [
        moved_to(walls[min(one // 2, two // 2, key=lambda index: half[index])], tips[one], tips[two])
        for one, two in zip(first[chosen].tolist(), second[chosen].tolist(), strict=True)
    ]

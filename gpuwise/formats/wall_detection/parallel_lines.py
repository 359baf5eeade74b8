"""Which parallel lines are the faces of one wall. Everything is in metres."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpuwise.building.model import Wall
from gpuwise.building.segments import as_lines, cross, directions, groups, lengths, merge_intervals, wall_along

# Nobody passes between lines this near: they are the faces and layers of one wall.
NARROWEST_PASSAGE = 0.35
# Old masonry is up to this thick. Corridors and closets are wider.
THICKEST_WALL = 0.95
# Lines this near are one line drawn twice, or a face and its plaster.
THINNEST_WALL = 0.035
# A line runs in a direction if it is within this sine of it, and strays no more than this from it end to end.
_PARALLEL = 0.05
_STRAY = 0.04
# This many lines side by side, over more than a wall's thickness, are stairs or hatching.
_FEWEST_TREADS = 5
_DECIMALS = 3

# The offsets of a wall's two faces.
Faces = tuple[float, float]


def pair_parallel_lines(segments: np.ndarray, thickest: float, *, lined: bool = False) -> list[Wall]:
    """A wall for each stretch of lines side by side. A line by itself gives one with no thickness.

    If `lined`, a spare line beside a wall is its far face, and the wall is its lining.
    """
    walls = []
    for along, chosen in by_direction(segments):
        axes = np.array([along, [-along[1], along[0]]])
        origin = chosen[0, 0]
        for near in groups(as_lines(chosen), thickest):
            for (low, high), stretches in _sweep((chosen[near] - origin) @ axes.T, thickest, lined).items():
                thickness = round(high - low, _DECIMALS) if high - low >= THINNEST_WALL else None
                # One face is broken wherever another wall meets it.
                for stretch in merge_intervals(stretches, NARROWEST_PASSAGE if thickness else THINNEST_WALL):
                    middle = np.column_stack([stretch, np.full(2, (low + high) / 2)])
                    walls.append(wall_along(middle @ axes + origin, thickness))
    return walls


def by_direction(segments: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each direction with its segments. The longest that is left sets the next direction."""
    rest = segments[np.argsort(-lengths(segments), kind="stable")]
    while len(rest):
        pointing = directions(rest)
        sine = np.abs(cross(pointing, pointing[0]))
        is_parallel = (sine <= _PARALLEL) & (sine * lengths(rest) <= _STRAY)
        yield pointing[0], rest[is_parallel]
        rest = rest[~is_parallel]


def _sweep(level: np.ndarray, thickest: float, lined: bool) -> dict[Faces, list[tuple[float, float]]]:
    """For segments that run along x: each pair of faces, and the stretches over which they are a pair."""
    offsets = _snapped(level[:, :, 1].mean(axis=1))
    starts = level[:, :, 0].min(axis=1).round(_DECIMALS)
    stops = level[:, :, 0].max(axis=1).round(_DECIMALS)
    found = defaultdict(list)
    for left, right in pairwise(np.union1d(starts, stops).tolist()):
        present = sorted(set(offsets[(starts <= left) & (stops >= right)].tolist()))
        for faces in _paired(_bundled(present), thickest, lined):
            found[faces].append((left, right))
    return found


def _snapped(offsets: np.ndarray) -> np.ndarray:
    """The offsets, with those made equal that only a draughtsman's hand or rounding has parted."""
    snapped = offsets.copy()
    first = -np.inf
    for index in np.argsort(offsets):
        if offsets[index] - first > THINNEST_WALL / 4:
            first = offsets[index]
        snapped[index] = first
    return snapped


def _bundled(offsets: list[float]) -> list[Faces]:
    """The outermost of each run of lines that has no passage in it."""
    runs: list[list[float]] = []
    for offset in offsets:
        if runs and offset - runs[-1][-1] <= NARROWEST_PASSAGE:
            runs[-1].append(offset)
        else:
            runs.append([offset])
    return [(run[0], run[-1]) for run in runs if len(run) < _FEWEST_TREADS or run[-1] - run[0] <= THICKEST_WALL]


def _paired(bundles: list[Faces], thickest: float, lined: bool) -> list[Faces]:
    """The bundles, with the lone lines joined into thick walls: to each other first, and the nearest first."""
    is_lone = [high - low < THINNEST_WALL for low, high in bundles]
    choices = [
        (-lone, bundles[index + 1][1] - bundles[index][0], index)
        for index in range(len(bundles) - 1)
        if (lone := is_lone[index] + is_lone[index + 1]) >= (1 if lined else 2)
    ]
    free = set(range(len(bundles)))
    pairs = []
    for _, width, index in sorted(choices):
        if width <= thickest and {index, index + 1} <= free:
            free -= {index, index + 1}
            pairs.append((bundles[index][0], bundles[index + 1][1]))
    return pairs + [bundles[index] for index in sorted(free)]

"""Windows, glass partitions and doors: each is one sheet, set into the walls. Everything is in metres."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import (
    as_lines,
    clip_outside,
    cross,
    directions,
    ends_of,
    footprints,
    groups,
    half_widths,
    lengths,
    moved_to,
    stack_segments,
)
from gpuwise.core.dimensions import DOOR_HEIGHT, WIDEST_FRAME
from gpuwise.formats.wall_detection.parallel_lines import NARROWEST_PASSAGE, by_direction

# Shorter strokes are the sections of frames, and handles.
SHORTEST_PANE = 0.3
# A pane and a wall are in line within this sine, which is 10 degrees.
_IN_LINE = 0.17
_TOUCHING = 1e-3
_CRUMB = 0.02


def merge_panes(segments: np.ndarray) -> np.ndarray:
    """One segment for each run of parallel lines: a window's sills, frames and glass, or a pair of doors."""
    found = []
    for along, parallel in by_direction(segments):
        axes = np.array([along, [-along[1], along[0]]])
        for group in groups(as_lines(parallel), NARROWEST_PASSAGE):
            origin = parallel[group[0], 0]
            level = (parallel[group] - origin) @ axes.T
            offset = np.average(level[:, :, 1].mean(axis=1), weights=lengths(level))
            found.append(np.array([[[level[..., 0].min(), offset], [level[..., 0].max(), offset]]]) @ axes + origin)
    return stack_segments(found)


def without_jambs(segments: np.ndarray, walls: Sequence[Wall]) -> np.ndarray:
    """The segments without those that only cross a wall, or close its end."""
    pane, wall = shapely.STRtree(footprints(walls, WIDEST_FRAME)).query(as_lines(segments), "within")
    is_across = np.abs(cross(directions(segments)[pane], directions(ends_of(walls))[wall])) > _IN_LINE
    is_short = lengths(segments)[pane] <= 2 * half_widths(walls)[wall] + WIDEST_FRAME
    return np.delete(segments, pane[is_across & is_short], axis=0)


def spanning(segments: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Whether each segment has one of the shapes at both of its ends."""
    tips = shapely.points(segments.reshape(-1, 2))
    is_held = np.isin(np.arange(len(tips)), shapely.STRtree(shapes).query(tips, "dwithin", WIDEST_FRAME)[0])
    return np.asarray(is_held.reshape(-1, 2).all(axis=1))


def cut_by(walls: Sequence[Wall], openings: Sequence[Wall]) -> list[Wall]:
    """The walls with the openings cut out. Some draughtsmen run a wall's lines on through doors and windows."""
    ends = ends_of(walls)
    holes = ends_of(openings)
    middles = shapely.points(holes.mean(axis=1))
    hole, wall = shapely.STRtree(footprints(walls, _CRUMB)).query(middles, "intersects")
    is_in_line = np.abs(cross(directions(holes)[hole], directions(ends)[wall])) < _IN_LINE
    kept = []
    for index, whole in enumerate(walls):
        own = holes[hole[is_in_line & (wall == index)]]
        if not len(own):
            kept.append(whole)
            continue
        gaps = shapely.buffer(as_lines(own), (whole.thickness or 0) + WIDEST_FRAME, cap_style="flat")
        pieces, _ = clip_outside(ends[index : index + 1], gaps)
        kept += [moved_to(whole, *piece) for piece in pieces[lengths(pieces) > _CRUMB]]
    return kept


def set_into(walls: Sequence[Wall], windows: Sequence[Wall], doors: Sequence[Wall]) -> list[Wall]:
    """The walls with the windows and doors set in, and no slits between. A door in a wall has wall over it."""
    solid = cut_by(walls, [*windows, *doors])
    openings = [*cut_by(windows, doors), *doors]
    jambs = _Jambs(solid)
    fitted: dict[frozenset[int], list[Wall]] = {}
    loose = []
    for index, opening in enumerate(openings):
        tips = jambs.around(opening)
        if tips is None:
            loose.append(opening)
            continue
        pieces = [moved_to(opening, *jambs.tips[tips])]
        if index >= len(openings) - len(doors):
            lintel = moved_to(solid[tips[0] // 2], *jambs.tips[tips])
            pieces = [replace(pieces[0], top=DOOR_HEIGHT), replace(lintel, bottom=DOOR_HEIGHT)]
        fitted[frozenset(tips)] = pieces
    fixed = [*solid, *(piece for pieces in fitted.values() for piece in pieces)]
    return [*fixed, *loose, *_ties(loose, fixed)]


class _Jambs:
    """The ends of the walls."""

    def __init__(self, walls: Sequence[Wall]) -> None:
        self.tips = ends_of(walls).reshape(-1, 2)
        self._half = np.repeat(half_widths(walls), 2)

    def around(self, opening: Wall) -> list[int] | None:
        """The two ends that an opening stands between, if there are such."""
        if not len(self.tips):
            return None
        ends = ends_of([opening])
        along = directions(ends)[0]
        found = []
        for end in ends[0]:
            apart = self.tips - end
            is_near = (np.abs(apart @ along) <= WIDEST_FRAME) & (
                np.abs(cross(along, apart)) <= self._half + WIDEST_FRAME / 2
            )
            if not is_near.any():
                return None
            found.append(int(np.where(is_near, np.linalg.norm(apart, axis=1), np.inf).argmin()))
        is_in_line = abs(cross(self.tips[found[1]] - self.tips[found[0]], along)) < WIDEST_FRAME / 2
        return found if is_in_line and found[0] // 2 != found[1] // 2 else None


def _ties(loose: Sequence[Wall], fixed: Sequence[Wall]) -> list[Wall]:
    """Short pieces from the ends of the loose openings to the middle lines of what they meet."""
    everything = [*loose, *fixed]
    lines = as_lines(ends_of(everything))
    tree = shapely.STRtree(footprints(everything, _TOUCHING))
    ties: dict[frozenset[tuple[float, ...]], Wall] = {}
    for index, opening in enumerate(loose):
        for tip in shapely.points([opening.start, opening.end]):
            near = np.setdiff1d(tree.query(tip, "dwithin", WIDEST_FRAME), [index])
            ways = shapely.shortest_line(tip, lines[near])
            if len(ways) and shapely.length(ways).min() > _TOUCHING:
                way = shapely.get_coordinates(ways[shapely.length(ways).argmin()])
                ties[frozenset(map(tuple, way.round(3).tolist()))] = moved_to(opening, *way)
    return list(ties.values())

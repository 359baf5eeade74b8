"""The walls that are too thick to be traced as sheets, as blocks that are solid from every side."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import Opening, Wall
from gpuwise.building.segments import as_lines, cross, ends_of, outwards_at_tips
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NO_AREA, common, grown, polygons, simplified, union, without
from gpuwise.model.parts import Part
from gpuwise.model.raw import Block

# In metres. Few paths fit along the inside of a thinner wall, and a sheet on its middle line is quicker to trace.
_THICKEST_SHEET = 0.5
# The same for a loss by the metre, as planners give to all walls: partitions are sheets, and bookshelves aren't.
_THICKEST_ABSORBING_SHEET = 0.3
# Ends or sizes that differ by less than this many metres are the same.
_ROUNDING = 1e-3
# A sharp corner is cut off where it would reach this many half thicknesses from the middle lines' meeting.
_LONGEST_MITRE = 3.0
# Walls with a smaller sine between them are in line.
_IN_LINE = 1e-6


def is_solid(wall: Wall) -> bool:
    """Whether a resolved wall is traced as a block. One whose width in plan isn't its thickness never is."""
    material, thickness = wall.resolved.slab[0]
    if isinstance(wall, Opening) or wall.width or abs(wall.resolved.drawn_width - thickness) > _ROUNDING:
        return False
    if material.loss_db_per_m is None:
        return thickness > _THICKEST_SHEET + _ROUNDING
    return thickness > _THICKEST_ABSORBING_SHEET + _ROUNDING or not material.reflects


def wall_blocks(walls: Sequence[Wall], level: float, height: float) -> list[Block]:
    """A storey's solid walls as blocks that meet at their corners and don't overlap."""
    if not walls:
        return []
    blocks = []
    for wall, plan in zip(walls, _plans(walls, height), strict=True):
        material = wall.resolved.slab[0].material
        is_rack = material.loss_db_per_m is not None and not material.reflects
        part = replace(wall.resolved, drawn_width=0.0, role="obstacle" if is_rack else "structure")
        blocks.append(Block(part, Prism(plan, level + wall.bottom, level + _top(wall, height))))
    return _without_overlaps(merge_blocks(blocks))


def merge_blocks(blocks: Iterable[Block]) -> list[Block]:
    """A block for each connected piece of those that are alike, so that no path pays again at a joint."""
    alike = defaultdict(list)
    for part, prism in blocks:
        alike[part, prism.bottom, prism.top].append(prism.outline)
    return [
        Block(part, Prism(piece, bottom, top))
        for (part, bottom, top), outlines in alike.items()
        for piece in polygons(union(outlines))
    ]


def _rank(part: Part) -> tuple[float, str]:
    """A key that puts the thickest first, and doesn't depend on the order of the walls in a file."""
    return -part.slab[0].thickness, part.slab[0].material.name


def _top(wall: Wall, height: float) -> float:
    return min(wall.top or height, height)


def _plans(walls: Sequence[Wall], height: float) -> np.ndarray:
    """Each wall's rectangle. Where two meet end to end, the lower also fills the outside of their corner."""
    ends = ends_of(walls)
    half = np.array([wall.resolved.drawn_width / 2 for wall in walls])
    plans = np.asarray(shapely.buffer(as_lines(ends), half, cap_style="flat"))
    tips = ends.reshape(-1, 2)
    outwards = outwards_at_tips(ends)
    points = shapely.points(tips)
    ranks = [(_top(wall, height) - wall.bottom, *_rank(wall.resolved)) for wall in walls]
    for pair in shapely.STRtree(points).query(points, "dwithin", _ROUNDING).T:
        if pair[0] < pair[1] and abs(cross(*outwards[pair])) > _IN_LINE:
            lower = min(pair // 2, key=ranks.__getitem__)
            plans[lower] = union([plans[lower], _corner(tips[pair[0]], outwards[pair], half[pair // 2])])
    return plans


def _corner(tip: np.ndarray, outwards: np.ndarray, half: np.ndarray) -> shapely.Geometry:
    """The wedge between two walls' square ends, out to where their outer faces meet."""
    normals = outwards[:, ::-1] * [-1, 1]
    normals *= np.sign((normals * outwards[::-1]).sum(axis=1))[:, None]
    mitre = np.linalg.solve(normals, half)
    is_sound = np.linalg.norm(mitre) <= _LONGEST_MITRE * half.max() and (outwards @ mitre >= 0).all()
    corners = [np.zeros(2), *(normals * half[:, None]), *[mitre] * bool(is_sound)]
    return shapely.multipoints(tip + np.array(corners)).convex_hull


def _without_overlaps(blocks: Sequence[Block]) -> list[Block]:
    """Where blocks overlap, the thickest keeps the place, and of equals the tallest."""
    ranked = sorted(blocks, key=lambda each: (*_rank(each.part), each.prism.bottom - each.prism.top))
    tree = shapely.STRtree([block.prism.outline for block in ranked])
    kept = []
    for rank, (part, prism) in enumerate(ranked):
        pieces = [prism]
        for other in np.sort(tree.query(prism.outline, "intersects")).tolist():
            if other < rank:
                pieces = [rest for piece in pieces for rest in _outside(piece, ranked[other].prism)]
        kept += [Block(part, piece) for piece in pieces]
    return kept


def _outside(prism: Prism, other: Prism) -> Iterator[Prism]:
    """The pieces of a prism that are beside, under and over another."""
    shared = common(prism.outline, other.outline)
    if shared.area < NO_AREA or min(prism.top, other.top) - max(prism.bottom, other.bottom) < _ROUNDING:
        yield prism
        return
    for outline, bottom, top in (
        (without(prism.outline, other.outline), prism.bottom, prism.top),
        (shared, prism.bottom, other.bottom),
        (shared, other.top, prism.top),
    ):
        if top - bottom >= _ROUNDING:
            # Two faces that are flush but for rounding leave a spike of no width, whose sides would cost a wall.
            blunt = simplified(grown(grown(simplified(outline), -_ROUNDING), _ROUNDING))
            yield from (Prism(piece, bottom, top) for piece in polygons(blunt))

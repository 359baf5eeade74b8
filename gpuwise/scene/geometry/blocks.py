"""The faces of the blocks on a floor plan: its solid walls, and its filled areas.

A path pays for one slab where it enters a block, and leaves free by a face that has the entry within its depth. Each
face of a wall has that wall's slab, so a path along the inside pays at both ends. Each face of an area has all of
the area that lies straight behind it.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np
import shapely

from gpuwise.building.segments import sides_of
from gpuwise.geometry.facets import SAME_SURFACE, Facets
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NO_AREA, level_triangles, polygons, union, without
from gpuwise.model.parts import Part
from gpuwise.scene.geometry.obstacle import Face, Obstacle

# An outline with this share of its hull's area is convex, but for rounding.
_CONVEX = 0.999
# Depths that round to the same multiple of this many metres are one face's.
_DEPTH_STEP = 0.01


def is_wall(part: Part) -> bool:
    """Whether an obstacle of this part is a floor plan's solid wall, and neither a rack nor a column."""
    return part.sheet and part.role == "structure"


def block_faces(blocks: Sequence[Obstacle], parts: Sequence[Part], others: Facets) -> list[Face]:
    """The faces that rays meet. None lies against a slab among the `others`, or inside a run of walls."""
    faced = [block for block in blocks if parts[block.part].slab[0].material.acts_at_faces]
    heights = others.corners[..., 2] + others.centre[2]
    slabs = np.unique(heights[np.ptp(heights, axis=1) < SAME_SURFACE, 0])
    tree = shapely.STRtree([block.prism.outline for block in faced])
    faces: list[Face] = []
    for index, block in enumerate(faced):
        part = parts[block.part]
        near = [faced[other] for other in tree.query(block.prism.outline, "dwithin", SAME_SURFACE) if other != index]
        joined = [other.prism for other in near if _run_together(part, parts[other.part])]
        deepest = part.slab[0].thickness if is_wall(part) else math.inf
        faces += _sides(block, joined, deepest)
        faces += _caps(block, joined, deepest, slabs)
    return faces


def _run_together(one: Part, other: Part) -> bool:
    """Whether two blocks are walls that both charge a path at their faces, or both by the metre."""
    by_the_metre = {part.slab[0].material.loss_db_per_m is not None for part in (one, other)}
    return is_wall(one) and is_wall(other) and len(by_the_metre) == 1


def _sides(block: Obstacle, joined: Sequence[Prism], deepest: float) -> Iterator[Face]:
    """The upright faces. A side is cut where the depth behind it changes, and where another wall adjoins it."""
    prism = block.prism
    edges = sides_of([shapely.orient_polygons(prism.outline)])  # Each has the inside on its left.
    corners = shapely.get_coordinates([prism.outline, *(other.outline for other in joined)])
    is_convex = prism.outline.area > _CONVEX * prism.outline.convex_hull.area
    for start, end in edges:
        length = math.dist(start, end)
        if length < SAME_SURFACE:
            continue
        along = (end - start) / length
        inward = np.array([-along[1], along[0]])
        stops = _stops((corners - start) @ along, length)
        middles = (stops[:-1] + stops[1:]) / 2
        seen = (edges - start) @ np.array([along, inward]).T
        depths = np.full(len(middles), seen[..., 1].max()) if is_convex else _depths(seen, middles)
        depths = np.minimum(depths, deepest)
        bare = _bare_heights(prism, joined, start + middles[:, None] * along - 2 * SAME_SURFACE * inward)
        kinds = list(zip(np.round(depths / _DEPTH_STEP).tolist(), bare, strict=True))
        for (_, spans), run in groupby(range(len(middles)), kinds.__getitem__):
            own = list(run)
            plan = start + stops[[own[0], own[-1] + 1, own[-1] + 1, own[0]], None] * along
            for span in spans:
                quad = np.column_stack([plan, np.repeat(span, 2)])
                yield Face(quad, np.append(-inward, 0.0), float(depths[own].max()), block.part)


def _stops(places: np.ndarray, length: float) -> np.ndarray:
    """The ends of a side, and the distinct places between them."""
    inner = np.sort(places[(places > SAME_SURFACE) & (places < length - SAME_SURFACE)])
    return np.concatenate([[0.0], inner[np.diff(inner, prepend=0.0) > SAME_SURFACE], [length]])


def _depths(edges: np.ndarray, places: np.ndarray) -> np.ndarray:
    """From places on the x axis, how far up it is to the first of some edges that runs back."""
    back = edges[edges[:, 1, 0] < edges[:, 0, 0]]
    share = (places[:, None] - back[:, 0, 0]) / (back[:, 1, 0] - back[:, 0, 0])
    reach = back[:, 0, 1] + share * (back[:, 1, 1] - back[:, 0, 1])
    nearest = np.where((share >= 0) & (share <= 1) & (reach > 0), reach, np.inf).min(axis=1)
    return np.asarray(np.where(np.isfinite(nearest), np.maximum(nearest, SAME_SURFACE), SAME_SURFACE))


def _bare_heights(prism: Prism, joined: Sequence[Prism], points: np.ndarray) -> list[list[tuple[float, float]]]:
    """For each point beside a prism, the spans of its height that none of the joined prisms fills."""
    covering: list[list[Prism]] = [[] for _ in points]
    for other in joined:
        for index in np.flatnonzero(shapely.contains_xy(other.outline, *points.T)):
            covering[index].append(other)
    bare = []
    for others in covering:
        levels = {z for each in (prism, *others) for z in (each.bottom, each.top) if prism.reaches(z, z)}
        spans = [(low, high) for low, high in pairwise(sorted(levels)) if high - low > SAME_SURFACE]
        bare.append([(low, high) for low, high in spans if not any(_fills(each, (low + high) / 2) for each in others)])
    return bare


def _fills(prism: Prism, z: float) -> bool:
    return prism.reaches(z, z)


def _caps(block: Obstacle, joined: Sequence[Prism], deepest: float, slabs: np.ndarray) -> Iterator[Face]:
    """The top and the bottom, where they are in the open."""
    prism = block.prism
    for level, upward in ((prism.top, 1.0), (prism.bottom, -1.0)):
        if (np.abs(slabs - level) < SAME_SURFACE).any():
            continue
        covered = union([other.outline for other in joined if _fills(other, level + upward * SAME_SURFACE)])
        bare = [piece for piece in polygons(without(prism.outline, covered)) if piece.area > NO_AREA]
        depth = min(prism.top - prism.bottom, deepest)
        for triangle in level_triangles(bare, level) if bare else ():
            yield Face(triangle[[0, 1, 2, 2]], np.array([0, 0, upward]), depth, block.part)

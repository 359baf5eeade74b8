"""Triangles as the tracer wants them: grouped by plane, joined into convex quads, and held in a tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuwise.core.dimensions import LEVEL
from gpuwise.geometry.bvh import Bvh, spatial_order
from gpuwise.geometry.bvh_build import build_sah_bvh
from gpuwise.geometry.vectors import area_vectors, best_of_each, dot, label_linked, label_rows, norm, unit

# Faces nearer to each other than this, in metres, are one surface.
SAME_SURFACE = 0.002
# The rise of a normal at 45 degrees.
_HALF_WAY_TO_LEVEL = 0.7
_SEGMENTS_AT_ONCE = 20_000
# Splitting more facets than this by surface area takes about a second, which is more than it saves in a map.
_MOST_TO_SPLIT = 50_000
# Boxes are wider than what they hold by this many tolerances, so that rounding never culls a hit.
_BOX_MARGIN = 4
# A segment that nears a plane more slowly than this runs along it, and doesn't cross it.
_LEAST_SLOPE = 1e-12
# A triangle narrower than about this many metres has no normal that can be trusted.
_NARROWEST = 1e-6
# Corners in one cell of this many to the metre are one corner.
_WELD_CELLS = 2000
# Grids are shifted by parts of the golden ratio, which keeps round coordinates away from their cells' borders.
_WELD_SHIFT = 0.381966
_GRID_SHIFT = 0.618034
# Single precision resolves about this share of a scene's radius; the tolerance is never under the metres that follow.
_RELATIVE_TOLERANCE = 1e-6
_LEAST_TOLERANCE = 5e-5
# Normals are turned towards this direction, to which no usual wall is parallel, so that winding doesn't matter.
_FACING = (0.2672, 0.5345, 0.8018)
# The cells in which planes are proposed for merging, in turn: their size in a normal, and how much larger in metres.
_PLANE_CELLS = (1e-5, 1e-4, 1e-3, 1e-2, 2e-3, 3e-4)
_OFFSET_CELL = 20


@dataclass(frozen=True)
class Facets:
    """Convex quads (a triangle repeats its last corner), in metres from `centre`.

    `planes` holds (normal, offset) rows, and `plane` and `part` index planes and the scene's parts.
    `tolerance` is the distance that single precision can still resolve in a scene of this `radius`.
    """

    centre: np.ndarray
    radius: float
    corners: np.ndarray
    plane: np.ndarray
    planes: np.ndarray
    part: np.ndarray

    def __len__(self) -> int:
        return len(self.corners)

    def take(self, index: np.ndarray) -> "Facets":
        return Facets(self.centre, self.radius, self.corners[index], self.plane[index], self.planes, self.part[index])

    def joined(self, other: "Facets") -> "Facets":
        """These facets followed by others that have the same centre."""
        return Facets(
            self.centre,
            self.radius,
            np.concatenate([self.corners, other.corners]),
            np.concatenate([self.plane, other.plane + len(self.planes)]),
            np.concatenate([self.planes, other.planes]),
            np.concatenate([self.part, other.part]),
        )

    @property
    def tolerance(self) -> float:
        return _tolerance(self.radius)

    @property
    def _margin(self) -> float:
        return _BOX_MARGIN * self.tolerance

    @cached_property
    def normal(self) -> np.ndarray:
        return self.planes[self.plane, :3]

    @property
    def is_lying(self) -> np.ndarray:
        """Whether each is nearer to level than to upright, and so a floor or a roof and no wall."""
        return np.asarray(np.abs(self.normal[:, 2]) > _HALF_WAY_TO_LEVEL)

    @cached_property
    def offset(self) -> np.ndarray:
        return self.planes[self.plane, 3]

    @cached_property
    def area(self) -> np.ndarray:
        return norm(area_vectors(self.corners)) + norm(area_vectors(self.corners[:, [0, 2, 3]]))

    @cached_property
    def vertex(self) -> np.ndarray:
        """(N, 4): a number for each corner, shared by the corners that coincide."""
        return weld(self.corners)

    @cached_property
    def sides(self) -> np.ndarray:
        """(N, 4, 4): for each side an inward normal and an offset, pushed out by the tolerance to close cracks."""
        inward = unit(np.cross(self.normal[:, None], np.roll(self.corners, -1, axis=1) - self.corners))
        inward *= np.sign(dot(inward, self.corners.mean(axis=1, keepdims=True) - self.corners))[..., None]
        return np.concatenate([inward, dot(inward, self.corners)[..., None] - self.tolerance], axis=2)

    @cached_property
    def box(self) -> np.ndarray:
        """(N, 2, 3): bounds of each facet as it lies in its plane. They trim the tips of pushed-out slivers."""
        height = dot(self.corners, self.normal[:, None]) - self.offset[:, None]
        flat = self.corners - height[..., None] * self.normal[:, None]
        return np.stack([flat.min(axis=1) - self._margin, flat.max(axis=1) + self._margin], axis=1)

    @cached_property
    def order(self) -> np.ndarray:
        """The facet that each item of the tree is."""
        return spatial_order(self.box.reshape(-1, 6))

    @cached_property
    def tree(self) -> Bvh:
        return Bvh.over(self.box[self.order, 0] - self._margin, self.box[self.order, 1] + self._margin)

    @cached_property
    def quick_tree(self) -> tuple[Bvh, np.ndarray]:
        """A tree for the kernels, which is slower to build and quicker to walk, and the facet that each item is."""
        if len(self) > _MOST_TO_SPLIT:
            return self.tree, self.order.astype(np.int32)
        return build_sah_bvh(self.box[:, 0] - self._margin, self.box[:, 1] + self._margin)

    def near(self, origin: np.ndarray, direction: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs (segment, facet) where a segment enters a facet's box."""
        segment, item = self.tree.along(origin, direction, length)
        return segment, self.order[item]

    def contain(self, facet: np.ndarray, point: np.ndarray) -> np.ndarray:
        """Whether each point, taken to be in its facet's plane, lies on the facet."""
        sides = self.sides.take(facet, 0)
        box = self.box.take(facet, 0)
        inside = (dot(sides[..., :3], point[:, None]) >= sides[..., 3]).all(axis=1)
        return np.asarray(inside & ((point >= box[:, 0]) & (point <= box[:, 1])).all(axis=1))

    def hits(
        self, origin: np.ndarray, direction: np.ndarray, length: float | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(segment, facet, distance) for every facet that a segment crosses, in order along each segment."""
        direction = np.broadcast_to(direction, origin.shape)
        lengths = np.broadcast_to(length, len(origin))
        found = []
        for start in range(0, max(len(origin), 1), _SEGMENTS_AT_ONCE):
            piece = slice(start, start + _SEGMENTS_AT_ONCE)
            segment, facet, distance = self._hits(origin[piece], direction[piece], lengths[piece])
            found.append((segment + start, facet, distance))
        segments, facets, distances = map(np.concatenate, zip(*found, strict=True))
        return segments, facets, distances

    def _hits(
        self, origin: np.ndarray, direction: np.ndarray, length: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        segment, facet = self.near(origin, direction, length)
        normal = self.normal.take(facet, 0)
        start = origin.take(segment, 0)
        way = direction.take(segment, 0)
        slope = dot(normal, way)
        crosses = np.abs(slope) >= _LEAST_SLOPE
        distance = (self.offset[facet] - dot(normal, start)) / np.where(crosses, slope, _LEAST_SLOPE)
        keep = np.flatnonzero(crosses & (distance >= 0) & (distance <= length[segment]))
        keep = keep[self.contain(facet[keep], start[keep] + distance[keep, None] * way[keep])]
        keep = keep[np.lexsort((facet[keep], distance[keep], segment[keep]))]
        return segment[keep], facet[keep], distance[keep]


def make_facets(triangles: np.ndarray, part: np.ndarray) -> Facets:
    """Facets from (N, 3, 3) triangles. Those without area are left out."""
    vectors = area_vectors(triangles)
    area = norm(vectors)
    longest = norm(triangles - np.roll(triangles, 1, axis=1)).max(axis=1, initial=0)
    real = area > _NARROWEST * np.maximum(longest, _NARROWEST)
    triangles = triangles[real]
    part = part[real]
    area = area[real]
    normal = unit(vectors[real])
    if not len(triangles):
        return Facets(np.zeros(3), 1.0, np.zeros((0, 4, 3)), part, np.zeros((0, 4)), part)
    # The walls set the scale: a ground plane can be kilometres wider than anything on it.
    walls = np.abs(normal[:, 2]) < LEVEL
    points = triangles[walls if walls.any() else slice(None)].reshape(-1, 3)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = float(norm(points.max(axis=0) - centre))
    triangles = triangles - centre
    plane, planes = _group_by_plane(triangles, normal, area, max(SAME_SURFACE / 2, _tolerance(radius)))
    corners, kept = _join_pairs(triangles, label_rows(np.column_stack([plane, part])))
    return Facets(centre, radius, corners, plane[kept], planes, part[kept])


def connected_meshes(facets: Facets, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The connected mesh that each facet belongs to within its group, and whether each mesh is closed."""
    vertex = label_rows(np.column_stack([np.repeat(group, 4), facets.vertex.ravel()])).reshape(-1, 4)
    start = vertex.ravel()
    end = np.roll(vertex, -1, axis=1).ravel()
    mesh = label_linked(start, end, start.max() + 1)[vertex[:, 0]]
    side = label_rows(np.sort(np.column_stack([start, end]), axis=1))
    free = (np.bincount(side)[side] == 1) & (start != end)
    return mesh, np.bincount(np.repeat(mesh, 4), free) == 0


def group_members(group: np.ndarray) -> list[np.ndarray]:
    """The indices of each group's members, for the groups that have any."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(group) else []


def weld(corners: np.ndarray) -> np.ndarray:
    """A number for each of (..., 3) points, shared by those in one cell of half a millimetre."""
    cells = np.floor(corners.reshape(-1, 3) * _WELD_CELLS + _WELD_SHIFT).astype(np.int64)
    return label_rows(cells).reshape(corners.shape[:-1])


def _tolerance(radius: float) -> float:
    return max(_LEAST_TOLERANCE, _RELATIVE_TOLERANCE * radius)


def _group_by_plane(
    triangles: np.ndarray, normal: np.ndarray, area: np.ndarray, snap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's plane, and the planes. A group takes the plane of its largest triangle."""
    normal = normal * np.where(normal @ np.array(_FACING) < 0, -1, 1)[:, None]
    offset = dot(normal, triangles.mean(axis=1))
    leader = np.arange(len(triangles))
    # Cells only propose a merger, which the corners then confirm. What one grid splits, the next joins.
    for step, cell in enumerate(_PLANE_CELLS):
        leaders = np.unique(leader)
        keys = np.column_stack([normal[leaders] / cell, offset[leaders] / (_OFFSET_CELL * cell)])
        bucket = label_rows(np.floor(keys + (_GRID_SHIFT * (step + 1)) % 1).astype(np.int64))
        proposal = leader.copy()
        proposal[leaders] = leaders[best_of_each(bucket, -area[leaders])][bucket]
        proposal = proposal[leader]
        height = np.abs(dot(triangles, normal[proposal, None]) - offset[proposal, None]).max(axis=1)
        refused = np.bincount(leader, height > snap, len(leader)) > 0
        leader = np.where(refused[leader], leader, proposal)
    leaders, plane = np.unique(leader, return_inverse=True)
    return plane, np.column_stack([normal[leaders], offset[leaders]])


def _join_pairs(triangles: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Quads from the triangles of one group that share their longest side, and the triangle that each came from."""
    longest = norm(np.roll(triangles, -1, axis=1) - np.roll(triangles, 1, axis=1)).argmax(axis=1)
    turned = np.take_along_axis(triangles, ((longest[:, None] + [2, 0, 1]) % 3)[..., None], axis=1)
    vertex = weld(turned)  # The longest side now runs from corner 0 to corner 2.
    side = label_rows(np.column_stack([group, np.sort(vertex[:, [0, 2]], axis=1)]))
    kept = np.sort(best_of_each(label_rows(np.column_stack([side, vertex[:, 1]])), group))  # Drops exact twins.
    order = kept[np.argsort(side[kept], kind="stable")]
    pairs = np.flatnonzero((side[order[:-1]] == side[order[1:]]) & (np.bincount(side[order])[side[order[1:]]] == 2))
    first = order[pairs]
    second = order[pairs + 1]
    quads = np.concatenate([turned[first], turned[second, 1:2]], axis=1)
    edges = np.roll(quads, -1, axis=1) - quads
    turns = dot(np.cross(edges, np.roll(edges, -1, axis=1)), area_vectors(quads)[:, None])
    convex = (turns > 0).all(axis=1)
    corners = turned[:, [0, 1, 2, 2]]
    corners[first[convex]] = quads[convex]
    kept = np.setdiff1d(kept, second[convex])
    return corners[kept], kept

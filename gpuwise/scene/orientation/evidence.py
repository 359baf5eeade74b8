"""How a model looks with each axis up: its walls, and its rooms as rays from points inside them find them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from gpuwise.core.dimensions import LEVEL, UPRIGHT
from gpuwise.geometry.vectors import area_vectors, label_overlaps, norm, weighted_quantile
from gpuwise.model.raw import Mesh
from gpuwise.model.vocabulary import element_in

# A wall within about six degrees of an axis is square to it.
_SQUARE = 0.995
# A face whose normal leans less than this along an axis is edge on to it.
_EDGE_ON = 1e-3
_POINTS = 400
# The largest faces make the rooms.
_MOST_TRIANGLES = 50_000
# With fewer points between walls than this, the model has no rooms to go by.
_FEWEST_INSIDE = 8
# What is this many times as high as it is wide is the inside of a wall.
_SLENDEREST = 10
# In any building, more than this share of the faces is level or upright.
_REGULAR = 0.5
# Two ceilings are equally high if they differ by less than this share.
_EVEN = 0.05
# Walls that are less than this share of the whole height apart are one. A slab leaves a wider gap.
_CRACK = 1e-3
_MOST_STOREYS = 200
# The tops of walls cover less than this share of what they enclose.
_WALL_TOPS = 0.2
# Walls are told apart in plan on a grid of so many cells each way.
_PLAN_CELLS = 500


@dataclass(frozen=True)
class Pose:
    """A model with one axis up, in its own units.

    `inside` counts the points that have walls on all four sides. `storey` is the median clear height at such points,
    and `even` the share of them that have it. `height`, `width` and `length` are of the box round the walls, and `site`
    is the width of all that is level. `regular` is the share of the faces that is level or upright, and `askew` that
    of the walls that is square to no axis. `named_floors` and `named_walls` are the shares of the faces so named that
    lie and stand as they should. `roofed` is the share of the walls' box that has something over it. `measure_block`
    gives the lesser and the greater side in plan of a typical group of walls, which few models need.
    """

    axis: str
    inside: int = 0
    storey: float = 0.0
    even: float = 0.0
    height: float = 0.0
    width: float = 0.0
    length: float = 0.0
    site: float = 0.0
    regular: float = 0.0
    askew: float = 0.0
    named_floors: float = 0.0
    named_walls: float = 0.0
    measure_block: Callable[[], tuple[float, float]] = lambda: (0.0, 0.0)
    roofed: float = 0.0

    @property
    def has_rooms(self) -> bool:
        is_roomy = 0 < self.storey < _SLENDEREST * self.width
        return self.inside >= _FEWEST_INSIDE and is_roomy and self.regular > _REGULAR

    @property
    def is_roofless(self) -> bool:
        return self.roofed < _WALL_TOPS * self.inside / _POINTS


class _Faces:
    def __init__(self, meshes: Sequence[Mesh]) -> None:
        triangles = np.concatenate([mesh.triangles for mesh in meshes])
        elements = [element_in(mesh.name) or element_in(mesh.material) or "" for mesh in meshes]
        element = np.repeat(elements, [len(mesh.triangles) for mesh in meshes])
        vectors = area_vectors(triangles)
        area = norm(vectors)
        kept = np.argsort(-area, kind="stable")[: min(_MOST_TRIANGLES, np.count_nonzero(area))]
        self.triangles = triangles[kept]
        self.area = area[kept]
        self.normal = vectors[kept] / self.area[:, None]
        self.element = element[kept]
        self.low = self.triangles.min(axis=1)
        self.high = self.triangles.max(axis=1)

    def walls(self, axis: int) -> np.ndarray:
        return np.asarray(np.abs(self.normal[:, axis]) < UPRIGHT)

    def share(self, among: np.ndarray, chosen: np.ndarray) -> float:
        return float(self.area[among & chosen].sum() / self.area[among].sum()) if among.any() else 0.0


def measure_poses(meshes: Sequence[Mesh], axes: Sequence[str]) -> list[Pose]:
    """The model with each of some axes up, judged at the same points."""
    faces = _Faces(meshes)
    numbers = ["xyz".index(axis) for axis in axes]
    walls = [faces.walls(number) for number in numbers if faces.walls(number).any()]
    if not walls:
        return [Pose(axis) for axis in axes]
    # A ground plane is a wall in the wrong pose only, so it can't widen the box that the poses share.
    low = np.max([faces.low[each].min(axis=0) for each in walls], axis=0)
    high = np.min([faces.high[each].max(axis=0) for each in walls], axis=0)
    points = low + (high - low) * np.random.default_rng(0).random((_POINTS, 3))
    reach = np.stack([_free_reach(faces, points, axis) for axis in range(3)], axis=1)
    bounded = np.isfinite(reach).all(axis=2)
    inside = [np.delete(bounded, number, axis=1).all(axis=1) for number in numbers]
    in_a_room = np.any(inside, axis=0)
    return [
        replace(
            _measure_pose(faces, number, int(own.sum()), points[in_a_room, number], reach[in_a_room, number]),
            roofed=float(np.isfinite(reach[:, number, 1]).mean()),
        )
        for number, own in zip(numbers, inside, strict=True)
    ]


def _free_reach(faces: _Faces, points: np.ndarray, axis: int) -> np.ndarray:
    """(N, 2): where the nearest faces are before and beyond each point along an axis, or infinity."""
    u, v = np.delete(np.arange(3), axis)
    facing = np.flatnonzero(np.abs(faces.normal[:, axis]) > _EDGE_ON)
    near = (faces.low[facing, u] <= points[:, u, None]) & (points[:, u, None] <= faces.high[facing, u])
    point, face = np.nonzero(near)
    face = facing[face]
    corners = faces.triangles[face] - points[point, None]
    following = np.roll(corners, -1, axis=1)
    turns = corners[..., u] * following[..., v] - corners[..., v] * following[..., u]
    hit = (turns > 0).all(axis=1) | (turns < 0).all(axis=1)
    normal = faces.normal[face[hit]]
    distance = (corners[hit, 0] * normal).sum(axis=1) / normal[:, axis]
    point = point[hit]
    before = np.full(len(points), -np.inf)
    beyond = np.full(len(points), np.inf)
    np.maximum.at(before, point[distance < 0], distance[distance < 0])
    np.minimum.at(beyond, point[distance > 0], distance[distance > 0])
    return np.column_stack([before, beyond]) + points[:, axis, None]


def _clear_heights(faces: _Faces, axis: int, heights: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The clear heights at some points. Without a floor or a ceiling, a room ends where most of its walls do."""
    walls = faces.walls(axis)
    low = faces.low[walls, axis]
    high = faces.high[walls, axis]
    crack = _CRACK * (high.max() - low.min())
    stretch = label_overlaps(low, high + crack)
    before, beyond = reach.T
    spans = [np.zeros(0)]
    for number in np.argsort(-np.bincount(stretch, faces.area[walls]))[:_MOST_STOREYS]:
        own = stretch == number
        area = faces.area[walls][own]
        bottoms = np.where(before >= low[own].min() - crack, before, weighted_quantile(low[own], area, 0.25))
        tops = np.where(beyond <= high[own].max() + crack, beyond, weighted_quantile(high[own], area, 0.75))
        spans.append((tops - bottoms)[(bottoms < heights) & (heights < tops)])
    return np.concatenate(spans)


def _width(faces: _Faces, chosen: np.ndarray, axis: int) -> float:
    """The lesser side in plan of the box round some faces."""
    if not chosen.any():
        return 0.0
    return float(np.delete(faces.high[chosen].max(axis=0) - faces.low[chosen].min(axis=0), axis).min())


def _typical_block(faces: _Faces, axis: int, storey: float) -> tuple[float, float]:
    """The sides, the lesser first, of the box round the median group of walls that touch in plan, by its area."""
    walls = faces.walls(axis)
    foot = weighted_quantile(faces.low[walls, axis], faces.area[walls], 0.5)
    # The sides of a solid ground, and podiums, would join them all.
    walls &= faces.high[:, axis] >= min(foot + storey / 2, faces.high[walls, axis].max())
    low, high = (np.delete(corner[walls], axis, axis=1) for corner in (faces.low, faces.high))
    origin = low.min(axis=0)
    cell = float((high - origin).max()) / _PLAN_CELLS
    first = ((low - origin) / cell).astype(int)
    beyond = ((high - origin) / cell).astype(int) + 1
    changes = np.zeros(beyond.max(axis=0) + 1, dtype=np.int32)
    for u, v, sign in ((first, first, 1), (first, beyond, -1), (beyond, first, -1), (beyond, beyond, 1)):
        np.add.at(changes, (u[:, 0], v[:, 1]), sign)
    groups, _ = scipy.ndimage.label(changes.cumsum(axis=0).cumsum(axis=1) > 0)
    sides = cell * np.sort([[span.stop - span.start for span in box] for box in scipy.ndimage.find_objects(groups)])
    lesser, greater = (weighted_quantile(side, sides.prod(axis=1), 0.5) for side in sides.T)
    return lesser, greater


def _measure_pose(faces: _Faces, axis: int, inside: int, heights: np.ndarray, reach: np.ndarray) -> Pose:
    walls = faces.walls(axis)
    if not walls.any():
        return Pose("xyz"[axis])
    spans = _clear_heights(faces, axis, heights, reach)
    storey = float(np.median(spans)) if len(spans) else 0.0
    size = faces.high[walls].max(axis=0) - faces.low[walls].min(axis=0)
    level = np.abs(faces.normal[:, axis]) > LEVEL
    return Pose(
        axis="xyz"[axis],
        inside=inside,
        storey=storey,
        even=float(np.mean(np.abs(spans - storey) < _EVEN * storey)) if len(spans) else 0.0,
        height=float(size[axis]),
        width=_width(faces, walls, axis),
        length=float(np.delete(size, axis).max()),
        site=_width(faces, level, axis),
        regular=float(faces.area[level | walls].sum() / faces.area.sum()),
        askew=faces.share(walls, np.abs(faces.normal).max(axis=1) < _SQUARE),
        named_floors=faces.share(np.isin(faces.element, ("floor", "ceiling", "terrain")), level),
        named_walls=faces.share(np.isin(faces.element, ("partition", "door", "window")), walls),
        measure_block=partial(_typical_block, faces, axis, storey),
    )

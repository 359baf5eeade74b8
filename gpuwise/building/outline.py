"""A floor's outline, from walls that have gaps. It runs along the middle of the outer walls."""

from collections.abc import Sequence

import numpy as np
import scipy
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import as_lines, ends_of, lengths, middle_lines
from gpuwise.core.dimensions import NARROWEST_ROOM, SMALLEST_ROOM, WIDEST_GATEWAY, WIDEST_OPENING
from gpuwise.geometry.shapes import NOTHING, filled, grown, polygons, union, wide_parts, without
from gpuwise.geometry.vectors import label_linked

# What lies behind a gap is a room if its area is over this many times the gap's width squared. A corner has a quarter.
_DEEP = 0.75
# Walls are followed in steps of this many metres, or in about this many steps if that is fewer.
_STEP = 0.4
_MOST_STEPS = 200_000
_HAIR = 0.01
# A wall that is within this many metres of the floor belongs to it.
_BESIDE = 0.5
# With more than this share of their length outside what they enclose, walls stand free and don't bound the floor.
_FREE_STANDING = 0.3


def outline_of(walls: Sequence[Wall]) -> shapely.Geometry:
    """What the walls enclose, or where they enclose little, all that lies between them."""
    return outline_and_warning(walls)[0]


def outline_and_warning(walls: Sequence[Wall]) -> tuple[shapely.Geometry, str]:
    """The outline, and why it may be wrong or ""."""
    floor = enclosed_by(walls)
    share = share_outside(walls, floor)
    if share <= _FREE_STANDING:
        return floor, ""
    hull = shapely.multipoints(ends_of(walls).reshape(-1, 2)).convex_hull
    if wide_parts(hull, NARROWEST_ROOM).area < SMALLEST_ROOM:
        return NOTHING, ""
    return hull, (
        f"the walls enclose only {floor.area:,.0f} m2, and {share:.0%} of them stand outside that. "
        f"The floor is taken to be all {hull.area:,.0f} m2 between them"
    )


def share_outside(walls: Sequence[Wall], floor: shapely.Geometry) -> float:
    """How much of the walls' length is away from a floor."""
    lines = middle_lines(walls)
    total = shapely.length(lines).sum()
    return float(shapely.length(shapely.difference(lines, floor.buffer(_BESIDE))).sum() / total) if total else 0.0


def enclosed_by(walls: Sequence[Wall]) -> shapely.Geometry:
    """The rooms that the walls enclose, with their doors, windows and gateways taken as shut."""
    segments = ends_of(walls)
    segments = segments[lengths(segments) > 0]
    lines = as_lines(segments)
    if not len(lines) or shapely.multilinestrings(lines).convex_hull.area < SMALLEST_ROOM:
        return NOTHING
    drawn = shapely.union_all(grown(lines, _HAIR))
    mesh = _Triangles(lines)
    rooms = [
        face
        for face in polygons(without(mesh.sheltered(WIDEST_OPENING), drawn))
        if _is_room(face, mesh, WIDEST_OPENING)
    ]
    floor = _whole(rooms)
    loose = _loose_ends(segments)
    for face in polygons(without(without(mesh.sheltered(WIDEST_GATEWAY), drawn), floor)):
        # A recess between two wings has corners at its mouth. A gateway has a wall's end.
        if any(mouth.dwithin(loose, _STEP) for mouth in mesh.mouths(face, WIDEST_GATEWAY)) and _is_room(
            face, mesh, WIDEST_GATEWAY
        ):
            rooms.append(face)
    wide = polygons(wide_parts(_whole(rooms), NARROWEST_ROOM))
    return shapely.union_all([piece.simplify(_HAIR / 2) for piece in wide if piece.area >= SMALLEST_ROOM] or NOTHING)


def _whole(rooms: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The rooms, and the walls between them."""
    return filled(grown(union([grown(room, 2 * _HAIR) for room in rooms]), -_HAIR)) if rooms else NOTHING


def _is_room(face: shapely.Geometry, mesh: "_Triangles", gap: float) -> bool:
    widest = max((mouth.length for mouth in mesh.mouths(face, gap)), default=0.0)
    return bool(face.area > _DEEP * widest**2)


def _loose_ends(segments: np.ndarray) -> shapely.Geometry:
    tips = shapely.points(segments.reshape(-1, 2))
    touching = shapely.STRtree(as_lines(segments)).query(tips, "dwithin", _HAIR)[0]
    return shapely.MultiPoint(list(tips[np.bincount(touching, minlength=len(tips)) < 2]))


class _Triangles:
    """The space between the walls, as triangles whose corners are on them. A long side spans a gap."""

    def __init__(self, lines: np.ndarray) -> None:
        self._step = max(_STEP, float(shapely.length(lines).sum()) / _MOST_STEPS)
        points = np.unique(shapely.get_coordinates(shapely.segmentize(lines, self._step)).round(4), axis=0)
        mesh = scipy.spatial.Delaunay(points - points.mean(axis=0))
        self._corners = points[mesh.simplices]
        # Side k is opposite corner k. Beyond the hull lies one more triangle, which stands for the outdoors.
        self._sides = np.stack([np.roll(self._corners, 1, axis=1), np.roll(self._corners, 2, axis=1)], axis=2)
        self._widths = lengths(self._sides.reshape(-1, 2, 2)).reshape(-1, 3)
        self._beyond = np.where(mesh.neighbors < 0, len(self._corners), mesh.neighbors)
        self._mouths: dict[float, shapely.STRtree] = {}

    def _is_outdoors(self, gap: float) -> np.ndarray:
        triangle, side = np.nonzero(self._widths > gap)
        labels = label_linked(triangle, self._beyond[triangle, side], len(self._corners) + 1)
        return np.asarray(labels == labels[-1])

    def _rim(self, gap: float) -> np.ndarray:
        is_outdoors = self._is_outdoors(gap)
        return np.asarray(self._sides[~is_outdoors[:-1, None] & is_outdoors[self._beyond]])

    def sheltered(self, gap: float) -> shapely.Geometry:
        """What can be reached from outdoors only through gaps of up to this width."""
        rim = shapely.union_all(as_lines(self._rim(gap)))
        return shapely.union_all(shapely.get_parts(shapely.polygonize([rim])))

    def mouths(self, face: shapely.Geometry, gap: float) -> list[shapely.LineString]:
        """The gaps through which a sheltered face opens to the outdoors."""
        if gap not in self._mouths:
            rim = self._rim(gap)
            self._mouths[gap] = shapely.STRtree(as_lines(rim[lengths(rim) > self._step + _HAIR]))
        tree = self._mouths[gap]
        return [mouth for mouth in tree.geometries[tree.query(face)] if face.dwithin(mouth.centroid, _HAIR / 2)]

"""The edges that diffract: outer corners, roof edges, ridges, and the free rims of sheets and of solid walls."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpuwise.geometry.bvh import FAN
from gpuwise.geometry.facets import Facets
from gpuwise.geometry.vectors import best_of_each, dot, label_rows, norm, unit
from gpuwise.scene.geometry.solids import Surfaces

# A wedge flatter than this many times pi hardly diffracts, and a curved roof has thousands of them.
FLATTEST = 1.05
# An edge is probed at these shares of its length, by going round it through the air in three chords of this radius in
# metres. They start and end just off its faces, and their corners are at these shares of the opening.
_PROBE_PLACES = (0.47, 0.09, 0.93)
_PROBE_RADIUS = 0.01
_PROBE_TURNS = (0.05, 0.36, 0.64, 0.95)
# An edge with more air round it than this many times pi is a rim.
_RIM = 1.99
# A solid wall's end is free if its other face reaches to the first of these distances from it, in metres, and
# nothing stands across the wall's thickness at either distance beyond it, as a door or a pane does in its opening.
_END_PROBES = (0.02, 0.15)
# Few enough for the search's arrays to stay in cache.
_EDGES_AT_ONCE = 2048


@dataclass(frozen=True)
class Wedges:
    """Edges from `start` along `axes[:, 2]`. The first face lies along `axes[:, 0]`, with `axes[:, 1]` pointing
    into the air, which reaches round by `opening` times pi to the second face. `slab` is (N, 2), for the faces.

    A solid wall's free top or end has a rim on each face, and `thickness` is how far along `axes[:, 1]` the other
    lies. It is 0 at any other edge.
    """

    start: np.ndarray
    axes: np.ndarray
    length: np.ndarray
    opening: np.ndarray
    slab: np.ndarray
    thickness: np.ndarray


class _Edges(NamedTuple):
    """Every edge of a scene. `axes` and `opening` are as in `Wedges`, and `sides` holds the facets of its two faces."""

    start: np.ndarray
    span: np.ndarray
    axes: np.ndarray
    opening: np.ndarray
    sides: np.ndarray


def _find_edges(facets: Facets) -> _Edges:
    ends = np.column_stack([facets.vertex.ravel(), np.roll(facets.vertex, -1, axis=1).ravel()])
    real = np.flatnonzero(ends[:, 0] != ends[:, 1])
    facet = real // 4
    edge = label_rows(np.sort(ends[real], axis=1))
    inward = facets.sides[..., :3].reshape(-1, 3)[real]
    example = best_of_each(edge, edge)
    start = facets.corners.reshape(-1, 3)[real[example]]
    span = np.roll(facets.corners, -1, axis=1).reshape(-1, 3)[real[example]] - start
    along = unit(span)

    zero = inward[example][edge]
    angle = np.arctan2(dot(np.cross(zero, inward), along[edge]), dot(zero, inward))
    face, other, gap = _widest_gaps(edge, angle)
    along_face = unit(inward[face] - dot(inward[face], along)[:, None] * along)
    axes = np.stack([along_face, np.cross(along, along_face), along], axis=1)
    return _Edges(start, span, axes, gap / np.pi, np.column_stack([facet[face], facet[other]]))


def _widest_gaps(edge: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two faces and the angle of the air round each edge, which is the widest gap between its faces."""
    order = np.lexsort((angle, edge))
    last = np.diff(edge[order], append=-1) != 0
    following = np.where(last, np.searchsorted(edge[order], edge[order]), np.arange(len(order)) + 1)
    gap = angle[order][following] - angle[order] + 2 * np.pi * last
    widest = best_of_each(edge[order], -gap)
    return order[widest], order[following[widest]], gap[widest]


def find_wedges(surfaces: Surfaces) -> Wedges:
    """Find the edges that diffract: those that are sharp enough, and lie in the open air."""
    facets = surfaces.facets
    start, span, axes, opening, sides = _find_edges(facets)
    keep = np.flatnonzero((opening > FLATTEST) & ~_within_solid(surfaces, sides, axes, opening))
    keep = keep[_in_the_open(facets, start[keep], span[keep], axes[keep], opening[keep])]
    rims = keep[opening[keep] > _RIM]
    keep = np.setdiff1d(keep, rims[_set_in_wall(surfaces, start[rims], span[rims], axes[rims])])
    wedges = Wedges(
        start=start[keep],
        axes=axes[keep],
        length=norm(span[keep]),
        opening=opening[keep],
        slab=surfaces.slab[sides[keep]],
        thickness=_towards_other_face(surfaces, sides[keep, 0], axes[keep]) * (opening[keep] > _RIM),
    )
    return replace(wedges, thickness=wedges.thickness * _ends_freely(facets, wedges))


def _towards_other_face(surfaces: Surfaces, facet: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """How far along each edge's second axis the other face of a facet's solid lies, or 0 for a sheet."""
    return np.asarray(-surfaces.depth[facet] * np.sign(dot(surfaces.facets.normal[facet], axes[:, 1])))


def _within_solid(surfaces: Surfaces, sides: np.ndarray, axes: np.ndarray, opening: np.ndarray) -> np.ndarray:
    """Whether what seems to be the air round each edge isn't. `sides` holds its two facets.

    So it is under a valley, where the model of the terrain stops, and between two layers of one wall.
    """
    middle = opening * np.pi / 2
    faces_down = np.cos(middle) * axes[:, 0, 2] + np.sin(middle) * axes[:, 1, 2] < 0
    underground = surfaces.terrain[sides].all(axis=1) & (faces_down | (opening > _RIM))
    first, second = (_towards_other_face(surfaces, facet, axes) for facet in sides.T)
    return np.asarray(underground | ((opening > _RIM) & (first * second < 0)))


def _set_in_wall(surfaces: Surfaces, start: np.ndarray, span: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Whether each rim meets a solid's end all along, as a door meets its reveal. No facet marks such an end."""
    reach = float(np.abs(surfaces.depth).max(initial=0))
    inside = np.full(len(start), reach > 0)
    for fraction in _PROBE_PLACES:
        rims = np.flatnonzero(inside)
        beyond = start[rims] + fraction * span[rims] - _END_PROBES[0] * axes[rims, 0]
        ray, facet, distance = surfaces.facets.hits(beyond, axes[rims, 1], reach)
        rate = dot(surfaces.facets.normal[facet], axes[rims[ray], 1])
        leaves_solid = (rate * surfaces.depth[facet] > 0) & (distance * np.abs(rate) < np.abs(surfaces.depth[facet]))
        inside[rims] = np.bincount(ray[leaves_solid], minlength=len(rims)) > 0
    return inside


def _ends_freely(facets: Facets, wedges: Wedges) -> np.ndarray:
    """Whether each edge is a rim of a solid wall whose other face ends there too, in the open."""
    rims = np.flatnonzero(wedges.thickness)
    into_wall, normal, along = wedges.axes[rims].transpose(1, 0, 2)
    across = normal * np.sign(wedges.thickness[rims, None])
    middle = wedges.start[rims] + along * (_PROBE_PLACES[0] * wedges.length[rims, None])

    def is_crossed(depth: float) -> np.ndarray:
        origin = middle + depth * into_wall + _PROBE_RADIUS * across
        return np.bincount(facets.hits(origin, across, np.abs(wedges.thickness[rims]))[0], minlength=len(rims)) > 0

    closed = np.any([is_crossed(-distance) for distance in _END_PROBES], axis=0)
    free = np.zeros(len(wedges.length), dtype=bool)
    free[rims] = is_crossed(_END_PROBES[0]) & ~closed
    return free


def _in_the_open(
    facets: Facets, start: np.ndarray, span: np.ndarray, axes: np.ndarray, opening: np.ndarray
) -> np.ndarray:
    """Whether each edge is in the air somewhere. A wall's foot isn't, as it lies on the ground all along."""
    radius = max(_PROBE_RADIUS, 10 * facets.tolerance)
    angles = np.pi * opening[:, None, None] * np.array(_PROBE_TURNS)[:, None]
    arcs = radius * (np.cos(angles) * axes[:, None, 0] + np.sin(angles) * axes[:, None, 1])
    buried = np.arange(len(start))
    blocker = np.full(len(start), -1)
    for fraction in _PROBE_PLACES:
        centre = start + fraction * span
        # What buried an edge at one place mostly does at the next, which spares the search.
        known = buried[blocker[buried] >= 0]
        still = known[_cuts(facets, blocker[known], centre[known, None] + arcs[known])]
        unknown = np.setdiff1d(buried, still, assume_unique=True)
        blocker[unknown] = -1
        for edges in np.split(unknown, range(_EDGES_AT_ONCE, len(unknown), _EDGES_AT_ONCE)):
            row, facet = _facets_near(facets, centre[edges], radius)
            edge = edges[row]
            cut = _cuts(facets, facet, centre[edge, None] + arcs[edge])
            blocker[edge[cut]] = facet[cut]
        buried = buried[blocker[buried] >= 0]
    return blocker < 0


def _facets_near(facets: Facets, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (point, facet) where a facet's box is within the radius on every axis."""
    tree = facets.tree
    low = (points - radius).astype(np.float32)[..., None]
    high = (points + radius).astype(np.float32)[..., None]
    row = np.arange(len(points))
    node = np.zeros(len(points), dtype=np.int64)
    while len(node) and node[0] < tree.first_item:
        boxes = tree.boxes.take(node, 0)
        overlap = (boxes[:, :3] <= high.take(row, 0)) & (boxes[:, 3:] >= low.take(row, 0))
        parent, child = np.divmod(np.flatnonzero(overlap[:, 0] & overlap[:, 1] & overlap[:, 2]), FAN)
        row = row[parent]
        node = FAN * node[parent] + 1 + child
    return row, facets.order[node - tree.first_item]


def _cuts(facets: Facets, facet: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Whether each facet cuts its own line, which joins (N, K, 3) points."""
    height = dot(lines, facets.normal[facet, None]) - facets.offset[facet, None]
    before = height[:, :-1]
    after = height[:, 1:]
    row, chord = np.nonzero((before * after <= 0) & (before != after))
    share = before[row, chord] / (before - after)[row, chord]
    crossing = lines[row, chord] + share[:, None] * (lines[row, chord + 1] - lines[row, chord])
    return np.bincount(row[facets.contain(facet[row], crossing)], minlength=len(facet)) > 0

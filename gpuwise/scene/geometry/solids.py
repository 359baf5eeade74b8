"""Finding which faces bound a solid wall, and how thick it is, without trusting winding or watertightness.

Short probes through each face find the parallel faces near it. One of the same material closes a solid. Solids
that touch or overlap face to face become one stack. A solid's narrow ends are dropped, so that it meets rays
as a sheet would.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpuwise.geometry.facets import SAME_SURFACE, Facets
from gpuwise.geometry.facets import connected_meshes as meshes
from gpuwise.geometry.vectors import best_of_each, dot, label_rows, norm
from gpuwise.geometry.volumes import Body, Volumes
from gpuwise.model.parts import Part
from gpuwise.radio.slab import Layer, Slab
from gpuwise.scene.geometry.blocks import block_faces, is_wall
from gpuwise.scene.geometry.bodies import find_bodies
from gpuwise.scene.geometry.columns import find_columns
from gpuwise.scene.geometry.obstacle import Face, Obstacle
from gpuwise.scene.geometry.racks import as_facets, envelope_faces, find_racks, has_envelope_faces, rack_bodies

# Two faces are parallel if the cosine between their normals is over this, which is within 6 degrees.
PARALLEL = 0.995
# The thickest wall, in metres, whose faces are: of one closed mesh; of one open mesh; not joined at all.
# Anything wider may be a corridor.
_THICKEST_CLOSED = 1.05
_THICKEST_JOINED = 0.75
_THICKEST_LOOSE = 0.45
# A wall modelled layer by layer has at most this many solids.
_DEEPEST_STACK = 6
# A face of over this many square metres gets three probes, in case one strikes a junction.
_LARGE_FACE = 0.25
# Where the probes go, as weights of a facet's corners. They are uneven, to miss diagonals and modules' joints.
_PROBE_WEIGHTS = np.array([[0.27, 0.29, 0.23, 0.21], [0.62, 0.17, 0.08, 0.13], [0.09, 0.14, 0.58, 0.19]])
_PROBE_REACH = _THICKEST_CLOSED + 0.01
# A solid's end looks through this many times the solid's thickness or more. A column's side doesn't.
_END_DEPTHS = 3
# A row of seats takes more than this many metres.
_NARROWEST_TREAD = 0.6


@dataclass(frozen=True)
class Surfaces:
    """The facets that rays meet, each with its index into `slabs`.

    `depth` is 0 for a sheet. For a solid's face it is the thickness, positive where the solid lies behind the
    plane's normal. Where facets coincide the first counts, so the deepest come first.

    `obstacles` are the racks, shelves, columns and blocks, and `volumes` all that absorbs by the metre. `treads` are
    the tops of solids that are wide enough to stand on, as tiers of seats are. Rays don't meet them.

    The terrain has `terrain_slabs` to itself. They reflect as any other, but the earth behind them passes nothing.
    """

    facets: Facets
    slab: np.ndarray
    depth: np.ndarray
    slabs: tuple[Slab, ...]
    obstacles: tuple[Obstacle, ...] = ()
    volumes: Volumes = field(default_factory=lambda: Volumes.of([]))
    treads: Facets | None = None
    terrain_slabs: tuple[int, ...] = ()

    @property
    def terrain(self) -> np.ndarray:
        """Whether each facet is the terrain's."""
        return np.isin(self.slab, self.terrain_slabs)

    @property
    def one_sided_area(self) -> np.ndarray:
        """The square metres of wall that each facet stands for. A solid has two faces for each."""
        return np.asarray(self.facets.area * np.where(self.depth == 0, 1, 0.5))

    def with_treads(self) -> "Surfaces":
        """The surfaces with their treads added, as people meet them and rays don't."""
        if self.treads is None:
            return self
        count = len(self.treads)
        slab = np.pad(self.slab, (0, count))
        return replace(self, facets=self.facets.joined(self.treads), slab=slab, depth=np.pad(self.depth, (0, count)))


@dataclass(frozen=True)
class _Probes:
    """What short rays through the faces met: parallel `facet`s, `at` a distance along the normal of the `owner`."""

    owner: np.ndarray
    probe: np.ndarray
    facet: np.ndarray
    at: np.ndarray

    def typical(self, value: np.ndarray) -> np.ndarray:
        """For each probed facet, its probe of median value: one probe may have struck a junction or a pilaster."""
        order = np.lexsort((value, self.owner))
        _, first, count = np.unique(self.owner[order], return_index=True, return_counts=True)
        return order[first + count // 2]


def make_surfaces(
    facets: Facets, parts: Sequence[Part], fillings: Sequence[Body] = (), blocks: Sequence[Obstacle] = ()
) -> Surfaces:
    """Sort facets into sheets, solids, racks and absorbing bodies.

    `fillings` are bodies, and `blocks` obstacles, that come with no facets.
    """
    racks = find_racks(facets, parts)
    facets = facets.take(np.flatnonzero(~racks.replaced))
    bodies, in_body = find_bodies(facets, parts)
    walls = _find_walls(facets, parts, in_body)
    # A rack whose material has only constants keeps its own faces, but a block has none.
    faced = [rack for rack in racks.obstacles if has_envelope_faces(parts[rack.part])]
    faces = [face for rack in faced for face in envelope_faces(rack)] + block_faces(blocks, parts, facets)
    filled = (*racks.obstacles, *blocks)
    return replace(
        _with_terrain(_with_envelopes(walls, faces, parts), parts),
        treads=walls.treads,
        obstacles=(*filled, *walls.obstacles),
        volumes=Volumes.of([*bodies, *fillings, *rack_bodies(filled, parts, facets.centre)]),
    )


def _with_terrain(surfaces: Surfaces, parts: Sequence[Part]) -> Surfaces:
    """Mark the terrain's slabs. It gets a copy of any that it shares with a wall."""
    terrain = np.array([part.role == "terrain" for part in parts], dtype=bool)[surfaces.facets.part]
    slab = surfaces.slab.copy()
    slabs = list(surfaces.slabs)
    for shared in np.intersect1d(slab[terrain], slab[~terrain]):
        slab[terrain & (slab == shared)] = len(slabs)
        slabs.append(slabs[shared])
    return replace(surfaces, slab=slab, slabs=tuple(slabs), terrain_slabs=tuple(np.unique(slab[terrain]).tolist()))


def _in_volume(part: Part) -> Part:
    """The part as it is on the faces of a body that absorbs by the metre."""
    if part.slab[0].material.loss_db_per_m is None:
        return part
    return replace(part, slab=(Layer(replace(part.slab[0].material, in_volume=True), part.slab[0].thickness),))


def _slab_behind(face: Face, part: Part) -> Slab:
    """What a path pays for at an obstacle's face. A wall costs the same from every side."""
    return _in_volume(part).slab if is_wall(part) else _in_volume(part).solid(round(face.depth, 3), reverse=False)


def _with_envelopes(surfaces: Surfaces, outer: Sequence[Face], parts: Sequence[Part]) -> Surfaces:
    """Add the faces of the racks and blocks that reflect or cost by the crossing."""
    if not outer:
        return surfaces
    faces, depth = as_facets(outer, surfaces.facets)
    slabs = {slab: index for index, slab in enumerate(surfaces.slabs)}
    added = [slabs.setdefault(_slab_behind(face, parts[face.part]), len(slabs)) for face in outer]
    return Surfaces(
        surfaces.facets.joined(faces), np.append(surfaces.slab, added), np.append(surfaces.depth, depth), tuple(slabs)
    )


def _find_walls(facets: Facets, parts: Sequence[Part], in_body: np.ndarray) -> Surfaces:
    """Sheets, solids and columns. `in_body` marks the faces of bodies that absorb by the metre."""
    probed = np.flatnonzero(~np.array([part.sheet for part in parts], dtype=bool)[facets.part])
    depth = np.zeros(len(facets))
    # The faces of bodies take their slabs from a second list of the parts, which follows the first.
    layered = replace(facets, part=facets.part + len(parts) * in_body) if in_body.any() else facets
    parts = [*parts, *map(_in_volume, parts)]
    # A row of a recipe is (part, millimetres, reversed) for each solid behind a face; a sheet has 0 mm.
    recipe = np.zeros((len(facets), _DEEPEST_STACK, 3), dtype=np.int32)
    recipe[:, 0, 0] = layered.part
    keep = np.ones(len(facets), dtype=bool)
    columns: tuple[Obstacle, ...] = ()
    if len(probed):
        probes = _probe(facets, probed)
        depth = _own_depth(facets, parts, probes)
        columns, column_depth = find_columns(facets, parts, depth)
        depth = np.where(column_depth != 0, column_depth, depth)
        keep = ~_ends(facets, depth) | (column_depth != 0)
        depth[~keep] = 0
        depth = _stack(layered, parts, probes, depth, recipe)
    kept = np.flatnonzero(keep)[np.argsort(-np.abs(depth[keep]), kind="stable")]
    slabs: dict[Slab, int] = {}
    kind = label_rows(recipe[kept].reshape(len(kept), 3 * _DEEPEST_STACK))
    examples = recipe[kept[best_of_each(kind, kind)]].tolist()
    index = np.array([slabs.setdefault(_slab(parts, rows), len(slabs)) for rows in examples], dtype=np.int64)
    return Surfaces(facets.take(kept), index[kind], depth[kept], tuple(slabs), columns, treads=_treads(facets, ~keep))


def _treads(facets: Facets, ends: np.ndarray) -> Facets | None:
    """Those of the solids' ends that are level and wide enough to stand on, or None."""
    longest = norm(facets.corners - np.roll(facets.corners, 1, axis=1)).max(axis=1)
    chosen = ends & (np.abs(facets.normal[:, 2]) > PARALLEL) & (facets.area > _NARROWEST_TREAD * longest)
    return facets.take(np.flatnonzero(chosen)) if chosen.any() else None


def _slab(parts: Sequence[Part], rows: list[list[int]]) -> Slab:
    """The slab that a recipe's rows make, with neighbouring layers of one material merged."""
    layers: list[Layer] = []
    for part, millimetres, reverse in rows:
        for layer in parts[part].solid(millimetres / 1000, bool(reverse)) if millimetres else ():
            if layers and layers[-1].material == layer.material:
                layer = Layer(layer.material, round(layers.pop().thickness + layer.thickness, 4))
            layers.append(layer)
    return tuple(layers) or parts[rows[0][0]].slab


def _probe(facets: Facets, probed: np.ndarray) -> _Probes:
    large = probed[facets.area[probed] > _LARGE_FACE]
    owner = np.concatenate([probed, large, large])
    mix = np.repeat(_PROBE_WEIGHTS, [len(probed), len(large), len(large)], axis=0)
    point = np.einsum("nk,nkj->nj", mix, facets.corners[owner])
    normal = facets.normal[owner]
    probe, facet, distance = facets.hits(point - _PROBE_REACH * normal, normal, 2 * _PROBE_REACH)
    parallel = np.abs(dot(normal[probe], facets.normal[facet])) > PARALLEL
    return _Probes(owner, probe[parallel], facet[parallel], distance[parallel] - _PROBE_REACH)


def _own_depth(facets: Facets, parts: Sequence[Part], probes: _Probes) -> np.ndarray:
    """The signed distance from each face to the opposite face of its own solid, or 0."""
    kinds: dict[tuple[str, ...], int] = {}
    names = [tuple(layer.material.name for layer in part.slab) for part in parts]
    kind = np.array([kinds.setdefault(name, len(kinds)) for name in names])[facets.part]
    own = probes.owner[probes.probe]
    other = probes.facet
    gap = np.abs(probes.at)
    alike = (kind[own] == kind[other]) & (gap > SAME_SURFACE)
    in_part, closed = meshes(facets, facets.part)
    in_kind, _ = meshes(facets, kind)
    whole = closed[in_part]
    # A closed mesh has its own opposite faces, and lends none to its neighbours.
    loose = alike & ~whole[own] & ~whole[other]
    found = np.full(len(probes.owner), np.inf)
    for related in (
        alike & (in_part[own] == in_part[other]) & (gap <= np.where(whole[own], _THICKEST_CLOSED, _THICKEST_JOINED)),
        loose & (in_kind[own] == in_kind[other]) & (gap <= _THICKEST_JOINED),
        loose & (gap <= _THICKEST_LOOSE),
    ):
        found = np.where(np.isinf(found), _opposite(probes, related), found)
    typical = probes.typical(np.abs(found))
    depth = np.zeros(len(facets))
    depth[probes.owner[typical]] = np.where(np.isinf(found[typical]), 0, -found[typical])
    return depth


def _opposite(probes: _Probes, related: np.ndarray) -> np.ndarray:
    """Where along each probe the opposite face is: the nearest one on a side that has an odd number of them."""
    probe = probes.probe[related]
    at = probes.at[related]
    distinct = (np.diff(probe, prepend=-1) != 0) | (np.diff(at, prepend=0) > SAME_SURFACE)
    probe = probe[distinct]
    at = at[distinct]
    side = 2 * probe + (at > 0)
    on_even_side = np.bincount(side)[side] % 2 == 0
    best = best_of_each(probe, np.abs(at) + 2 * _PROBE_REACH * on_even_side)
    result = np.full(len(probes.owner), np.inf)
    result[probe[best]] = at[best]
    return result


def _ends(facets: Facets, depth: np.ndarray) -> np.ndarray:
    """Faces that lie within the thickness of a solid that they adjoin: tops, ends and reveals. Columns keep theirs."""
    thickness = np.where(depth == 0, np.inf, np.abs(depth))
    ends = np.zeros(len(facets), dtype=bool)
    vertex = facets.vertex.ravel()
    facet = np.repeat(np.arange(len(facets)), 4)
    # At each corner, try both the thinnest solid and the largest.
    for cost in (thickness, np.where(depth == 0, np.inf, -facets.area)):
        best = best_of_each(vertex, cost[facet])
        at_vertex = np.zeros(vertex.max() + 1, dtype=np.int64)
        at_vertex[vertex[best]] = facet[best]
        for solid in at_vertex[facets.vertex].T:
            height = dot(facets.corners, facets.normal[solid, None]) - facets.offset[solid, None]
            inward = -height * np.sign(depth[solid])[:, None]
            within = (inward.min(axis=1) > -SAME_SURFACE) & (inward.max(axis=1) < thickness[solid] + SAME_SURFACE)
            across = np.abs(dot(facets.normal, facets.normal[solid])) < PARALLEL
            ends |= within & across & (thickness > _END_DEPTHS * thickness[solid])
    return ends


def _stack(facets: Facets, parts: Sequence[Part], probes: _Probes, depth: np.ndarray, recipe: np.ndarray) -> np.ndarray:
    """Extend each solid through those that touch its back. Fills `recipe` and returns the whole signed depth."""
    axis = np.array([part.layer_axis for part in parts])
    sign = -np.sign(depth[probes.owner])
    inward = facets.normal[probes.owner] * sign[:, None]
    rows = np.zeros((len(probes.owner), _DEEPEST_STACK, 3), dtype=np.int32)

    def add(level: int, probe: np.ndarray, facet: np.ndarray, thickness: np.ndarray) -> None:
        part = facets.part[facet]
        rows[probe, level] = np.column_stack([part, np.round(thickness * 1000), dot(axis[part], inward[probe]) < -0.5])

    total = np.abs(depth[probes.owner])
    add(0, np.arange(len(total)), probes.owner, total)
    solid = (depth[probes.facet] != 0) & (sign[probes.probe] != 0)
    probe = probes.probe[solid]
    facet = probes.facet[solid]
    face = probes.at[solid] * sign[probe]
    back = face - depth[facet] * dot(facets.normal[facet], inward[probe])
    near = np.minimum(face, back)
    far = np.maximum(face, back)
    for level in range(1, _DEEPEST_STACK):
        touching = np.flatnonzero((near <= total[probe] + SAME_SURFACE) & (far > total[probe] + SAME_SURFACE))
        best = touching[best_of_each(probe[touching], -far[touching])]
        add(level, probe[best], facet[best], far[best] - total[probe[best]])
        total[probe[best]] = far[best]
    typical = probes.typical(total)
    recipe[probes.owner[typical]] = rows[typical]
    stacked = np.zeros(len(facets))
    stacked[probes.owner[typical]] = -sign[typical] * total[typical]
    return stacked

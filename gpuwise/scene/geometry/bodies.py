"""Which meshes of a material with `loss_db_per_m` are filled with it, and the cells that make up each."""

from collections.abc import Sequence

import numpy as np
import scipy

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.facets import SAME_SURFACE, Facets, connected_meshes, group_members
from gpuwise.geometry.vectors import area_vectors, best_of_each, dot, label_rows, norm
from gpuwise.geometry.volumes import Body, Cell, cell_under
from gpuwise.model.parts import Part
from gpuwise.radio.materials import ITU_MATERIALS, Material

# A mesh with this share of the model's length and breadth is the building's own shell.
_WHOLE_MODEL = 0.8
# A face whose normal rises less than the first is plumb but for rounding, and more than the second dead level.
_PLUMB = 1e-6
_DEAD_LEVEL = 0.999
# Faces that cover this share of their hull's sides cover it all, but for rounding.
_WHOLE_HULL = 0.999


def find_bodies(facets: Facets, parts: Sequence[Part]) -> tuple[list[Body], np.ndarray]:
    """The bodies, and which facets bound one. The other facets of such a material are sheets or walls."""
    absorbs = [not part.sheet and len(part.slab) == 1 and part.slab[0].material.loss_db_per_m for part in parts]
    chosen = np.flatnonzero(np.array(absorbs, dtype=bool)[facets.part])
    in_body = np.zeros(len(facets), dtype=bool)
    if not len(chosen):
        return [], in_body
    mesh, closed = connected_meshes(facets.take(chosen), facets.part[chosen])
    model_size = np.ptp(facets.corners, axis=(0, 1))
    walls = np.abs(facets.normal[:, 2]) < _DEAD_LEVEL
    wall_count = walls.sum()
    bodies = []
    seen = set()
    for own in group_members(mesh):
        faces = facets.take(chosen[own])
        material = parts[faces.part[0]].slab[0].material
        if _is_room(faces, material, model_size, has_other_walls=wall_count > walls[chosen[own]].sum()):
            continue
        cells = _convex_cell(faces) or (_signed_cells(faces) if closed[mesh[own[0]]] else [])
        in_body[chosen[own]] = bool(cells)
        # A body that is drawn twice absorbs once.
        shape = np.unique(np.round(faces.corners.reshape(-1, 3), 4), axis=0).tobytes()
        if cells and shape not in seen:
            seen.add(shape)
            bodies.append(Body(material, cells))
    return bodies, in_body


def _is_room(faces: Facets, material: Material, model_size: np.ndarray, *, has_other_walls: bool) -> bool:
    """Whether a mesh is walls round air: roomy, and of a building material or round the whole model."""
    size = np.ptp(faces.corners, axis=(0, 1))
    if size.min() < HEADROOM:
        return False
    if material.name in ITU_MATERIALS:
        # A wall that is turned in plan has a roomy box too, but is thin along its own normal.
        return bool(np.ptp(faces.corners @ faces.normal[faces.area.argmax()]) >= HEADROOM)
    is_shell = (size[:2] >= _WHOLE_MODEL * model_size[:2]).all()
    return bool(is_shell and (material.reflects or has_other_walls))


def _convex_cell(faces: Facets) -> list[Cell]:
    """The mesh's hull, if the mesh covers it. A level top or bottom may be missing."""
    points = faces.corners.reshape(-1, 3)
    try:
        hull = scipy.spatial.ConvexHull(points)
    except scipy.spatial.QhullError:  # It is flat.
        return []
    sides = hull.equations * [1, 1, 1, -1]
    is_cap = np.abs(sides[:, 2]) > _DEAD_LEVEL
    needed = norm(area_vectors(points[hull.simplices[~is_cap]])).sum()
    kind = label_rows(np.round(sides, 6))
    sides = sides[best_of_each(kind, kind)]
    on_hull = (faces.corners.mean(axis=1) @ sides[:, :3].T - sides[:, 3]).max(axis=1) > -SAME_SURFACE
    is_level = np.abs(faces.normal[:, 2]) > _DEAD_LEVEL
    is_flat = np.ptp(points @ faces.normal[0]) < SAME_SURFACE
    has_gaps = faces.area[on_hull & ~is_level].sum() < _WHOLE_HULL * needed
    if is_flat or has_gaps or not (on_hull | is_level).all():
        return []
    return [Cell(sides, np.array([points.min(axis=0), points.max(axis=0)]))]


def _signed_cells(faces: Facets) -> list[Cell]:
    """A closed mesh of any shape is all that lies under its upper faces, less all that lies under its lower ones."""
    bottom = float(faces.corners[..., 2].min())
    raised = faces.corners[..., 2].max(axis=1) > bottom + SAME_SURFACE
    chosen = np.flatnonzero(raised & (np.abs(faces.normal[:, 2]) > _PLUMB))
    # The winding isn't trusted. A face is an upper one if an odd number of others lie under it.
    off_centre = dot(faces.corners[chosen].transpose(0, 2, 1), np.array([0.27, 0.31, 0.23, 0.19]))
    ray, _, distance = faces.hits(off_centre, np.array([0, 0, -1.0]), off_centre[:, 2] - bottom + 1)
    distinct = (np.diff(ray, prepend=-1) != 0) | (np.diff(distance, prepend=0) > SAME_SURFACE)
    under = np.bincount(ray[distinct & (distance > SAME_SURFACE)], minlength=len(chosen))
    return [
        cell_under(faces.corners[index], faces.normal[index], bottom, 1.0 if count % 2 else -1.0)
        for index, count in zip(chosen, under, strict=True)
    ]

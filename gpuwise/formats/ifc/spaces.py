"""IFC spaces as prisms, from their bodies or else from their footprints."""

from typing import Any

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, USUAL_CLEAR_HEIGHT
from gpuwise.formats.ifc.descriptions import BodyMesh
from gpuwise.formats.ifc.selection import identifier_of
from gpuwise.geometry.prisms import Prism
from gpuwise.model.raw import Space, prism_around, transform_points

_FLAT = 0.01


def space_of(product: Any, shapes: list[BodyMesh], metres: float, levels: list[float]) -> Space | None:
    """A space, or None if it has neither a body nor a closed footprint. `levels` are those of the storeys."""
    names = tuple(filter(None, (product.LongName, product.Name)))
    if shapes:
        prism = prism_around(np.concatenate([transform_points(shape.triangles, shape.matrix) for shape in shapes]))
    else:
        edges = _footprint(product)
        if not len(edges):
            return None
        outline = shapely.build_area(shapely.union_all(shapely.linestrings(edges[..., :2]), grid_size=1e-4))
        level = float(edges[..., 2].min())
        prism = Prism(outline, level, level)
    if prism.outline.is_empty:
        return None
    if prism.top - prism.bottom <= _FLAT:
        prism = prism._replace(top=prism.bottom + _height(product, prism.bottom, metres, levels))
    return Space(names, prism)


def _footprint(product: Any) -> np.ndarray:
    """The (N, 2, 3) edges of a space's footprint."""
    from ifcopenshell import geom, ifcopenshell_wrapper

    settings = geom.settings()
    settings.set("dimensionality", ifcopenshell_wrapper.CURVES_SURFACES_AND_SOLIDS)
    settings.set("use-world-coords", True)
    for representation in product.Representation.Representations or ():
        if identifier_of(representation) not in ("footprint", "outline", "boundary", "body", ""):
            continue
        try:
            made: Any = geom.create_shape(settings, product, representation)
        except RuntimeError:
            continue
        vertices = np.array(made.geometry.verts, dtype=float).reshape(-1, 3)
        return vertices[np.array(made.geometry.edges, dtype=int).reshape(-1, 2)]
    return np.empty((0, 2, 3))


def _height(product: Any, bottom: float, metres: float, levels: list[float]) -> float:
    from ifcopenshell.util import element as util

    for quantities in util.get_psets(product, qtos_only=True).values():
        if (quantities.get("Height") or 0) > 0:
            return float(quantities["Height"]) * metres
    return min((level - bottom for level in levels if level - bottom > HEADROOM), default=USUAL_CLEAR_HEIGHT)

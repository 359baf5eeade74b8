"""Turning bodies into triangles, on all the cores and with the quickest kernel that can do each."""

import logging
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from gpuwise.core.cores import thread_count
from gpuwise.formats.ifc.descriptions import BodyMesh, is_any, style_from, whole_of
from gpuwise.formats.ifc.selection import identifier_of
from gpuwise.model.raw import check_size

log = logging.getLogger(__name__)

# Manifold cuts openings in meshes, many times faster than Open CASCADE cuts them in exact solids. But it
# clips by half-spaces and follows arcs wrongly, without failing, so it is given only shapes of the kinds below.
_QUICK_KERNEL: Any = "hybrid-manifold-opencascade"
_EXACT_KERNEL: Any = "opencascade"
_MESH_ITEMS = ("IfcFacetedBrep", "IfcTessellatedFaceSet", "IfcFaceBasedSurfaceModel")
_PLAIN_PROFILES = (
    "IfcRectangleProfileDef",
    "IfcCircleProfileDef",
    "IfcCircleHollowProfileDef",
    "IfcRectangleHollowProfileDef",
    "IfcLShapeProfileDef",
)
# How far a facet may lie from a curved face, in metres and radians. A centimetre is well under a wavelength.
_LINEAR_DEFLECTION = 0.01
_ANGULAR_DEFLECTION = 0.8
# Each thread holds a kernel of its own, and more gain little.
_MOST_THREADS = 16
_SECONDS_BETWEEN_REPORTS = 3.0


def mesh_bodies(path: Path, file: Any, bodies: dict[Any, list[Any]]) -> dict[int, list[BodyMesh]]:
    """The shapes of these products, by their ids. Those that no kernel can mesh are absent."""
    for product, representations in bodies.items():  # The kernels would mesh the others too.
        if len(product.Representation.Representations) > len(representations):
            product.Representation.Representations = representations
    found: dict[int, list[BodyMesh]] = {}
    triangles = 0
    reported = monotonic()
    for number, shape in _shapes(file, bodies):
        found.setdefault(number, []).append(shape)
        triangles += len(shape.triangles)
        check_size(path, triangles)
        if monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            log.info("Reading %s: %s of %s elements.", path.name, f"{len(found):,}", f"{len(bodies):,}")
            reported = monotonic()
    return found


def _shapes(file: Any, bodies: dict[Any, list[Any]]) -> Iterator[tuple[int, BodyMesh]]:
    quick: list[Any] = []
    exact: list[Any] = []
    for product in bodies:
        (quick if _suits_quick_kernel(product) else exact).append(product)
    done = set()
    for made in chain(_iterate(file, quick, _QUICK_KERNEL), _iterate(file, exact, _EXACT_KERNEL)):
        shape = _shape(made)
        if len(shape.triangles):
            done.add(made.id)
            yield made.id, shape
    for product, representations in bodies.items():
        if product.id() not in done:
            yield from ((product.id(), shape) for shape in _exact_shapes(product, representations))


def _suits_quick_kernel(product: Any) -> bool:
    """Whether a product's body, and every opening that is cut from it, is of plain items."""
    voids = [void for host in (product, whole_of(product)) for void in getattr(host, "HasOpenings", ())]
    shaped = [product, *(void.RelatedOpeningElement for void in voids)]
    representations = [shape for each in shaped if each.Representation for shape in each.Representation.Representations]
    bodies = [shape for shape in representations if identifier_of(shape) not in ("box", "footprint")]
    try:
        return all(_is_plain(item, is_cut=bool(voids)) for shape in bodies for item in shape.Items)
    except (AttributeError, TypeError):  # A field that the schema requires is empty.
        return False


def _is_plain(item: Any, *, is_cut: bool) -> bool:
    """Whether the quick kernel can mesh an item. A mesh mustn't be cut, which fails if its faces turn inwards."""
    if item.is_a("IfcMappedItem"):
        return all(_is_plain(each, is_cut=is_cut) for each in item.MappingSource.MappedRepresentation.Items)
    if item.is_a() == "IfcExtrudedAreaSolid":
        return _is_plain_profile(item.SweptArea)
    return not is_cut and is_any(item, _MESH_ITEMS)


def _is_plain_profile(profile: Any) -> bool:
    if profile.is_a("IfcArbitraryClosedProfileDef"):
        return all(map(_is_straight, (profile.OuterCurve, *getattr(profile, "InnerCurves", ()))))
    return profile.is_a() in _PLAIN_PROFILES


def _is_straight(curve: Any) -> bool:
    if curve.is_a("IfcCompositeCurve"):
        return all(_is_straight(segment.ParentCurve) for segment in curve.Segments)
    if curve.is_a("IfcIndexedPolyCurve"):
        return all(segment.is_a("IfcLineIndex") for segment in curve.Segments or ())
    return bool(curve.is_a("IfcPolyline"))


def _settings() -> Any:
    from ifcopenshell import geom

    settings = geom.settings()
    settings.set("use-material-names", True)
    settings.set("no-normals", True)
    settings.set("mesher-linear-deflection", _LINEAR_DEFLECTION)
    settings.set("mesher-angular-deflection", _ANGULAR_DEFLECTION)
    return settings


def _iterate(file: Any, products: list[Any], kernel: Any) -> Iterator[Any]:
    from ifcopenshell import geom

    if not products:
        return
    threads = min(thread_count(), _MOST_THREADS)
    try:
        iterator = geom.iterator(_settings(), file, threads, include=products, geometry_library=kernel)
    except RuntimeError:  # This build of IfcOpenShell has no Manifold.
        iterator = geom.iterator(_settings(), file, threads, include=products, geometry_library=_EXACT_KERNEL)
    more: Any = iterator.initialize()
    while more:
        yield iterator.get()
        more = iterator.next()


def _exact_shapes(product: Any, representations: list[Any]) -> Iterator[BodyMesh]:
    """Mesh a product that the iterator failed on or passed over, with the exact kernel."""
    from ifcopenshell import geom

    for representation in representations:
        try:
            shape = _shape(geom.create_shape(_settings(), product, representation, geometry_library=_EXACT_KERNEL))
        except RuntimeError:
            continue
        if len(shape.triangles):
            yield shape


def _shape(made: Any) -> BodyMesh:
    geometry = made.geometry
    vertices = np.array(geometry.verts, dtype=float).reshape(-1, 3)
    faces = np.array(geometry.faces, dtype=int).reshape(-1, 3)
    return BodyMesh(
        triangles=vertices[faces],
        matrix=np.array(made.transformation.matrix).reshape(4, 4).T,
        style_of=np.array(geometry.material_ids, dtype=int),
        styles=[style_from(material) for material in geometry.materials],
    )

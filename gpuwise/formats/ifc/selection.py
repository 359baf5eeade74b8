"""Which products are worth meshing, and which of their representations is the thing itself."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpuwise.formats.ifc.descriptions import is_any, kind_of, material_labels, name_of
from gpuwise.model.matching import OBSTACLES, element_of
from gpuwise.model.raw import Mesh, NameTest

# These have a shape, but no matter.
_IMMATERIAL = (
    "IfcFeatureElementSubtraction",
    "IfcAnnotation",
    "IfcGrid",
    "IfcPositioningElement",
    "IfcPort",
    "IfcStructuralItem",
    "IfcStructuralActivity",
    "IfcBuildingStorey",
)
_BODIES = ("body", "facetation", "body-fallback")  # The best first.
_NOT_BODIES = frozenset(
    {"analysis", "annotation", "axis", "boundary", "box", "clearance", "cog", "footprint", "lighting", "lightsource"}
    | {"outline", "profile", "reference", "surface", "surveypoints", "walkingline"}
)
# Representation types that have no faces, or only those of a box round the thing.
_FACELESS = ("annotation", "boundingbox", "curve", "fillarea", "geometriccurveset", "lightsource", "point", "text")
_DRAWING_VIEWS = ("PLAN_VIEW", "REFLECTED_PLAN_VIEW", "SECTION_VIEW", "ELEVATION_VIEW", "GRAPH_VIEW")


@dataclass
class Selection:
    """What to mesh: the `bodies` of each product. `bodiless` products are wanted, but have none."""

    bodies: dict[Any, list[Any]] = field(default_factory=dict)
    bodiless: list[Any] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)


def select(file: Any, asked_for: NameTest | None) -> Selection:
    """Choose the products to mesh, and count the furniture and services that are left out."""
    selection = Selection()
    for product in sorted(file.by_type("IfcProduct"), key=lambda product: product.id()):
        if not product.Representation or is_any(product, _IMMATERIAL):
            continue
        if not _is_wanted(product, asked_for):
            selection.left_out[product.is_a()] += 1
        elif bodies := bodies_of(product):
            selection.bodies[product] = bodies
        else:
            selection.bodiless.append(product)
    if any(product.is_a("IfcWall") for product in selection.bodies):
        for building in file.by_type("IfcBuilding"):  # Its own body is then only the hull of its walls.
            selection.bodies.pop(building, None)
    return selection


def _is_wanted(product: Any, asked_for: NameTest | None) -> bool:
    """Whether a product is a space or would be traced, as it is or because the user's patterns ask for it."""
    if product.is_a("IfcSpace"):
        return True
    outline = Mesh(np.empty((0, 3, 3)), name_of(product), kind=kind_of(product))
    element = element_of(outline)
    is_service = product.is_a("IfcDistributionElement")
    is_furniture = product.is_a("IfcFurnishingElement")
    if not is_service and (element in OBSTACLES or not (is_furniture or element == "clutter")):
        return True
    if asked_for is None:
        return False
    names = [outline.name, outline.name.rpartition(" #")[0], outline.kind, outline.kind.partition(" ")[0]]
    # A pattern for steel or oak isn't meant to bring in every duct and desk.
    return asked_for(names if is_service or is_furniture else names + material_labels(product))


def bodies_of(product: Any) -> list[Any]:
    """The representations that are a product's body. Those of other contexts are the same body in other detail."""
    candidates = [shape for shape in product.Representation.Representations or () if _is_body(shape)]
    if not candidates:
        return []
    best = min(candidates, key=_rank)
    return [shape for shape in candidates if (_rank(shape), shape.ContextOfItems) == (_rank(best), best.ContextOfItems)]


def identifier_of(shape: Any) -> str:
    """What a representation is for: by its own word, or else that of what it maps, or else that of its context."""
    mapped = [item.MappingSource.MappedRepresentation for item in shape.Items or () if item.is_a("IfcMappedItem")]
    stated = [each.RepresentationIdentifier for each in (shape, *mapped)]
    stated.append(getattr(shape.ContextOfItems, "ContextIdentifier", None))
    lowered = [(identifier or "").strip().lower() for identifier in stated]
    return next((identifier for identifier in lowered if identifier in _BODIES or identifier in _NOT_BODIES), "")


def _is_body(shape: Any) -> bool:
    if not shape.is_a("IfcShapeRepresentation") or not shape.Items or identifier_of(shape) in _NOT_BODIES:
        return False
    if (shape.RepresentationType or "").lower().startswith(_FACELESS):
        return False
    if all(is_any(item, ("IfcBoundingBox", "IfcCurve", "IfcPoint")) for item in shape.Items):
        return False
    return (shape.RepresentationIdentifier or "").lower() != "plan"  # Revit's symbol for a drawing.


def _rank(shape: Any) -> tuple[bool, int]:
    identifier = identifier_of(shape)
    is_drawing = getattr(shape.ContextOfItems, "TargetView", None) in _DRAWING_VIEWS
    return is_drawing, _BODIES.index(identifier) if identifier in _BODIES else len(_BODIES)

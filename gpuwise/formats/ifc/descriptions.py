"""What an IFC file says that an element is, and is made of."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuwise.geometry.triangulation import split_by
from gpuwise.model.matching import MIXTURE
from gpuwise.model.raw import Mesh, transform_points
from gpuwise.model.vocabulary import material_in

Layers = tuple[tuple[str, float], ...]

# Their materials lie side by side, as a frame and its pane, and only the styles tell which is where.
_FRAMED = ("IfcWindow", "IfcDoor", "IfcCurtainWall", "IfcPlate", "IfcRailing", "IfcFurnishingElement")
# Their materials lie one behind another.
_LAYERED = ("IfcWall", "IfcSlab", "IfcRoof", "IfcCovering")
_SEE_THROUGH = 0.2
# The bounds on a thickness that is judged from an element's box, which for a curved wall or a pitched roof is large.
_THINNEST = 0.01
_THICKEST = 0.5


class Style(NamedTuple):
    name: str
    transparent: bool


class BodyMesh(NamedTuple):
    """A body's (N, 3, 3) triangles in its own frame, that frame's 4 x 4 matrix, and each triangle's style or -1."""

    triangles: np.ndarray
    matrix: np.ndarray
    style_of: np.ndarray
    styles: list[Style]


def is_any(entity: Any, kinds: Iterable[str]) -> bool:
    return any(entity.is_a(kind) for kind in kinds)


def whole_of(element: Any) -> Any:
    """The element of which this one is a part, or None."""
    wholes = (relation.RelatingObject for relation in element.Decomposes if relation.is_a("IfcRelAggregates"))
    return next((whole for whole in wholes if whole is not None and whole.is_a("IfcElement")), None)


def kind_of(element: Any) -> str:
    """The IFC type and predefined type. A mere part of a wall has the wall's."""
    from ifcopenshell.util import element as util

    if element.is_a("IfcBuildingElementPart"):
        element = whole_of(element) or element
    return f"{element.is_a()} {util.get_predefined_type(element) or ''}".strip()


def name_of(element: Any) -> str:
    from ifcopenshell.util import element as util

    name = element.Name or getattr(util.get_type(element), "Name", None) or ""
    return f"{name} #{element.id()}"


def material_labels(element: Any) -> list[str]:
    """Every name that `meshes_of` might give to an element's material."""
    names = [name for name, _ in _shares(_material_of(element))]
    styles = [style.Name for shape in element.Representation.Representations for style in _styles_in(shape)]
    return list(filter(None, [MIXTURE.join(names), *names, *styles]))


def _styles_in(shape: Any) -> Iterator[Any]:
    for item in shape.Items or ():
        if item.is_a("IfcMappedItem"):
            yield from _styles_in(item.MappingSource.MappedRepresentation)
        for styled in getattr(item, "StyledByItem", ()):
            for style in styled.Styles:
                members = style.Styles if style.is_a("IfcPresentationStyleAssignment") else [style]
                yield from (member for member in members if member.is_a("IfcSurfaceStyle"))


def meshes_of(element: Any, body: BodyMesh, metres: float) -> list[Mesh]:
    """An element as one mesh, or as one for each style where those tell its materials apart."""
    triangles = transform_points(body.triangles, body.matrix)
    name = name_of(element)
    kind = kind_of(element)
    material = _material_of(element)
    shares = _shares(material)
    names = [each for each, _ in shares]
    label = MIXTURE.join(names)

    layers, axis = _layer_set(material, body, metres)
    if layers:
        return [Mesh(triangles, name, label, kind, layers=layers, layer_axis=tuple(axis))]

    groups = [
        (body.styles[number] if number >= 0 else Style("", transparent=False), some)
        for number, some in split_by(triangles, body.style_of)
    ]
    if _styles_tell_more(element, names, [style for style, _ in groups]):
        return [Mesh(some, name, style.name or label, kind, style.transparent) for style, some in groups]

    if is_any(element, _LAYERED):
        layers, axis = _layers_by_share(shares, body)
    transparent = all(style.transparent for style, _ in groups)
    return [Mesh(triangles, name, label, kind, transparent, layers=layers, layer_axis=tuple(axis))]


def style_from(material: Any) -> Style:
    """The style of one of IfcOpenShell's materials. Those that it makes up itself have no name."""
    name = "" if material.name.startswith(("Ifc", "Default")) else material.name
    return Style(name, transparent=bool(name) and material.transparency > _SEE_THROUGH)


def _styles_tell_more(element: Any, names: list[str], styles: list[Style]) -> bool:
    """Whether to go by the styles. A style is a look, so that "Oak effect" doesn't make a concrete wall wooden."""
    if len(names) == 1 and len(styles) == 1:
        return False
    stated = set(map(material_in, names)) - {None}
    if not stated or is_any(element, _FRAMED):
        return True
    # Each material has a solid of its own, in a style that is named for it.
    return len(styles) > 1 and {material_in(style.name) for style in styles} == set(map(material_in, names))


def _material_of(element: Any) -> Any:
    """The material of an element, or else of its type, or else of the wall, roof or stair of which it is a part."""
    from ifcopenshell.util import element as util

    material = util.get_material(element)
    whole = whole_of(element)
    if material is None and whole is not None and not is_any(element, _FRAMED):
        return util.get_material(whole)
    return material


def _shares(material: Any) -> list[tuple[str, float | None]]:
    """The name of each material in any kind of set, and its fraction where that is stated."""
    if material is None:
        return []
    if material.is_a("IfcMaterial"):
        return [(material.Name or "", None)]
    if material.is_a("IfcMaterialConstituent"):
        return [(getattr(material.Material, "Name", None) or material.Name or "", material.Fraction)]
    for attribute in ("ForLayerSet", "ForProfileSet", "Material"):
        if hasattr(material, attribute):
            return _shares(getattr(material, attribute))
    for attribute in ("Materials", "MaterialLayers", "MaterialProfiles", "MaterialConstituents"):
        if hasattr(material, attribute):
            return [share for member in getattr(material, attribute) or () for share in _shares(member)]
    return []


def _layer_set(material: Any, body: BodyMesh, metres: float) -> tuple[Layers, np.ndarray]:
    """The layers of a layer set, and the direction from the first to the last where the file gives one."""
    axis = np.zeros(3)
    if material is not None and material.is_a("IfcMaterialLayerSetUsage"):
        sense = -1 if material.DirectionSense == "NEGATIVE" else 1
        if material.LayerSetDirection:
            axis = sense * body.matrix[:3, int(material.LayerSetDirection[-1]) - 1]
        material = material.ForLayerSet
    if material is None or not material.is_a("IfcMaterialLayerSet"):
        return (), axis
    thick = [layer for layer in material.MaterialLayers or () if (layer.LayerThickness or 0) > 0]
    # Some exporters mark every layer as ventilated, even concrete.
    trust_flag = not all(layer.IsVentilated is True for layer in thick)
    return tuple((_layer_name(layer, trust_flag), layer.LayerThickness * metres) for layer in thick), axis


def _layer_name(layer: Any, trust_flag: bool) -> str:
    name = getattr(layer.Material, "Name", None) or getattr(layer, "Name", None)
    if not name or (trust_flag and layer.IsVentilated is True and material_in(name) is None):
        return "air"
    return str(name)


def _layers_by_share(shares: list[tuple[str, float | None]], body: BodyMesh) -> tuple[Layers, np.ndarray]:
    """Constituents as layers across an element's least extent. Without their fractions there are none."""
    stated = [fraction for _, fraction in shares if fraction is not None]
    if not stated:
        return (), np.zeros(3)
    rest = max(1 - sum(stated), 0) / max(len(shares) - len(stated), 1)
    fractions = [(name, rest if fraction is None else fraction) for name, fraction in shares]
    if any(material_in(name) == "concrete" for name, _ in fractions):  # Its steel is bars, not a sheet.
        fractions = [(name, fraction) for name, fraction in fractions if material_in(name) != "metal"]
    extent = np.ptp(body.triangles.reshape(-1, 3), axis=0)
    thickness = float(np.clip(extent.min(), _THINNEST, _THICKEST))
    total = sum(fraction for _, fraction in fractions)
    layers = tuple((name, thickness * fraction / total) for name, fraction in fractions if fraction > 0)
    return layers, body.matrix[:3, extent.argmin()]

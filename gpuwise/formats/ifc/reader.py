"""IFC, through IfcOpenShell: elements with their openings cut, their materials, storeys and spaces."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.formats.ifc.descriptions import is_any, meshes_of, name_of, whole_of
from gpuwise.formats.ifc.georeference import UnusableError, georeference_of
from gpuwise.formats.ifc.meshing import mesh_bodies
from gpuwise.formats.ifc.selection import identifier_of, select
from gpuwise.formats.ifc.source import open_file
from gpuwise.formats.ifc.spaces import space_of
from gpuwise.model.matching import MIXTURE
from gpuwise.model.raw import Mesh, NameTest, RawModel
from gpuwise.model.vocabulary import material_in, says

# A plan made without one of these may be wrong.
_ESSENTIAL = (
    "IfcWall",
    "IfcCurtainWall",
    "IfcPlate",
    "IfcSlab",
    "IfcRoof",
    "IfcDoor",
    "IfcWindow",
    "IfcColumn",
    "IfcRamp",
    "IfcRampFlight",
)
# Two boxes are the same if their corners are within this many metres.
_SAME_BOX = 0.03


def read(path: Path, asked_for: NameTest | None = None) -> RawModel:
    """Read an IFC file. `asked_for` says whether the user wants an element of a kind that is otherwise left out."""
    file = open_file(path)
    from ifcopenshell.util import unit

    metres = unit.calculate_unit_scale(file)
    selection = select(file, asked_for)
    shapes = mesh_bodies(path, file, selection.bodies)
    model = RawModel([], scale=1.0, up="z", storeys=_storeys(file, metres))
    levels = [level for _, level in model.storeys]

    elements: dict[Any, list[Mesh]] = {}
    missing = []
    for product in (*selection.bodies, *selection.bodiless):
        own_shapes = shapes.get(product.id(), [])
        if product.is_a("IfcSpace"):
            if space := space_of(product, own_shapes, metres, levels):
                model.spaces.append(space)
            else:
                missing.append(product)
        elif own_shapes:
            elements[product] = [mesh for shape in own_shapes for mesh in meshes_of(product, shape, metres)]
        elif product in selection.bodies or is_any(product, _ESSENTIAL):
            missing.append(product)
    model.meshes = [mesh for meshes in _counted_once(elements).values() for mesh in meshes]

    if selection.left_out:
        count = selection.left_out.total()
        model.notes.append(f"Left out {count:,} pieces of furniture and services ({_listed(selection.left_out)}).")
    stood_in_for = {whole_of(element) for element in elements}
    _report_missing(path, [product for product in missing if product not in stood_in_for], model)
    _report_walls_of_air(path, model, asked_for)
    _place_on_earth(path, file, metres, model)
    return model


def _storeys(file: Any, metres: float) -> list[tuple[str, float]]:
    from ifcopenshell.util import placement

    storeys = []
    for storey in file.by_type("IfcBuildingStorey"):
        placed = storey.ObjectPlacement
        level = placement.get_local_placement(placed)[2, 3] if placed else storey.Elevation
        storeys.append((storey.Name or "", float(level or 0) * metres))
    return storeys


def _is_essential(product: Any) -> bool:
    """Whether a product is missed. One that is only a zone to keep free or a model for analysis was never a thing."""
    identifiers = set(map(identifier_of, product.Representation.Representations or ()))
    is_an_aid = bool(identifiers) and identifiers <= {"clearance", "analysis", "lighting"}
    return is_any(product, _ESSENTIAL) and not is_an_aid


def _counted_once(elements: dict[Any, list[Mesh]]) -> dict[Any, list[Mesh]]:
    """The elements, without the repeat where both a whole and its parts have a body."""
    parts_of = defaultdict(list)
    for element in elements:
        whole = whole_of(element)
        if whole in elements and not is_any(element, ("IfcDoor", "IfcWindow")):
            parts_of[whole].append(element)
    repeats = set()
    for whole, parts in parts_of.items():
        box = _box(elements[whole])
        inside = [part for part in parts if _holds(box, _box(elements[part]))]
        fill_it = bool(inside) and _holds(_box([mesh for part in inside for mesh in elements[part]]), box)
        # The parts tell where each material is, unless the whole's layers do.
        if fill_it and len(elements[whole][0].layers) < 2:
            repeats.add(whole)
        else:
            repeats.update(part for part in inside if fill_it or part.is_a("IfcBuildingElementPart"))
    return {element: meshes for element, meshes in elements.items() if element not in repeats}


def _box(meshes: list[Mesh]) -> np.ndarray:
    corners = np.concatenate([mesh.triangles for mesh in meshes]).reshape(-1, 3)
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _holds(outer: np.ndarray, inner: np.ndarray) -> bool:
    return bool((inner[0] > outer[0] - _SAME_BOX).all() and (inner[1] < outer[1] + _SAME_BOX).all())


def _report_missing(path: Path, missing: list[Any], model: RawModel) -> None:
    def described(products: list[Any]) -> str:
        kinds = _listed(Counter(product.is_a() for product in products))
        return f"{path.name}: no usable body was found for {kinds}, such as '{name_of(products[0]).strip()}'."

    if essential := [product for product in missing if _is_essential(product)]:
        model.warnings.append(
            f"{described(essential)} Signals pass freely where they should be. Repair them, or export the model "
            "again with tessellated geometry (IFC4 Reference View)."
        )
    if minor := [product for product in missing if not _is_essential(product)]:
        model.notes.append(f"{described(minor)} They are left out.")


def _report_walls_of_air(path: Path, model: RawModel, asked_for: NameTest | None) -> None:
    """Warn of the walls that cost nothing, unless the user's patterns give them a material."""
    solid = set()
    walls = [mesh for mesh in model.meshes if mesh.kind.startswith("IfcWall")]
    for mesh in walls:
        materials = [name for name, _ in mesh.layers] or mesh.material.split(MIXTURE)
        names = [mesh.name, mesh.name.rpartition(" #")[0], mesh.kind, mesh.kind.partition(" ")[0], *materials]
        is_framed = len(mesh.layers) < 2 and says(mesh.material, "framing")  # That is taken for a stud wall.
        if is_framed or any(material_in(name) != "vacuum" for name in materials) or (asked_for and asked_for(names)):
            solid.add(mesh.name)
    if of_air := sorted({mesh.name for mesh in walls} - solid):
        model.warnings.append(
            f"{path.name}: there is only air or insulation in {len(of_air):,} of its walls, such as "
            f"'{of_air[0].strip()}'. Signals pass freely there. If that is wrong, give those walls a material by their "
            "names, in [match] of a materials file."
        )


def _listed(kinds: Counter[str]) -> str:
    most = 4
    listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common(most))
    return f"{listed}, ..." if len(kinds) > most else listed


def _place_on_earth(path: Path, file: Any, metres: float, model: RawModel) -> None:
    if not model.meshes:
        return
    centre = np.median([mesh.triangles[0, 0, :2] for mesh in model.meshes], axis=0)
    try:
        model.georeference = georeference_of(file, metres, centre)
    except UnusableError as reason:
        model.notes.append(f"{path.name}: its map conversion isn't used for longitude and latitude: {reason}.")

"""The materials table that makes a study trace as the calibration did."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from gpuwise.calibration.walls import Fit, WallMaterial
from gpuwise.model.definitions import definition_of
from gpuwise.model.materials_file import read_rules
from gpuwise.radio.materials import Material, StatedLoss
from gpuwise.radio.wall_types import WALL_TYPES
from gpuwise.scene.scene import Scene
from gpuwise.study.resolve.radio import Radio

Definition = dict[str, Any]


def materials_table(scene: Scene, walls: Sequence[WallMaterial], fit: Fit, radio: Radio) -> dict[str, Any]:
    """The user's materials table with all that was fitted laid over it.

    It states `walls` wherever that matters. Without it, a file that changes concrete makes unnamed walls concrete.
    It also says if the fit wasn't furnished, since its walls then hold what the furniture would add.
    """
    given = scene.options["materials"] or {}
    defined = _defined_materials(scene)
    materials = {name.lower(): dict(definition) for name, definition in given.get("materials", {}).items()}
    wall_of = {wall.material.name: wall for wall in walls}
    for material in fit.materials:
        name = material.name.lower()
        changes = _changes(wall_of[material.name], material, defined.get(name), material.name in fit.uncertainty_db)
        materials[name] = _definition(name, materials, defined.get(name)) | changes
    table = {**given, "materials": materials}
    if any(part.unnamed for part in scene.parts) or read_rules(table).walls != scene.unnamed_walls:
        table["walls"] = scene.unnamed_walls
    if "furnished" in given or not (radio.furnished or scene.outdoor):
        table["furnished"] = radio.furnished
    fitted = {material.name.lower() for material in fit.materials}
    _pin_side_effects(table, {name: each for name, each in defined.items() if name not in fitted}, radio.frequency)
    if fit.clutter is not None:
        has_background = fit.clutter.background_loss_db is not None
        table["clutter"] = asdict(fit.clutter) if has_background else {"loss_db_per_m": fit.clutter.loss_db_per_m}
    return table


def _defined_materials(scene: Scene) -> Mapping[str, Material]:
    """What each name meant when the scene was loaded, with a building file's own unnamed walls."""
    rules = read_rules(scene.options["materials"], scene.unnamed_walls)
    unnamed = scene.building.unnamed_materials if scene.building else ()
    # A model's own material may merely have a wall type's name.
    used = {layer.material.name.lower(): layer.material for slab in scene.surfaces.slabs for layer in slab}
    namesakes = {name for name in used.keys() & WALL_TYPES if used[name].bands != rules.materials[name].bands}
    defined = {name: material for name, material in rules.materials.items() if name not in namesakes}
    return defined | {material.name: material for material in unnamed}


def _definition(name: str, materials: Mapping[str, Definition], defined: Material | None) -> Definition:
    """The definition to lay changes over. With constants of its own, a wall type keeps the rest only by `like`."""
    is_wall_type = defined is not None and name in WALL_TYPES and defined.bands == WALL_TYPES[name].bands
    return ({"like": name} if is_wall_type else {}) | materials.get(name, {})


def _changes(wall: WallMaterial, fitted: Material, defined: Material | None, is_determined: bool) -> Definition:
    """The keys that turn what a name means into the fitted material.

    If the wall's constants came from the model's file, any definition of its name replaces them, so all are written.
    """
    changes: Definition = {"thickness": fitted.thickness} if defined is None else {}
    if is_determined or defined is None or defined.bands != wall.material.bands:
        changes |= _constants(_with_other_bands(fitted, wall), wall.frequency)
    if fitted.scattering != (defined or Material).scattering:
        changes["scattering"] = fitted.scattering
    return changes


def _with_other_bands(fitted: Material, wall: WallMaterial) -> Material:
    """The fitted material, with the losses that it was stated to have at other frequencies."""
    frequency = wall.frequency
    if fitted.by_band or not wall.material.by_band:
        return fitted
    others = [each for each in wall.material.by_band if not each.low <= frequency <= each.high]
    return replace(fitted, by_band=(*others, StatedLoss(frequency, frequency, loss_db=fitted.loss_db)))


def _pin_side_effects(table: dict[str, Any], unfitted: Mapping[str, Material], frequency: float) -> None:
    """Write out each material that the table would change though it wasn't fitted, such as one `like` a fitted one."""
    now = read_rules(table).materials
    for name, material in unfitted.items():
        if material.name == name and now[name] != material:
            pinned = _constants(material, frequency) | {"scattering": material.scattering}
            thickness = {} if now[name].thickness == material.thickness else {"thickness": material.thickness}
            table["materials"][name] = table["materials"].get(name, {}) | pinned | thickness


def _constants(material: Material, frequency: float) -> Definition:
    losses = {key: value for key, value in definition_of(material).items() if key.startswith("loss_db")}
    return {
        "permittivity": round(material.permittivity(frequency), 3),
        "conductivity": float(f"{material.conductivity(frequency):.5g}"),
        **losses,
    }

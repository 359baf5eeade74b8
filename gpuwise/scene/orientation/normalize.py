"""Standing models up: in metres, with Z up, and joined into one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import shapely

from gpuwise.core.units import UNITS
from gpuwise.geometry.prisms import Prism
from gpuwise.model.raw import Mesh, RawModel, Space
from gpuwise.scene.orientation import units, up_axis
from gpuwise.scene.orientation.evidence import Pose, measure_poses
from gpuwise.scene.orientation.fitting import fitting_frame
from gpuwise.scene.orientation.strays import without_strays

_MAP_OVERRIDDEN = (
    "A map is in metres with Z up. Read otherwise, its buildings are empty and it has no trees. Leave units and up out."
)


@dataclass(frozen=True)
class StatedFrame:
    """What the user says: metres a unit, and the up axis."""

    scale: float | None
    up: str | None


@dataclass(frozen=True)
class _Decision:
    """Why a unit or an axis was chosen, for the notes, and any warning about it."""

    reason: str
    warning: str = ""


def normalize(source: str, models: Sequence[RawModel], given: StatedFrame) -> tuple[RawModel, list[str]]:
    """All the models as one, and the warnings that hold only if it turns out to be indoors."""
    groups: dict[object, list[RawModel]] = {}
    for model in models:  # Files that declare the same are judged together.
        groups.setdefault((model.scale, model.up, model.trusted, model.is_map), []).append(model)
    upright = _stand_up_together(source, [_joined(group) for group in groups.values()], given)
    return _joined([model for model, _ in upright]), [f"{source}: {warning}" for _, warning in upright if warning]


def _stand_up_together(source: str, models: Sequence[RawModel], given: StatedFrame) -> list[tuple[RawModel, str]]:
    """Stand up models that declare different frames. One that fits into the main building is a part of it.

    Such a part, as the slabs or the roof are, has no storeys to be judged by.
    """
    if len(models) == 1 or (given.scale and given.up) or any(model.is_map for model in models):
        return [_stand_up(source, model, given) for model in models]
    main = max(models, key=lambda model: _likeness_to_a_building(model, given))
    building = _stand_up(source, main, given)
    return [
        building if model is main else _fit_into(building[0], source, model, given) or _stand_up(source, model, given)
        for model in models
    ]


def _likeness_to_a_building(model: RawModel, given: StatedFrame) -> tuple[bool, bool, int]:
    (pose,) = measure_poses(model.meshes, [given.up or model.up or "z"])
    is_building = pose.has_rooms and units.makes_a_building(pose, given.scale or model.scale or 1.0)
    return bool(model.storeys), is_building, pose.inside


def _fit_into(building: RawModel, source: str, model: RawModel, given: StatedFrame) -> tuple[RawModel, str] | None:
    """A model stood up so that it lies in a building, or None if it does so in no unit and with no axis up."""
    scales = [given.scale] if given.scale else [model.scale or 1.0, *([] if model.trusted else UNITS.values())]
    axes = [given.up] if given.up else [model.up or "z", "z", "y"]
    frame = fitting_frame(without_strays(model.meshes)[0], building.meshes, scales, axes)
    return frame and _stand_up(source, model, StatedFrame(*frame), "to fit the other files")


def _joined(models: Sequence[RawModel]) -> RawModel:
    placed = sorted((model for model in models if model.georeference), key=lambda model: not model.is_map)
    return replace(
        models[0],
        meshes=[mesh for model in models for mesh in model.meshes if len(mesh.triangles)],
        storeys=[storey for model in models for storey in model.storeys],
        spaces=[space for model in models for space in model.spaces],
        georeference=placed[0].georeference if placed else None,
        is_map=any(model.is_map for model in models),
        notes=[note for model in models for note in model.notes],
        warnings=[warning for model in models for warning in model.warnings],
        other_files=[file for model in models for file in model.other_files],
        woods=[wood for model in models for wood in model.woods],
        terrain=next((model.terrain for model in models if model.terrain), None),
    )


def _stand_up(source: str, model: RawModel, given: StatedFrame, why: str = "as given") -> tuple[RawModel, str]:
    """Turn and scale a model to metres with Z up, and give any warning about its unit. `why` explains `given`."""
    if model.is_map and given == StatedFrame(None, None):
        return replace(model, notes=["Units: m. Up axis: Z (both fixed by the format).", *model.notes]), ""
    meshes, strays = without_strays(model.meshes)
    warnings = list(model.warnings)
    if strays:
        warnings.append(
            f"{source}: faces of {', '.join(map(repr, strays[:3]))} lie far away from the building, and were left out. "
            "Delete them in the model, or move them to where they belong."
        )
    pose, axis = _choose_axis(meshes, model, given, why)
    scale, unit = _choose_unit(source, pose, model, given, why)
    if axis.warning:
        warnings.append(f"{source}: {axis.warning}")
    note = f"Units: {units.unit_name(scale)} ({unit.reason}). Up axis: {pose.axis.upper()} ({axis.reason})."
    told = replace(model, meshes=meshes, notes=[note, *model.notes], warnings=warnings)
    return _in_metres(told, scale, pose.axis), unit.warning


def _choose_axis(meshes: Sequence[Mesh], model: RawModel, given: StatedFrame, why: str) -> tuple[Pose, _Decision]:
    if given.up:
        return (Pose(given.up) if given.scale else measure_poses(meshes, [given.up])[0]), _Decision(why)
    first = model.up or "z"
    pose, turned = measure_poses(meshes, [first, "y" if first == "z" else "z"])
    scale = given.scale or model.scale or 1.0
    if not given.scale and not model.trusted and pose.storey and turned.storey:
        scale = units.likeliest_scale(min(pose, turned, key=lambda each: each.storey), scale)
    prior = up_axis.STOREYS if model.storeys else up_axis.DECLARED if model.up else up_axis.HABIT
    margin = up_axis.votes_for_turning(pose, turned, scale) - prior
    reason = "from the file" if model.up else "assumed"
    if margin > 0:
        pose, turned = turned, pose
        reason = f"from the geometry{f', though the file says {first.upper()}' if model.up else ''}; --up overrides"
    if abs(margin) >= up_axis.CLOSE_CALL:
        return pose, _Decision(reason)
    warning = f"it could stand with Y or Z up. Taking {pose.axis.upper()}; pass --up {turned.axis} if that is wrong."
    return pose, _Decision(reason, warning)


def _choose_unit(source: str, pose: Pose, model: RawModel, given: StatedFrame, why: str) -> tuple[float, _Decision]:
    if given.scale:
        return given.scale, _Decision(why)
    declared = model.scale or 1.0
    reason = "from the file" if model.scale else "assumed"
    if model.trusted or not pose.has_rooms:
        return declared, _Decision(reason)
    scale = units.likeliest_scale(pose, declared)
    units.check_size_of_building(source, pose, scale)
    guessed = scale != declared
    if guessed:
        said = f", though the file says {units.unit_name(declared)}" if model.scale else ""
        reason = f"from the geometry{said}; --units overrides"
    # A file with storeys of its own comes from a program that knows its units, and may well be of a high hall.
    warning = "" if model.storeys and not guessed else units.warning_about_unit(pose, scale, guessed)
    return scale, _Decision(f"{reason}; a storey is about {pose.storey * scale:.1f} m", warning)


def _in_metres(model: RawModel, scale: float, up: str) -> RawModel:
    """The model turned and scaled. Storeys and spaces need the file's own axes, and a georeference its unit."""
    matrix = up_axis.ROTATIONS[up].T * scale
    as_declared = (scale, up) == (1, "z")
    return replace(
        model,
        meshes=[
            replace(mesh, triangles=mesh.triangles @ matrix, inside=mesh.inside if as_declared else ())
            for mesh in model.meshes
        ],
        woods=model.woods if as_declared else [],
        warnings=model.warnings if as_declared or not model.is_map else [*model.warnings, _MAP_OVERRIDDEN],
        scale=scale,
        up=up,
        storeys=[(name, level * scale) for name, level in model.storeys if up == "z"],
        spaces=[Space(names, _scaled(prism, scale)) for names, prism in model.spaces if up == "z"],
        georeference=model.georeference if model.is_map or as_declared else None,
    )


def _scaled(prism: Prism, scale: float) -> Prism:
    return Prism(shapely.transform(prism.outline, lambda xy: xy * scale), prism.bottom * scale, prism.top * scale)

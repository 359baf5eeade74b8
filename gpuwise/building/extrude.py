"""From walls in plan view to the model that the 3D readers give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.contents import AccessPoint
from gpuwise.building.layout import Drawing, Layout, Wall
from gpuwise.core.dimensions import USUAL_CLEAR_HEIGHT
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NOTHING, level_triangles, without
from gpuwise.model.raw import Absorber, Mesh, RawModel, Space
from gpuwise.radio.materials import Material

# A floor that is up to this many metres over a ceiling is that ceiling's own slab.
_DEEPEST_VOID = 2.0


def extrude(layouts: Sequence[Layout]) -> RawModel:
    """Make the meshes of the walls and slabs. The layouts go from the lowest up, with their outlines and heights."""
    model = RawModel([], scale=1.0, up="z", trusted=True)
    for layout, above in zip(layouts, [*layouts[1:], None], strict=True):
        height = layout.height or USUAL_CLEAR_HEIGHT
        outline = layout.outline or NOTHING
        roof = outline
        if above is not None and 0 < above.level - layout.level <= height + _DEEPEST_VOID:
            height = above.level - layout.level
            roof = without(without(outline, above.outline or NOTHING), above.contents.holes)
        model.meshes += _wall_meshes(layout, height)
        model.meshes.append(_slab(outline, layout.level, "floor", layout.contents.slab))
        model.absorbers += _absorbers(layout, height)
        if not roof.is_empty:
            model.meshes.append(_slab(roof, layout.level + height, "ceiling"))
        model.storeys.append((layout.name, layout.level))
        model.spaces.append(Space((), Prism(outline, layout.level, layout.level + height)))
        model.notes += [note for note in layout.notes if note not in model.notes]
        model.warnings += [warning for warning in layout.warnings if warning not in model.warnings]
        model.other_files += layout.other_files
    return model


def drawing_of(layout: Layout) -> Drawing:
    return Drawing(
        walls=tuple(layout.walls),
        outline=layout.outline or NOTHING,
        is_cad=layout.is_cad,
        unit=layout.unit,
        offset=layout.offset,
        underlay=layout.underlay,
        contents=layout.contents,
    )


def access_points_of(layouts: Sequence[Layout]) -> tuple[AccessPoint, ...]:
    """The access points of all the storeys, at their heights in the model."""
    return tuple(
        replace(each, position=(*each.position[:2], layout.level + each.position[2]))
        for layout in layouts
        for each in layout.contents.access_points
    )


def _absorbers(layout: Layout, height: float) -> list[Absorber]:
    return [
        Absorber(material, Prism(prism.outline, layout.level + prism.bottom, layout.level + top))
        for material, prism in layout.contents.absorbers
        if prism.bottom < (top := min(prism.top, height))
    ]


def _wall_meshes(layout: Layout, height: float) -> list[Mesh]:
    alike: dict[Wall, list[np.ndarray]] = {}
    for wall in layout.walls:
        if wall.bottom >= height:
            continue
        heights = layout.level + np.array([wall.bottom, min(wall.top or height, height)])
        corners = np.column_stack([[wall.start, wall.end, wall.end, wall.start], np.repeat(heights, 2)])
        alike.setdefault(replace(wall, start=(0, 0), end=(0, 0)), []).append(corners[[[0, 1, 2], [0, 2, 3]]])
    return [mesh_of(kind, np.concatenate(pieces)) for kind, pieces in alike.items()]


def mesh_of(wall: Wall, triangles: np.ndarray) -> Mesh:
    """Some triangles as a sheet that has a wall's layer, material and thickness."""
    return Mesh(
        triangles,
        wall.layer,
        wall.material,
        sheet=True,
        thickness=wall.thickness,
        is_middle_line=True,
        is_measured=wall.constants is None,
        constants=wall.constants,
    )


def _slab(outline: shapely.Geometry, z: float, name: str, constants: Material | None = None) -> Mesh:
    triangles = level_triangles(outline, z)
    return Mesh(triangles, name, constants.name if constants else "concrete", sheet=True, constants=constants)

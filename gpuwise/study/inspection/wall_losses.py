"""What each kind of wall and obstacle costs a signal, as rows for a planner to judge."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.radio.foliage import at_frequency
from gpuwise.radio.materials import BUILDING_INTERIOR, Material
from gpuwise.radio.slab import Slab, core_of, normal_loss_db
from gpuwise.scene.geometry.blocks import is_wall
from gpuwise.scene.scene import Scene

WALL_HEADER = ("Kind", "Made of", "Thickness", "Area", "Head-on loss")
OBSTACLE_HEADER = ("Obstacle", "Made of", "Count", "Footprint", "Loss")
# This many kinds get a row each. The smaller ones share a row for each main material.
_MOST_KINDS = 15
# Thicknesses that round to the same multiple of this, in metres, are one kind.
_THICKNESS_STEP = 0.005
# No signal is left after this many dB, so the exact figure says nothing.
_OPAQUE_DB = 200.0


class _WallFaces(NamedTuple):
    """All the faces of one slab in one position, with the area of one side."""

    kind: str
    slab: Slab
    area: float
    loss_db: float

    @property
    def thickness(self) -> float:
        return sum(layer.thickness for layer in self.slab)

    @property
    def made_of(self) -> str:
        """The layers' materials, in an order that is the same from either side."""
        names = [layer.material.name for layer in self.slab]
        return " + ".join(min(names, names[::-1]))


def wall_rows(scene: Scene, frequency: float) -> list[list[str]]:
    """A row under `WALL_HEADER` for each kind of wall or slab, the largest area first."""
    kinds: dict[tuple[str, str, int], list[_WallFaces]] = {}
    for wall in _walls(scene, frequency):
        kinds.setdefault((wall.kind, wall.made_of, round(wall.thickness / _THICKNESS_STEP)), []).append(wall)
    ranked = sorted(kinds.values(), key=lambda walls: -_area(walls))
    rows = [_row(walls[0].kind, walls[0].made_of, walls) for walls in ranked[:_MOST_KINDS]]
    others: dict[str, list[_WallFaces]] = {}
    for walls in ranked[_MOST_KINDS:]:
        others.setdefault(core_of(walls[0].slab).name, []).extend(walls)
    for name, walls in sorted(others.items(), key=lambda item: -_area(item[1])):
        rows.append(_row("others", f"mainly {name}", walls))
    return rows


def obstacle_rows(scene: Scene, frequency: float) -> list[list[str]]:
    """Rows under `OBSTACLE_HEADER`: racks, shelves and columns, and then other bodies that absorb by the metre."""
    kinds: dict[tuple[bool, Slab], list[shapely.Polygon]] = {}
    for obstacle in scene.surfaces.obstacles:
        part = scene.parts[obstacle.part]
        if not is_wall(part):
            kinds.setdefault((part.role == "obstacle", part.slab), []).append(obstacle.prism.outline)
    rows = []
    listed: Counter[Material] = Counter()
    for (is_rack, slab), outlines in kinds.items():
        material = core_of(slab)
        listed[material] += len(outlines)
        if material.has_stated_loss:
            loss = _stated_loss(material.in_band(frequency))
        elif is_rack:
            loss = "that of its faces, above"
        else:
            part = next(part for part in scene.parts if part.slab == slab)
            widths = shapely.length(shapely.minimum_width(outlines)).tolist()
            loss = _losses([normal_loss_db(part.solid(width, reverse=False), frequency) for width in widths])
        footprint = _square_metres(float(shapely.area(outlines).sum()))
        rows.append(["racks or shelves" if is_rack else "columns", material.name, str(len(outlines)), footprint, loss])
    for material, count in Counter(stand.material for stand in scene.woods).items():
        listed[material] += count
        area = _square_metres(sum(stand.outline.area for stand in scene.woods if stand.material == material))
        rows.append(
            ["woods or trees", material.name, str(count), area, _stated_loss(at_frequency(material, frequency))]
        )
    for material, count in (Counter(scene.surfaces.volumes.materials) - listed).items():
        kind = "insides of buildings" if material.name == BUILDING_INTERIOR.name else "volumes"
        rows.append([kind, material.name, str(count), "", _stated_loss(material.in_band(frequency))])
    return rows


def _walls(scene: Scene, frequency: float) -> list[_WallFaces]:
    surfaces = scene.surfaces
    facets = surfaces.facets
    is_envelope = np.array([part.role == "obstacle" and part.slab[0].material.has_stated_loss for part in scene.parts])
    one_side = surfaces.one_sided_area * ~is_envelope[facets.part]
    walls = []
    for kind, chosen in (("wall", ~facets.is_lying), ("floor or roof", facets.is_lying)):
        areas = np.bincount(surfaces.slab[chosen], one_side[chosen], len(surfaces.slabs))
        for index in np.flatnonzero(areas):
            slab = surfaces.slabs[index]
            walls.append(_WallFaces(kind, slab, float(areas[index]), normal_loss_db(slab, frequency)))
    return walls


def _area(walls: Sequence[_WallFaces]) -> float:
    return sum(wall.area for wall in walls)


def _row(kind: str, made_of: str, walls: Sequence[_WallFaces]) -> list[str]:
    thickness = _span([wall.thickness * 1000 for wall in walls], decimals=0)
    return [kind, made_of, f"{thickness} mm", _square_metres(_area(walls)), _losses([wall.loss_db for wall in walls])]


def _square_metres(area: float) -> str:
    return f"{area:,.0f} m2" if area >= 10 else f"{area:.1f} m2"


def _losses(losses_db: Sequence[float]) -> str:
    if min(losses_db) > _OPAQUE_DB:
        return "opaque"
    if max(losses_db) > _OPAQUE_DB:
        return f"{min(losses_db):z.1f} dB to opaque"
    return f"{_span(losses_db, decimals=1)} dB"


def _span(values: Sequence[float], *, decimals: int) -> str:
    low, high = (f"{value:z.{decimals}f}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _stated_loss(material: Material) -> str:
    if material.limit_db:
        return f"{material.loss_db_per_m:.2f} dB/m, up to {material.limit_db:.0f} dB"
    stated = ((material.loss_db, "dB a crossing"), (material.loss_db_per_m, "dB/m"))
    return " + ".join(f"{value:g} {unit}" for value, unit in stated if value is not None)

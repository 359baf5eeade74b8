"""A loaded model, in metres with Z up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuwise.building.model import AccessPoint, Building, Storey, Underlay
from gpuwise.geometry.georeference import Georeference
from gpuwise.model.parts import Part
from gpuwise.model.raw import Absorber, Space
from gpuwise.radio.clutter import Clutter
from gpuwise.radio.materials import BUILDING_INTERIOR
from gpuwise.radio.slab import describe_slab
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.geometry.sections import Sections
from gpuwise.scene.geometry.solids import Surfaces
from gpuwise.scene.geometry.wedges import Wedges, find_wedges
from gpuwise.scene.materials.absorbers import TreeStand
from gpuwise.scene.receivers.ground_model import GroundModel


class MaterialUse(NamedTuple):
    """A name in the model, what it was taken for and why, and the area of its faces in square metres."""

    name: str
    material: str
    reason: str
    matched: bool
    area: float


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """What `load_scene` returns.

    Its public attributes are `bounds`, `units`, `up`, `outdoor`, `floors`, `materials`, `notes` and `warnings`.
    Floors go from the lowest up, and an outdoor scene has none.
    The warnings are those of the notes that say why the reading may be wrong.
    """

    source: str
    options: Mapping[str, Any]
    files: Mapping[Path, str]
    bounds: np.ndarray
    triangle_count: int
    units: str
    up: str
    outdoor: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    parts: tuple[Part, ...]
    part_areas: np.ndarray
    surfaces: Surfaces
    storeys: tuple[tuple[str, float], ...]
    spaces: tuple[Space, ...]
    floors: tuple[Floor, ...]
    georeference: Georeference | None
    clutter: Clutter
    woods: tuple[TreeStand, ...] = ()
    interior_db_per_m: float = BUILDING_INTERIOR.loss_db_per_m or 0.0
    # What the walls are that name no material.
    unnamed_walls: str = "masonry"
    # Of a floor plan, with its storey for each floor. A 3D model has neither.
    building: Building | None = None
    drawn_storeys: tuple[Storey, ...] = ()
    # Those of a planner's project.
    access_points: tuple[AccessPoint, ...] = ()
    absorbers: tuple[Absorber, ...] = ()

    def __repr__(self) -> str:
        size = " x ".join(f"{length:.1f}" for length in self.bounds[1] - self.bounds[0])
        return f"<Scene {self.source}: {size} m, {self.triangle_count:,} triangles>"

    def warned_of(self, warnings: Sequence[str]) -> "Scene":
        return replace(self, notes=(*self.notes, *warnings), warnings=(*self.warnings, *warnings))

    @property
    def underlays(self) -> tuple[Underlay | None, ...]:
        """Each floor's original drawing, if it has one."""
        return tuple(storey.underlay for storey in self.drawn_storeys) or (None,) * len(self.floors)

    def stated_ceiling(self, level: float) -> float:
        """The z of the ceiling of a floor plan's storey, or infinity. The sheet over it is its slab's top."""
        drawn = [floor for floor in self.floors if self.building and floor.level <= level]
        return drawn[-1].level + drawn[-1].headroom if drawn else math.inf

    @cached_property
    def wedges(self) -> Wedges:
        return find_wedges(self.surfaces)

    @cached_property
    def ground_model(self) -> GroundModel:
        return GroundModel(self.surfaces.facets, self.parts)

    @cached_property
    def paving(self) -> np.ndarray | None:
        """Outdoors, whether each facet lies on the ground or stands in for it."""
        return self.ground_model.paving() if self.outdoor else None

    @cached_property
    def sections(self) -> Sections:
        widths = np.array([part.drawn_width for part in self.parts])
        return Sections(self.surfaces, widths[self.surfaces.facets.part])

    @cached_property
    def materials(self) -> tuple[MaterialUse, ...]:
        """Every name in the model with its match, the largest area first."""
        areas: dict[tuple[str, str, str, bool], float] = {}
        for part, area in zip(self.parts, self.part_areas.tolist(), strict=True):
            taken = describe_slab(part.slab) if len(part.slab) > 1 else part.slab[0].material.name
            key = (part.label, "ignored" if part.role == "ignored" else taken, part.reason, part.matched)
            areas[key] = areas.get(key, 0) + area
        uses = [MaterialUse(*key, area) for key, area in areas.items() if area]
        return tuple(sorted(uses, key=lambda use: -use.area))

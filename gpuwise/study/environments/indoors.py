"""A building: receivers over its floors, and stations under its ceilings."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, TALLEST_COUNTER, THICKEST_SLAB
from gpuwise.core.errors import InputError
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import grown
from gpuwise.placement.convergence import Convergence
from gpuwise.placement.variables import Region
from gpuwise.result.rooms import Room
from gpuwise.scene.floors.floor import part_at
from gpuwise.scene.receivers.grid import Grid, choose_floors, indoor_grid
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.ceilings import STAND_OFF, faces_above
from gpuwise.study.environments.common import Defaults, FloorLabel, Installation, Limits
from gpuwise.study.environments.indoor_mounts import IndoorMounts
from gpuwise.study.environments.installation import installations
from gpuwise.study.environments.rooms import Rooms
from gpuwise.study.request.plan import Plan
from gpuwise.study.request.sites import ListedSite

# A plan shows the walls at this many metres over the floor.
_PLAN_HEIGHT = 1.2
# A station on or in a wall is up to this many metres from its floor in plan, or outside the model's box.
_BESIDE_A_FLOOR = 0.5
_ON_THE_FACADE = 1.0
# One that is less than this many metres within a solid lies on its face.
_ON_A_FACE = 0.005


class Indoors:
    is_cellular = False
    defaults = Defaults(
        frequency=5.2e9,
        power_dbm=20.0,
        threshold_dbm=-67.0,
        diffraction=False,
        scattering=False,
        spacing=1.0,
        receiver_height=1.2,
    )
    # A trace takes some milliseconds, so a quarter of a point is worth a few hundred.
    convergence = Convergence(improvement=0.0025, shortest=100, longest=250)
    lattice_sites = 2000

    def __init__(self, scene: Scene, plan: Plan) -> None:
        self._scene = scene
        self._floor = plan.floor
        self._height = plan.height
        self._mount = plan.mount
        self._rooms = Rooms(scene)

    @property
    def unused_keys(self) -> Mapping[str, str]:
        keys = ("entry_loss_db",) if self._mount in ("ceiling", "wall") else ("mount", "entry_loss_db")
        return dict.fromkeys(keys, "the model is read as indoors (--outdoor overrides)")

    @cached_property
    def _chosen(self) -> list[int]:
        return choose_floors(self._scene, self._floor)

    def receivers(self, spacing: float, height: float) -> Grid:
        return indoor_grid(self._scene, self._chosen, spacing, height)

    def receivers_in(self, zone: Prism, xy: np.ndarray, height: float) -> np.ndarray:
        levels = [floor.level + height for floor in self._scene.floors]
        levels = [z for z in levels if zone.reaches(z, z)] or [(zone.bottom + zone.top) / 2]
        return np.vstack([np.column_stack([xy, np.full(len(xy), z)]) for z in levels])

    def span_of(self, floor: int | str) -> Limits:
        """The heights from a floor's lowest part up to the next floor's."""
        own = self._scene.floors[choose_floors(self._scene, floor)[0]]
        above = [other.parts[0].level for other in self._scene.floors if other.level > own.level + HEADROOM]
        return own.parts[0].level, min(above, default=math.inf) - 0.01

    def mounts(self, z: Limits | None, *, z_is_free: bool = False) -> list[Region]:
        mounts = IndoorMounts(self._scene, self._height, on_walls=self._mount == "wall")
        return [
            region
            for floor in (self._scene.floors[index] for index in self._chosen)
            for part in floor.parts
            for region in mounts.over(floor, part, z, z_is_free=z_is_free)
        ]

    def height_of(self, site: ListedSite) -> float:
        if len(self._chosen) > 1:
            raise InputError(f"{site.where}: the building has several floors, so each site needs its z. Add it.")
        part = part_at(self._scene.floors[self._chosen[0]], site.x, site.y)
        height = self._height if site.height is None else site.height
        if height is not None:
            return part.level + height
        z = part.level + TALLEST_COUNTER
        ceiling = z + float(faces_above(self._scene, np.array([[site.x, site.y, z]]))[1][0])
        ceiling = min(ceiling, self._scene.stated_ceiling(part.level))
        is_ceiling = part.level + HEADROOM < ceiling < math.inf
        return (ceiling if is_ceiling else part.level + part.headroom) - STAND_OFF

    def search_step(self, spacing: float) -> float:
        return 1.0

    def floors_of(self, points: np.ndarray) -> np.ndarray:
        """The highest floor under each point. Where levels are split, it is the level at that place that counts."""
        below = np.zeros(len(points), dtype=np.int64)
        over = np.full(len(points), -1)
        places = shapely.points(points[:, :2])
        for index, floor in enumerate(self._scene.floors):
            below[points[:, 2] >= floor.parts[0].level] = index
            for part in floor.parts:
                shapely.prepare(part.outline)
                near = shapely.dwithin(part.outline, places, _BESIDE_A_FLOOR)
                over[near & (points[:, 2] >= part.level)] = index
        return np.where(over >= 0, over, below)

    def height_over_floor(self, position: np.ndarray) -> float:
        floor = self._scene.floors[self.floors_of(position[None])[0]]
        return float(position[2] - part_at(floor, *position[:2]).level)

    def warning_about(self, position: np.ndarray) -> str:
        low, high = self._scene.bounds
        if ((position < low - _ON_THE_FACADE) | (position > high + _ON_THE_FACADE)).any():
            return f"is outside the model, which spans {low.round(1)} to {high.round(1)}. Check its coordinates."
        if slab := self._slab_around(position):
            return f"is inside the slab from {slab[0]:.4g} to {slab[1]:.4g} m. Hang it under the ceiling."
        solids = self._scene.sections.blocked(position[2], position[2])
        if grown(solids, -_ON_A_FACE).contains(shapely.Point(position[:2])):
            return "is inside a wall, a column or a rack. Move it into the room."
        return ""

    def _slab_around(self, position: np.ndarray) -> Limits | None:
        """The bottom and the top of the level solid that a point is in."""
        surfaces = self._scene.surfaces
        origin = position[None] - surfaces.facets.centre
        _, above, distance = surfaces.facets.hits(origin, np.array([0, 0, 1.0]), THICKEST_SLAB)
        thickness = surfaces.depth[above] * surfaces.facets.normal[above, 2]
        within = np.flatnonzero((distance > _ON_A_FACE) & (distance < thickness - _ON_A_FACE))
        if not len(within):
            return None
        top = float(position[2] + distance[within[0]])
        return top - float(thickness[within[0]]), top

    def installations(self, positions: np.ndarray) -> list[Installation]:
        return installations(self._scene, self._rooms, positions, self.floors_of(positions))

    def rooms(self, floor: int) -> list[Room]:
        return self._rooms.on(floor)

    def label(self, floor: int, grid: Grid) -> FloorLabel:
        own = self._scene.floors[floor]
        return FloorLabel(own.name, own.level, own.area)

    def walls(self, floor: int) -> tuple[np.ndarray, np.ndarray]:
        if not self._scene.floors:
            return np.zeros(0, dtype=np.int64), np.zeros((0, 4, 2))
        heights = [part.level + _PLAN_HEIGHT for part in self._scene.floors[floor].parts]
        cuts = [self._scene.sections.walls(z, z) for z in heights]
        facets = np.concatenate([facets for facets, _ in cuts])
        outlines = np.concatenate([outlines for _, outlines in cuts])
        first = np.sort(np.unique(outlines.round(3).reshape(-1, 8), axis=0, return_index=True)[1])
        return facets[first], outlines[first]

    def plan_hints(self) -> tuple[str, str]:
        floors = self._scene.floors
        listed = ", ".join(f"{i} = {' '.join(floor.name.split())}" for i, floor in enumerate(floors))
        (west, south), (east, north) = self._scene.bounds[:, :2].round(1).tolist()
        return (
            f"# floor = 0                  # only this one: {listed}\n"
            '# mount = "ceiling"          # or "wall"\n'
            "# height = 2.4               # metres over the floor; without it, stations are on the ceiling",
            "# If the floors are misread, state them all. Without an outline, a floor is what the walls enclose.\n"
            f"# [[floors]]\n# level = {floors[0].level if floors else 0:z.2f}\n"
            f"# outline = [[{west}, {south}], [{east}, {south}], [{east}, {north}], [{west}, {north}]]\n\n",
        )

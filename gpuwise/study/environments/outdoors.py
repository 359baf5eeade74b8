"""A campus: receivers over the ground, and stations on roofs or masts."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import shapely

from gpuwise.core.errors import InputError
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import grown, without
from gpuwise.placement.convergence import Convergence
from gpuwise.placement.variables import Region
from gpuwise.result.rooms import Room
from gpuwise.scene.receivers.grid import Grid, outdoor_bounds, outdoor_grid
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.common import Defaults, FloorLabel, Installation, Limits
from gpuwise.study.request.plan import Plan
from gpuwise.study.request.sites import ListedSite

# The grid takes the finest of these spacings, in metres, that keeps to about this many cells.
_SPACINGS = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)
_MOST_CELLS = 30_000
# The usual heights of a pole on a roof and of a mast on the ground, in metres.
_USUAL_HEIGHT = {"roof": 3.0, "mast": 15.0}
# A pole stands this many metres within the roof's edge, and a mast that far from any building.
_WITHIN_THE_EDGE = 0.5
_FROM_A_BUILDING = 1.0
# A station that is less than this many metres under the ground lies on it.
_ON_THE_GROUND = 0.005


class Outdoors:
    # A trace takes up to fifty times as long as indoors, so it must bring more.
    convergence = Convergence(improvement=0.01, shortest=35, longest=35)
    lattice_sites = 400

    is_cellular = True

    def __init__(self, scene: Scene, plan: Plan) -> None:
        self._scene = scene
        self._mount = plan.mount
        self._height = plan.height
        self._entry_loss_db = plan.entry_loss_db
        if plan.mount not in _USUAL_HEIGHT:
            raise InputError(
                f"{scene.source} is an outdoor model, which has no {plan.mount} mounts. "
                "Use roof or mast, or pass --indoor."
            )
        if plan.floor is not None:
            self.span_of(plan.floor)

    @cached_property
    def defaults(self) -> Defaults:
        area = shapely.box(*outdoor_bounds(self._scene)).area
        spacing = next((each for each in _SPACINGS if area <= _MOST_CELLS * each**2), _SPACINGS[-1])
        return Defaults(
            frequency=3.5e9,
            power_dbm=43.0,
            threshold_dbm=-95.0,
            diffraction=True,
            scattering=True,
            spacing=spacing,
            receiver_height=1.5,
        )

    @property
    def unused_keys(self) -> Mapping[str, str]:
        return {"furnished": "the model is read as outdoors (--indoor overrides)"}

    def _ground(self, xy: np.ndarray) -> np.ndarray:
        return self._scene.ground_model.heights(xy).ground

    def receivers(self, spacing: float, height: float) -> Grid:
        return outdoor_grid(self._scene, spacing, height, self._entry_loss_db)

    def receivers_in(self, zone: Prism, xy: np.ndarray, height: float) -> np.ndarray:
        if np.isfinite(zone.bottom):
            return np.column_stack([xy, np.full(len(xy), (zone.bottom + zone.top) / 2)])
        return np.column_stack([xy, self._ground(xy) + height])

    def span_of(self, floor: int | str) -> Limits:
        raise InputError(
            f"{self._scene.source} is an outdoor model, which has no floors. Leave floor out, or pass --indoor."
        )

    def mounts(self, z: Limits | None, *, z_is_free: bool = False) -> list[Region]:
        ground_model = self._scene.ground_model
        if self._mount == "mast":
            area = without(shapely.box(*outdoor_bounds(self._scene)), grown(ground_model.roofs, _FROM_A_BUILDING))
        elif ground_model.roofs.is_empty:
            raise InputError(f"{self._scene.source} has no roofs to stand on. Pass --mount mast, or --sites.")
        else:
            area = grown(ground_model.roofs, -_WITHIN_THE_EDGE)
        if z is not None:
            return [Region(without(area, self._scene.sections.shadow(z[0], self._scene.bounds[1, 2])), *z)]
        height = self._height or _USUAL_HEIGHT[self._mount]
        return [Region(area, height, height, lambda xy: ground_model.heights(xy).top)]

    def height_of(self, site: ListedSite) -> float:
        found = self._scene.ground_model.heights(np.array([[site.x, site.y]]))
        usual = self._height or _USUAL_HEIGHT["roof" if found.built[0] else "mast"]
        return float(found.top[0] + (usual if site.height is None else site.height))

    def search_step(self, spacing: float) -> float:
        return spacing

    def floors_of(self, points: np.ndarray) -> np.ndarray:
        return np.zeros(len(points), dtype=np.int64)

    def height_over_floor(self, position: np.ndarray) -> float:
        return float(position[2] - self._ground(position[None, :2])[0])

    def warning_about(self, position: np.ndarray) -> str:
        depth = -self.height_over_floor(position)
        if depth <= _ON_THE_GROUND:
            return ""
        ground = position[2] + depth
        return (
            f"is {depth:.3g} m under the ground, which is at z = {ground:g}. "
            f"If {position[2]:g} is its height over the ground, give z = {ground + position[2]:g}."
        )

    def installations(self, positions: np.ndarray) -> list[Installation]:
        on_roofs = self._scene.ground_model.heights(positions[:, :2]).built
        return [Installation("roof" if on_roof else "mast") for on_roof in on_roofs]

    def rooms(self, floor: int) -> list[Room]:
        """The open ground, and the buildings if they hold receivers."""
        roofs = self._scene.ground_model.roofs
        ground = Room("", 0, without(shapely.box(*outdoor_bounds(self._scene)), roofs))
        return [ground] if self._entry_loss_db is None else [ground, Room("", 0, roofs)]

    def label(self, floor: int, grid: Grid) -> FloorLabel:
        return FloorLabel("Ground", float(np.median(grid.points[:, 2])), len(grid.points) * grid.spacing**2)

    def walls(self, floor: int) -> tuple[np.ndarray, np.ndarray]:
        index, lines = self._scene.sections.lines(-1e9, 1e9)
        return index, np.concatenate([lines, lines[:, ::-1]], axis=1)

    def plan_hints(self) -> tuple[str, str]:
        return (
            '# mount = "roof"             # or "mast", on the ground\n'
            "# height = 3.0               # metres over the roof or the ground\n"
            "# entry_loss_db = 15         # puts receivers inside the buildings too",
            "",
        )

"""Receivers: the centres of a square grid's cells, over the floors or over the ground."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gpuwise.core.dimensions import TALLEST_COUNTER
from gpuwise.core.errors import InputError
from gpuwise.geometry.shapes import grown, merged, union, without
from gpuwise.scene.floors.floor import Floor, FloorPart
from gpuwise.scene.receivers.building_entry import EntryPaths, wall_points
from gpuwise.scene.scene import Scene

MAX_CELLS = 10_000_000
# The ground is covered this many metres beyond the outermost buildings.
_MARGIN = 20.0
# Nothing is put within this many metres of a level face.
_OFF_A_FACE = 0.02
# A pitched face from this many metres over a floor is its roof. A lower one may be the ramp itself.
_LOWEST_EAVES = 0.3


@dataclass(frozen=True)
class Grid:
    """The receivers, at (R, 3) `points`, each on the floor `floor[i]` of the scene (0 outdoors).

    Receivers inside hollow buildings take the signal from just outside the walls, by the ways in that `entries` hold.
    """

    spacing: float
    points: np.ndarray
    floor: np.ndarray
    entries: EntryPaths | None = None

    @property
    def traced(self) -> np.ndarray:
        """The (T, 3) points that the signal is traced to."""
        return self.points if self.entries is None else self.entries.probes

    def gains(self, traced_db: np.ndarray) -> np.ndarray:
        """(S, R) gains at the receivers, from the (S, T) gains at the traced points."""
        if self.entries is None:
            return traced_db
        return np.array([self.entries.best(row) for row in traced_db]).reshape(-1, len(self.points))

    def at_receivers(self, values: np.ndarray, traced_db: np.ndarray) -> np.ndarray:
        """Of (S, T) values, the (S, R) at the traced points that give the receivers those gains."""
        if self.entries is None:
            return values
        sources = [self.entries.probe[self.entries.best_ways(row)] for row in traced_db]
        return np.take_along_axis(values, np.array(sources), axis=1)


def choose_floors(scene: Scene, floor: int | str | None) -> list[int]:
    """The indices of all the floors, or of the one with this index or name."""
    if not scene.floors:
        raise InputError(
            f"{scene.source}: no floor was found to put receivers on. Look at it with gpuwise inspect, and try "
            "--units, --up or --outdoor."
        )
    if floor is None:
        return list(range(len(scene.floors)))
    text = str(floor).strip()
    if text.isdecimal() and int(text) < len(scene.floors):
        return [int(text)]
    if named := [i for i, each in enumerate(scene.floors) if each.name.casefold() == text.casefold()]:
        return named
    listed = ", ".join(f"{i} ({each.name})" for i, each in enumerate(scene.floors))
    raise InputError(f"{scene.source} has no floor '{floor}'. Use one of: {listed}.")


def cell_centres(origin: np.ndarray, bounds: tuple[float, ...], spacing: float, layers: int = 1) -> np.ndarray:
    """The (N, 2) centres, row by row, of the cells from `origin` that meet the bounds."""
    with np.errstate(over="ignore", invalid="ignore"):
        first = np.floor((np.array(bounds[:2]) - origin) / spacing)
        last = np.ceil((np.array(bounds[2:]) - origin) / spacing)
        cells = float(np.prod(last - first)) * layers
    if not cells <= MAX_CELLS:
        enough = math.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) * layers / MAX_CELLS)
        raise InputError(
            f"a spacing of {spacing:g} m makes {cells:.3g} receivers, and memory allows {MAX_CELLS:,}. "
            f"Use a spacing of at least {1.1 * enough:.2g} m."
        )
    x, y = (origin[axis] + (np.arange(first[axis], last[axis]) + 0.5) * spacing for axis in (0, 1))
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def open_area(scene: Scene, part: FloorPart, low: float, high: float, clearance: float = 0) -> shapely.Geometry:
    """Where a floor part is open from `low` to `high` metres over it, with nothing but furniture lower."""
    cuts = scene.sections
    bottom = part.level + low
    top = part.level + high
    hanging = cuts.shadow(min(bottom - _OFF_A_FACE, part.level + TALLEST_COUNTER), top + _OFF_A_FACE)
    eaves = cuts.shadow(part.level + _LOWEST_EAVES, top, cuts.pitched)
    free = without(part.outline, merged([hanging, eaves, cuts.blocked(bottom, top)]))
    return without(grown(free, -clearance), cuts.blocked(bottom, top, clearance)) if clearance else free


def indoor_grid(scene: Scene, floors: list[int], spacing: float, height: float) -> Grid:
    """The receivers at a height over some floors. All floors share one origin, so their cells line up."""
    origin = np.round(shapely.total_bounds([floor.outline for floor in scene.floors])[:2], 3)
    points = [
        _points_over(scene, floor, cell_centres(origin, floor.outline.bounds, spacing, len(floors)), height)
        for floor in (scene.floors[index] for index in floors)
    ]
    every = _check_and_round(np.concatenate(points), scene, spacing, height)
    return Grid(spacing, every, np.repeat(floors, [len(each) for each in points]))


def _points_over(scene: Scene, floor: Floor, xy: np.ndarray, height: float) -> np.ndarray:
    """Those of some places that are in the open air of a floor, each at a height over its own floor part."""
    open_air = [open_area(scene, part, height, height) for part in floor.parts]
    # A millimetre's margin decides alike, wherever the building stands, for points that lie on a wall's face.
    xy = xy[shapely.contains_xy(grown(union(open_air), -0.001), xy)]
    z = np.full(len(xy), floor.level + height)
    for part, area in zip(floor.parts, open_air, strict=True):
        if part.level != floor.level:
            z[shapely.contains_xy(grown(area, 0.005), xy)] = part.level + height
    return np.column_stack([xy, z])


def outdoor_bounds(scene: Scene) -> tuple[float, ...]:
    """West, south, east and north of the ground to cover: the buildings and a margin, within the model."""
    low = scene.ground_model.bounds[0, :2] - _MARGIN
    high = scene.ground_model.bounds[1, :2] + _MARGIN
    if scene.ground_model.has_ground:
        low = np.maximum(low, scene.bounds[0, :2])
        high = np.minimum(high, scene.bounds[1, :2])
    return (*low.tolist(), *high.tolist())


def outdoor_grid(scene: Scene, spacing: float, height: float, entry_loss_db: float | None) -> Grid:
    """The receivers at a height over the open ground, and with an entry loss inside the buildings too."""
    bounds = outdoor_bounds(scene)
    origin = np.round(bounds[:2], 3)
    xy = cell_centres(origin, bounds, spacing)
    found = scene.ground_model.heights(xy)
    keep = found.mapped & (~found.built | (entry_loss_db is not None))
    points = _check_and_round(np.column_stack([xy, found.ground + height])[keep], scene, spacing, height)
    grid = Grid(spacing, points, np.zeros(len(points), dtype=np.int64))
    # A building with floors inside is traced as it is. A hollow one takes the signal from just outside its walls.
    hollow = np.flatnonzero((found.built & (found.layers <= 1))[keep])
    if entry_loss_db is None or not len(hollow):
        return grid
    return replace(grid, entries=_find_entry_paths(scene, points, hollow, height, entry_loss_db))


def _find_entry_paths(
    scene: Scene, points: np.ndarray, hollow: np.ndarray, height: float, entry_loss_db: float
) -> EntryPaths:
    """The ways to each receiver: its own place if it is in the open, and else the points round its building."""
    buildings = wall_points(scene.ground_model.roofs, points[:, :2], hollow)
    in_the_open = np.setdiff1d(np.arange(len(points)), hollow)
    counts = np.ones(len(points), dtype=np.int64)
    for building in buildings:
        counts[building.receivers] = len(building.xy)
    first = np.cumsum(counts) - counts
    probe = np.zeros(counts.sum(), dtype=np.int64)
    loss_db = np.zeros(counts.sum(), dtype=np.float32)
    probe[first[in_the_open]] = np.arange(len(in_the_open))
    taken = len(in_the_open)
    for building in buildings:
        steps = np.arange(len(building.xy))
        ways = first[building.receivers, None] + steps
        probe[ways] = taken + steps
        loss_db[ways] = entry_loss_db + scene.interior_db_per_m * building.depths(points[:, :2])
        taken += len(steps)
    xy = np.concatenate([building.xy for building in buildings])
    at_walls = np.column_stack([xy, scene.ground_model.heights(xy).ground + height])
    return EntryPaths(np.concatenate([points[in_the_open], at_walls]), first, probe, loss_db)


def _check_and_round(points: np.ndarray, scene: Scene, spacing: float, height: float) -> np.ndarray:
    """The points rounded to a micrometre. Refuse a grid that has none."""
    if not len(points):
        raise InputError(
            f"{scene.source}: no receiver fits at a spacing of {spacing:g} m and a height of {height:g} m. "
            "Lower the spacing or the receiver height."
        )
    return np.round(points, 6)

"""The stations that a search places: what may vary about each, and where it may stand."""

import math
from dataclasses import replace
from pathlib import Path

import shapely

from gpuwise.core.errors import InputError
from gpuwise.placement.problem import NO_BUDGET
from gpuwise.placement.variables import Region, StationKind
from gpuwise.radio.antennas.patterns import is_directional
from gpuwise.radio.station import Station
from gpuwise.study.environments.common import Limits
from gpuwise.study.request.plan import POWER_RANGE_DB, Movable, NewStation, Plan, StationType
from gpuwise.study.request.sites import read_sites
from gpuwise.study.resolve.radio import Position, or_default
from gpuwise.study.study import Placing, Slot, Study

# Unless it has bounds, a free tilt runs from level to this many degrees down.
_STEEPEST_TILT = 30.0
_ANYWHERE = (-1e9, 1e9)


def placing_of(plan: Plan, study: Study) -> Placing:
    """What a plan asks a search to place, and the search's settings."""
    kinds = _Kinds(plan, study)
    slots = tuple(
        Slot(name=each.name, kind=kinds.of_station(each), start=each.position or ()) for each in plan.new_stations
    )
    kinds.check_enough_sites(slots)
    types = () if slots else tuple(kinds.of_type(each) for each in plan.types or [StationType()])
    return Placing(
        slots=slots,
        types=types,
        is_priced=bool(plan.types),
        max_stations=plan.max_stations,
        method=plan.method,
        seed=plan.seed,
        starts=plan.starts,
        restarts=plan.restarts,
        max_evaluations=or_default(plan.max_evaluations, NO_BUDGET),
        budget_was_asked=plan.max_evaluations is not None,
        wants_bound=plan.bound,
        time_limit=or_default(plan.time_limit, math.inf),
    )


class _Kinds:
    """Makes the kinds of station in a plan, finding the regions for each range of heights only once."""

    def __init__(self, plan: Plan, study: Study) -> None:
        self._study = study
        self._sites_file = plan.sites
        self._listed = self._read_listed(Path(plan.sites)) if plan.sites else []
        self._regions: dict[tuple[Limits | None, bool], list[Region]] = {}
        self._known: dict[str, StationKind] = {}

    def _read_listed(self, path: Path) -> list[Region]:
        regions = []
        for site in read_sites(path, self._study.scene):
            z = round(self._study.environment.height_of(site) if site.z is None else site.z, 3)
            regions.append(Region(shapely.Point(round(site.x, 3), round(site.y, 3)), z, z))
        return regions

    def check_enough_sites(self, slots: tuple[Slot, ...]) -> None:
        count = sum(slot.kind.listed for slot in slots)
        sites = len({(region.area, region.low) for region in self._listed})
        if self._listed and count > sites:
            raise InputError(
                f"{self._sites_file} lists {sites} sites, and each takes one of the {count} stations. "
                "Add sites, or place fewer stations."
            )

    def of_station(self, station: NewStation) -> StationKind:
        """A station's kind. Those that differ only in name and start share one, and its candidate sites."""
        is_free = station.vary is None or {"x", "y", "z"} <= {*station.vary, *station.bounds}
        key = station.model_dump_json(exclude={"position", "name"} if is_free else set())
        if key not in self._known:
            kind = self._kind(station, station.position)
            self._known[key] = replace(kind, template=replace(kind.template, name=""))
        return self._known[key]

    def of_type(self, station_type: StationType) -> StationKind:
        return replace(self._kind(station_type, None), price=station_type.price)

    def _kind(self, movable: Movable, position: Position | None) -> StationKind:
        study = self._study
        template = study.radio.station(movable, position)
        label = template.name or "a station"
        vary = _free_variables(movable, template)
        if position is None and not {"x", "y"} <= vary:
            raise InputError(
                f"{label} has no position, and x or y isn't free. Give it a position, or add them to vary."
            )
        bounds = _bounds(movable, template, vary)
        if position is not None:
            bounds |= {name: (value, value) for name, value in zip("xyz", position, strict=True) if name not in vary}
        named = {*(movable.vary or ()), *movable.bounds}
        regions = [region for region in self._within(bounds, z_is_free="z" in named) if not region.area.is_empty]
        if "azimuth" in named or not is_directional(template.antenna):
            regions = [replace(region, azimuth_at=None) if region.azimuth_at else region for region in regions]
        elif any(region.azimuth_at for region in regions):
            bounds.pop("azimuth", None)
        if not regions:
            raise InputError(
                f"{study.scene.source}: there is no room for {label} within its bounds and height. Widen or lower them."
            )
        shapely.prepare([region.area for region in regions])
        return StationKind(template, bounds, regions, metre=study.environment.search_step(study.receivers.spacing))

    def _within(self, bounds: dict[str, Limits], *, z_is_free: bool) -> list[Region]:
        west, east = bounds.get("x", _ANYWHERE)
        south, north = bounds.get("y", _ANYWHERE)
        window = shapely.convex_hull(shapely.multipoints([(west, south), (west, north), (east, north), (east, south)]))
        z = bounds.get("z")
        if window.geom_type == "Point" and z is not None and z[0] == z[1]:
            return [Region(window, *z)]  # A place that is given whole is taken as it is.
        regions = self._mounts(z, z_is_free=z_is_free)
        if "x" in bounds or "y" in bounds:
            regions = [replace(region, area=region.area.intersection(window)) for region in regions]
        return regions

    def _mounts(self, z: Limits | None, *, z_is_free: bool) -> list[Region]:
        if self._listed:
            return [region for region in self._listed if z is None or z[0] <= region.low <= z[1]]
        key = (z, z_is_free)
        if key not in self._regions:
            self._regions[key] = self._study.environment.mounts(z, z_is_free=z_is_free)
        return self._regions[key]


def _free_variables(movable: Movable, template: Station) -> set[str]:
    usual = ["x", "y", "z", "azimuth"] if is_directional(template.antenna) else ["x", "y", "z"]
    return {*(usual if movable.vary is None else movable.vary), *movable.bounds}


def _bounds(movable: Movable, template: Station, vary: set[str]) -> dict[str, Limits]:
    usual = {
        "power_dbm": (template.power_dbm - POWER_RANGE_DB, template.power_dbm),
        "azimuth": (0.0, 360.0),
        "tilt": (0.0, _STEEPEST_TILT),
    }
    stated = {str(name): limits for name, limits in movable.bounds.items()}
    return {name: limits for name, limits in (usual | stated).items() if name in vary}

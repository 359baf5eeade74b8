"""A regular lattice of the sites that stations may take, which is what a bound is proved over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.placement.constraints import Constraints
from gpuwise.placement.variables import AZIMUTH, POWER, TILT, Region, Site, StationKind, Z

# A free azimuth takes a value about every this many degrees, which is a sector antenna's width.
_AIM_STEP = 60.0
# No lattice is finer than this share of the search's own metre. Nobody hangs a station more exactly.
_FINEST = 0.2
# A lattice with too few sites is tried again at this share of its spacing.
_FINER = 0.95
_POINT, _LINE, _AREA = range(3)


@dataclass(frozen=True)
class Lattice:
    """The sites of a lattice, and its layout in words."""

    sites: list[Site]
    description: str


def lattice_of(kinds: Sequence[StationKind], constraints: Constraints, least_sites: int) -> Lattice:
    """The widest lattice that has `least_sites`, or else the finest. Single places, as on a list, are all taken."""
    areas = {(kind, region): constraints.permitted(region) for kind in kinds for region in kind.regions}
    areas = {key: area for key, area in areas.items() if not area.is_empty}
    finest = _two_digits(_FINEST * min(kind.metre for kind in kinds))
    spacing = max(_two_digits(_first_spacing(areas, least_sites)), finest)
    while True:
        sites = [site for (kind, region), area in areas.items() for site in _sites_in(kind, region, area, spacing)]
        sites = _allowed(list({(site.kind, site.station): site for site in sites}.values()), constraints)
        if len(sites) >= least_sites or spacing <= finest or _dimension(areas) == _POINT:
            return Lattice(sites, _described(areas, spacing))
        spacing = max(_two_digits(_FINER * spacing), finest)


def _two_digits(spacing: float) -> float:
    """Round a spacing to two digits, so that the one which a result names is the very one that was used."""
    return float(f"{spacing:.2g}")


Areas = dict[tuple[StationKind, Region], shapely.Geometry]


def _dimension(areas: Areas) -> int:
    return max((int(shapely.get_dimensions(area)) for area in areas.values()), default=_POINT)


def _first_spacing(areas: Areas, count: int) -> float:
    """The s at which area / s^2 + length / s comes to `count`."""
    surface = sum(len(_aims(*key)) * area.area for key, area in areas.items())
    length = sum(len(_aims(*key)) * area.length for key, area in areas.items() if not area.area)
    return float(length + math.sqrt(length**2 + 4 * count * surface)) / (2 * count)


def _aims(kind: StationKind, region: Region) -> np.ndarray:
    low, high = kind.limits(region)[:, AZIMUTH]
    if high - low >= 360:
        return np.asarray(np.arange(low, low + 360, _AIM_STEP))
    return np.linspace(low, high, math.ceil((high - low) / _AIM_STEP) + 1)


def _sites_in(kind: StationKind, region: Region, area: shapely.Geometry, spacing: float) -> list[Site]:
    """The lattice's sites in one region: as high and as loud as the kind allows, at its given tilt."""
    places = _places(area, spacing)
    aims = _aims(kind, region)
    values = np.tile(kind.limits(region)[1], (len(places) * len(aims), 1))
    values[:, :Z] = places.repeat(len(aims), axis=0)
    values[:, AZIMUTH] = np.tile(aims, len(places))
    values[:, TILT] = kind.given[TILT]
    return kind.place(region, values)[0] if len(values) else []


def _places(area: shapely.Geometry, spacing: float) -> np.ndarray:
    if shapely.get_dimensions(area) == _POINT:
        return shapely.get_coordinates(area)
    if area.area:
        low, high = np.reshape(area.bounds, (2, 2))
        axes = [_centred(first, last, spacing) for first, last in zip(low, high, strict=True)]
        places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        shapely.prepare(area)
        return np.asarray(places[shapely.intersects_xy(area, places)])
    lines = [part for part in shapely.get_parts(area) if part.length]
    points = [shapely.line_interpolate_point(line, _centred(0, line.length, spacing)) for line in lines]
    return shapely.get_coordinates(np.concatenate(points))


def _centred(first: float, last: float, spacing: float) -> np.ndarray:
    steps = math.floor((last - first) / spacing)
    return (first + last) / 2 + spacing * (np.arange(steps + 1) - steps / 2)


def _allowed(sites: list[Site], constraints: Constraints) -> list[Site]:
    """The sites that break no zone. One that takes only some of a region's heights isn't cut from its area."""
    if not sites:
        return sites
    violations = constraints.of_zones(np.array([site.station.position for site in sites]))
    return [site for site, violation in zip(sites, violations, strict=True) if violation == 0]


def _described(areas: Areas, spacing: float) -> str:
    layouts = ("the given places", f"places {spacing:g} m apart along lines", f"a square lattice of {spacing:g} m")
    free = {variable for kind, region in areas for variable in kind.free(region).tolist()}
    settings = {
        Z: "at the greatest height",
        POWER: "at full power",
        AZIMUTH: f"with aims up to {_AIM_STEP:g} degrees apart",
        TILT: "at the given tilt",
    }
    return ", ".join([layouts[_dimension(areas)], *(text for name, text in settings.items() if name in free)])

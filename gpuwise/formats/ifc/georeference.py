"""Where an IFC model lies on the earth, by its map conversion."""

import importlib.util
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuwise.core.units import METRES_IN
from gpuwise.geometry.georeference import Georeference, georeference_from_grid

# A projection's own scale factor is well within this of 1. A larger departure is a change of unit.
_MOST_DISTORTION = 0.02
# Degrees by which a place may lie outside the area of its coordinate system: countries stretch a zone to their borders.
_AREA_MARGIN = 4.0
# A model within this many metres of a map's (0, 0) was never placed.
_UNPLACED = 1000.0
# A unit that is given as text, and is no metre with or without a prefix, is the first of these which it holds.
_UNIT_STEMS = {"survey": "usft", "foot": "ft", "feet": "ft", "inch": "in", "yard": "yd"}


class UnusableError(Exception):
    """Why a file's map conversion can't be used."""


@dataclass(frozen=True)
class _Conversion:
    """`offset` is in the map's unit, which is `map_unit` metres if stated. `axis` is the model's x axis on the map."""

    system: str
    map_unit: float | None
    offset: np.ndarray
    axis: np.ndarray
    scale: float
    stretch: np.ndarray


def georeference_of(file: Any, metres: float, centre: np.ndarray) -> Georeference | None:
    """The georeference, anchored at `centre` (x and y in metres), or None if the file has no map conversion."""
    stated = _stated(file)
    if stated is None:
        return None
    if importlib.util.find_spec("pyproj") is None:
        raise UnusableError("it needs pyproj: pip install 'gpuwise[geo]'")
    conversion = _conversion(*stated)
    system = _system(conversion.system)
    system_unit = system.axis_info[0].unit_conversion_factor
    # Exporters that state no unit give the offset in the map's own, or in the model's.
    for unit in [conversion.map_unit] if conversion.map_unit else [system_unit, metres]:
        if math.isclose(unit, system_unit, rel_tol=1e-5):  # Files say "foot" for the survey foot, too.
            unit = system_unit
        to_grid = _to_grid(conversion, unit, metres) @ _from_world_system(file, metres)
        place = to_grid @ [*centre, 1]
        if math.hypot(*place) > _UNPLACED and _is_in_area(system, place / system_unit):
            return georeference_from_grid(system, to_grid / system_unit, centre)
    raise UnusableError(f"it puts the model outside the area of {conversion.system}")


def _stated(file: Any) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The fields of the map conversion and of its coordinate system. IFC2X3 keeps them in property sets."""
    if file.schema != "IFC2X3":
        for conversion in file.by_type("IfcMapConversion"):
            return conversion.get_info(), conversion.TargetCRS.get_info() if conversion.TargetCRS else {}
    sets = {(each.Name or "").lower(): each for each in file.by_type("IfcPropertySet")}
    if "epset_mapconversion" not in sets:
        return None
    fields = _properties(sets["epset_mapconversion"])
    system = sets.get("epset_projectedcrs")
    return fields, _properties(system) if system else {"Name": fields.get("TargetCRS")}


def _properties(property_set: Any) -> dict[str, Any]:
    valued = [each for each in property_set.HasProperties if getattr(each, "NominalValue", None) is not None]
    return {each.Name: each.NominalValue.wrappedValue for each in valued}


def _conversion(fields: dict[str, Any], system: dict[str, Any]) -> _Conversion:
    def number(name: str, default: float) -> float:
        try:
            return default if fields.get(name) is None else float(fields[name])
        except ValueError as error:
            raise UnusableError(f"its {name} is not a number") from error

    axis = np.array([number("XAxisAbscissa", 0), number("XAxisOrdinate", 0)])
    return _Conversion(
        system=str(system.get("Name") or "").strip(),
        map_unit=_metres_in(system.get("MapUnit")),
        offset=np.array([number("Eastings", 0), number("Northings", 0)]),
        axis=axis / math.hypot(*axis) if axis.any() else np.array([1.0, 0.0]),
        scale=number("Scale", 1) or 1,
        stretch=np.array([number("FactorX", 1) or 1, number("FactorY", 1) or 1]),
    )


def _metres_in(unit: Any) -> float | None:
    from ifcopenshell.util.unit import get_prefix_multiplier

    if unit is None:
        return None
    if isinstance(unit, str):
        return _metres_in_named(unit)
    if unit.is_a("IfcConversionBasedUnit"):
        factor = unit.ConversionFactor
        return float(factor.ValueComponent.wrappedValue) * (_metres_in(factor.UnitComponent) or 1)
    return float(get_prefix_multiplier(getattr(unit, "Prefix", None)))


def _metres_in_named(text: str) -> float | None:
    """The metres in a unit that is spelt out or given by its symbol, or None if it is unknown."""
    from ifcopenshell.util.unit import prefixes

    word = re.sub("[^a-z]", "", text.lower())
    if re.search("met(er|re|ro)", word):
        return next((float(size) for prefix, size in prefixes.items() if f"{prefix.lower()}met" in word), 1.0)
    return METRES_IN.get(next((name for stem, name in _UNIT_STEMS.items() if stem in word), word))


def _system(name: str) -> Any:
    """The projected coordinate system with this EPSG code, or with exactly this name."""
    import pyproj

    code = re.search(r"EPSG\W*(\d+)|^(\d+)$", name, re.IGNORECASE)
    unknown = UnusableError(f"'{name}' is not a known map projection; export it with an EPSG code")
    try:
        system = pyproj.CRS.from_epsg(code[1] or code[2]) if code else pyproj.CRS.from_string(name)
    except pyproj.exceptions.CRSError as error:
        raise unknown from error
    if not system.is_projected or not (code or system.name.lower() == name.lower()):  # PROJ takes a near name, too.
        raise unknown
    return system.to_2d()


def _to_grid(conversion: _Conversion, map_unit: float, metres: float) -> np.ndarray:
    """The 2 x 3 matrix from the model's (x, y, 1) to eastings and northings, all in metres."""
    # Scale should turn the model's unit into the map's. Exporters also leave the units out of it, or invert them.
    readings = (conversion.scale * map_unit / metres, conversion.scale, conversion.scale * metres / map_unit)
    scale = next((reading for reading in readings if abs(reading - 1) < _MOST_DISTORTION), None)
    if scale is None:
        raise UnusableError(f"its scale of {conversion.scale:g} doesn't fit the units of the model and the map")
    cosine, sine = conversion.axis
    turn = np.array([[cosine, -sine], [sine, cosine]])
    return np.column_stack([scale * turn * conversion.stretch, conversion.offset * map_unit])


def _from_world_system(file: Any, metres: float) -> np.ndarray:
    """The 3 x 3 matrix to the frame that the conversion starts from, which is nearly always the model's own."""
    from ifcopenshell.util import geolocation

    world = geolocation.get_wcs(file)
    if world is None:
        return np.eye(3)
    plan = np.linalg.inv(world)[np.ix_([0, 1, 3], [0, 1, 3])]
    plan[:2, 2] *= metres
    return plan


def _is_in_area(system: Any, place: np.ndarray) -> bool:
    import pyproj

    longitude, latitude = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(*place)
    if not math.isfinite(longitude + latitude):
        return False
    if system.area_of_use is None:
        return True
    west, south, east, north = system.area_of_use.bounds
    width = east - west if east > west else east - west + 360
    in_longitude = (longitude - west + _AREA_MARGIN) % 360 <= width + 2 * _AREA_MARGIN
    return bool(in_longitude and south - _AREA_MARGIN <= latitude <= north + _AREA_MARGIN)

"""GeoJSON footprints. Overpass JSON, which has the same suffix, is passed on."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpuwise.core.errors import import_extra
from gpuwise.core.files import read_text
from gpuwise.formats.maps import osm, osm_data
from gpuwise.formats.maps.footprints import MapContents, extrude_footprints
from gpuwise.formats.maps.tags import Footprint, clean_tags, height_of, is_building
from gpuwise.formats.maps.woods import is_woodland, tree_tag
from gpuwise.formats.references import some_names
from gpuwise.model.raw import RawModel

# On a whole map, these mark things that may have a height and still aren't buildings.
_OTHER_THINGS = ("natural", "landuse", "leisure", "barrier", "highway", "waterway")

Rings = list[np.ndarray]


def read(path: Path, elevation: Path | None = None) -> RawModel:
    pyproj = import_extra("pyproj", "geo", f"{path}: reading GeoJSON")
    data = json.loads(read_text(path))
    if isinstance(data, dict) and "elements" in data:
        return osm.make_model(path, osm_data.read_json(data), elevation)
    if not isinstance(data, dict) or "type" not in data:
        raise ValueError("it is JSON but not GeoJSON")
    features = data.get("features", [data if data["type"] == "Feature" else {"geometry": data}])
    crs = pyproj.CRS(_crs_name(data))
    to_degrees = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True).transform
    properties = [_tags(feature) for feature in features]
    # An export of a whole map marks its buildings; a file of footprints marks nothing.
    found = _Features(to_degrees, *_height_unit(crs), whole_map=any(map(is_building, properties)))
    for number, (feature, tags) in enumerate(zip(features, properties, strict=True)):
        name = str(tags.get("name") or f"feature {feature.get('id', tags.get('id', number))}")
        found.add(name, feature.get("geometry") or {}, tags)
    contents = MapContents(
        buildings=found.buildings,
        woods=found.woods,
        notes=found.notes(len(features)),
        warnings=[f"{path}: {warning}" for warning in found.warnings()],
        anchors=found.anchors,
        crs=crs,
    )
    return extrude_footprints(path, contents, elevation)


class _Features:
    """Sorts features into buildings and woods, and keeps the names of those that the user should hear of."""

    def __init__(self, to_degrees: Callable[..., Any], unit_name: str, unit: float, *, whole_map: bool) -> None:
        self._to_degrees = to_degrees
        self._unit_name = unit_name
        self._unit = unit
        self._whole_map = whole_map
        self.buildings: list[Footprint] = []
        self.woods: list[Footprint] = []
        self.anchors: list[shapely.Geometry] = []
        self._unclosed: list[str] = []
        self._shapeless: list[str] = []
        self._unused_z: list[str] = []

    def add(self, name: str, geometry: dict[str, Any], tags: dict[str, object]) -> None:
        if tree_tag(tags):
            self._add_trees(name, geometry, tags)
        elif not _is_wanted(tags, whole_map=self._whole_map):
            return
        elif polygons := _polygons(geometry, lines_too=is_building(tags)):
            self._add_building(name, polygons, tags)
        elif geometry.get("type") in ("Polygon", "MultiPolygon") or (not geometry and is_building(tags)):
            self._shapeless.append(name)

    def _add_trees(self, name: str, geometry: dict[str, Any], tags: dict[str, object]) -> None:
        shape = shapely.transform(_shape_of_trees(geometry, tags), self._to_degrees, interleaved=False)
        if not shape.is_empty:
            self.woods.append(Footprint(name, shape, tags, self._unit))
        # Where nothing is marked as a building, release 1.0 set the origin by every polygon, and plans rely on it.
        if not self._whole_map and shape.area:
            self.anchors.append(shape)

    def _add_building(self, name: str, polygons: list[Rings], tags: dict[str, object]) -> None:
        rings = [ring for polygon in polygons for ring in polygon]
        if not all(np.isfinite(ring).all() for ring in rings):
            raise ValueError(f"a coordinate of {name} is not a finite number")
        if any((ring[0] != ring[-1]).any() for ring in rings):
            self._unclosed.append(name)
        if any(ring[:, 2].any() for ring in rings) and height_of(tags) is None:
            if any(map(_is_wall, rings)):
                tags["height_m"] = self._unit * np.ptp(np.concatenate(rings)[:, 2])
            else:
                self._unused_z.append(name)
        outline = shapely.transform(_outline(polygons), self._to_degrees, interleaved=False)
        self.buildings.append(Footprint(name, outline, tags, self._unit))

    def notes(self, feature_count: int) -> list[str]:
        notes = [f"Closed these open outlines: {some_names(self._unclosed)}."] if self._unclosed else []
        if skipped := feature_count - len(self.buildings) - len(self.woods):
            notes.append(f"Left out {skipped} features that aren't building polygons.")
        return notes

    def warnings(self) -> Iterator[str]:
        if self._shapeless:
            yield f"left out buildings with no outline: {some_names(self._shapeless)}. Draw them as polygons."
        if self._unused_z:
            yield (
                "these outlines have Z coordinates, which may be the roof's or the ground's and aren't used, "
                f"and no height: {some_names(self._unused_z)}. Give each a 'height' property."
            )
        everything = self.buildings + self.woods
        if self._unit != 1 and any(height_of(each.tags, self._unit) != height_of(each.tags) for each in everything):
            yield (
                f"heights with no unit were read in the unit of its crs, the {self._unit_name}. To choose the unit, "
                "write it in each height ('18 m', '60 ft'), or name the property height_m or height_ft."
            )


def _shape_of_trees(geometry: dict[str, Any], tags: dict[str, object]) -> shapely.Geometry:
    """An area, or the points or lines that trees stand on. It is empty for a wood that is only a label's place."""
    if polygons := _polygons(geometry, lines_too=is_woodland(tags)):
        return _outline(polygons)
    kind = geometry.get("type")
    coordinates = geometry.get("coordinates")
    if coordinates and not is_woodland(tags):
        if kind in ("Point", "MultiPoint"):
            return shapely.MultiPoint(_points([coordinates] if kind == "Point" else coordinates)[:, :2])
        if kind in ("LineString", "MultiLineString"):
            lines = [coordinates] if kind == "LineString" else coordinates
            return shapely.MultiLineString([_points(line)[:, :2] for line in lines if len(line) > 1])
    return shapely.Polygon()


def _crs_name(data: dict[str, Any]) -> str:
    crs = data.get("crs") or {}
    if isinstance(crs, str):
        return crs
    given = crs.get("properties") or {}
    return f"EPSG:{given['code']}" if "code" in given else given.get("name", "OGC:CRS84")


def _height_unit(crs: Any) -> tuple[str, float]:
    """The name and the metres of the vertical unit, or failing that, of a projection's unit."""
    axes = [axis for axis in crs.axis_info if axis.direction == "up"] or (crs.axis_info if crs.is_projected else [])
    return (axes[0].unit_name, axes[0].unit_conversion_factor) if axes else ("metre", 1.0)


def _tags(feature: dict[str, Any]) -> dict[str, object]:
    """A feature's properties, with the tags that converters from OpenStreetMap pack into one of them."""
    properties = feature.get("properties") or {}
    nested = properties["tags"] if isinstance(properties.get("tags"), dict) else {}
    packed = dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(properties.get("other_tags", ""))))
    return clean_tags(packed) | clean_tags(nested) | clean_tags(properties)


def _is_wanted(tags: dict[str, object], *, whole_map: bool) -> bool:
    if is_building(tags):
        return True
    if "building" in tags:
        return False
    return not whole_map or (height_of(tags) is not None and not any(key in tags for key in _OTHER_THINGS))


def _polygons(geometry: dict[str, Any], *, lines_too: bool) -> list[Rings]:
    """Each polygon's rings, as (N, 3) points. With `lines_too`, a closed line is an outline."""
    kind = geometry.get("type")
    coordinates = geometry.get("coordinates") or []
    if kind == "GeometryCollection":
        return [each for member in geometry["geometries"] for each in _polygons(member or {}, lines_too=lines_too)]
    if kind in ("Polygon", "MultiPolygon"):
        polygons = [coordinates] if kind == "Polygon" else coordinates
    elif lines_too and kind in ("LineString", "MultiLineString"):
        lines = [coordinates] if kind == "LineString" else coordinates
        polygons = [[line] for line in lines if line and line[0] == line[-1]]
    else:
        return []
    return [[_points(ring) for ring in rings if len(ring) >= 3] for rings in polygons if rings and len(rings[0]) >= 3]


def _points(ring: list[Any]) -> np.ndarray:
    return np.array([(x, y, (rest[0] or 0) if rest else 0) for x, y, *rest in ring], dtype=float)


def _is_wall(ring: np.ndarray) -> bool:
    """Whether one corner is straight above another, as in a building drawn as a solid."""
    return len(np.unique(ring[:, :2], axis=0)) < len(np.unique(ring, axis=0))


def _outline(polygons: list[Rings]) -> shapely.Geometry:
    return shapely.MultiPolygon(
        [shapely.Polygon(rings[0][:, :2], [hole[:, :2] for hole in rings[1:]]) for rings in polygons]
    )

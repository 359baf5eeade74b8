"""OpenStreetMap's buildings and trees as footprints."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import shapely

from gpuwise.core.errors import import_extra
from gpuwise.formats.maps.footprints import MapContents, extrude_footprints
from gpuwise.formats.maps.osm_data import Extract, Place, read_pbf, read_xml
from gpuwise.formats.maps.tags import Footprint, clean_tags, is_building
from gpuwise.formats.maps.woods import is_woodland, tree_tag
from gpuwise.formats.references import some_names
from gpuwise.model.raw import RawModel

_DOWNLOAD_AGAIN = "Download the area again with whole ways and relations."


def read(path: Path, elevation: Path | None = None) -> RawModel:
    osmium = import_extra("osmium", "geo", f"{path}: reading OpenStreetMap")
    return make_model(path, read_pbf(path, osmium) if path.suffix.lower() == ".pbf" else read_xml(path), elevation)


@dataclass
class _Flaws:
    """The names of the buildings whose outlines were closed, drawn from a part, roofed over or left out."""

    closed: list[str] = field(default_factory=list)
    partial: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def make_model(path: Path, extract: Extract, elevation: Path | None) -> RawModel:
    """Make a model of an extract's buildings and trees, saying which outlines were incomplete."""
    footprints, flaws = _buildings(extract)
    woods, cut_off_woods = _woodland(extract)
    contents = MapContents(
        buildings=footprints,
        woods=[*woods, *_trees(extract)],
        notes=list(_notes(flaws)),
        warnings=[f"{path}: {warning}" for warning in _warnings(extract, flaws, cut_off_woods)],
    )
    return extrude_footprints(path, contents, elevation)


def _buildings(extract: Extract) -> tuple[list[Footprint], _Flaws]:
    footprints = []
    flaws = _Flaws()
    for label, tags, members in _areas(extract, is_building):
        name = _name(label, tags)
        lines = [(extract.line(way), role) for way, role in members]
        outer = _rings([line for line, role in lines if role != "inner"])
        inner = _rings([line for line, role in lines if role == "inner"])
        if not outer:
            flaws.left_out.append(name)
            continue
        if any(None in line for line, role in lines if role != "inner"):
            flaws.partial.append(name)
        elif any(None in line for line, _ in lines):
            flaws.filled.append(name)
        elif any(ring[0] != ring[-1] for ring in outer + inner):
            flaws.closed.append(name)
        footprints.append(Footprint(name, _outline(outer + inner), clean_tags(tags)))
    return footprints, flaws


def _notes(flaws: _Flaws) -> Iterator[str]:
    if flaws.closed:
        yield f"Closed these open outlines: {some_names(flaws.closed)}."
    if flaws.filled:
        # The outer walls are whole, so only the courtyard itself reads wrong.
        yield f"Roofed over courtyards that are missing from the file, wholly or in part: {some_names(flaws.filled)}."


def _warnings(extract: Extract, flaws: _Flaws, cut_off_woods: list[str]) -> Iterator[str]:
    for remark in extract.remarks:
        yield f"the server says '{remark}', so buildings may be missing. Download a smaller area."
    for names, fault in (
        (flaws.partial, "these outlines lack some of their nodes or ways, and were drawn from the rest"),
        (flaws.left_out, "left out these incomplete outlines"),
        (cut_off_woods, "these woods lack some of their nodes or ways, and were drawn from the rest or left out"),
    ):
        if names:
            yield f"{fault}: {some_names(names)}. {_DOWNLOAD_AGAIN}"


def _name(label: str, tags: dict[str, str]) -> str:
    return f"{tags['name']} ({label})" if "name" in tags else label


def _woodland(extract: Extract) -> tuple[list[Footprint], list[str]]:
    """The woods without their clearings, and the names of those that are incomplete."""
    woods = []
    cut_off = []
    for label, tags, members in _areas(extract, is_woodland):
        lines = [(extract.line(way), role) for way, role in members]
        outer = _rings([line for line, role in lines if role != "inner"])
        inner = _rings([line for line, role in lines if role == "inner"])
        if not outer or any(None in line for line, _ in lines):
            cut_off.append(_name(label, tags))
        if outer:
            woods.append(Footprint(_name(label, tags), _outline(outer + inner), clean_tags(tags)))
    return woods, cut_off


def _trees(extract: Extract) -> Iterator[Footprint]:
    """Single trees as points, and rows as lines."""
    for number, tags in extract.trees.items():
        if number in extract.nodes:
            yield Footprint(_name(f"node {number}", tags), shapely.Point(extract.nodes[number]), clean_tags(tags))
    for number, way in extract.ways.items():
        if tree_tag(way.tags) and not is_woodland(way.tags):
            places = [place for place in extract.line(number) if place]
            if len(places) > 1:
                yield Footprint(_name(f"way {number}", way.tags), shapely.LineString(places), clean_tags(way.tags))


def _areas(
    extract: Extract, is_wanted: Callable[[dict[str, str]], bool]
) -> Iterator[tuple[str, dict[str, str], list[tuple[int, str]]]]:
    """Each wanted area's label, its tags, and its ways with their roles."""
    relations = []
    outers = set()
    for number, relation in extract.relations.items():
        ways = [way for way, role in relation.members if role != "inner"]
        tags = relation.tags
        # In old data, a multipolygon's tags are on its outer way.
        if tags == {"type": "multipolygon"} and ways and ways[0] in extract.ways:
            tags = extract.ways[ways[0]].tags | tags
        if tags.get("type") == "multipolygon" and is_wanted(tags):
            relations.append((f"relation {number}", tags, relation.members))
            outers.update(ways)
    for number, way in extract.ways.items():
        if is_wanted(way.tags) and (number not in outers or "building:part" in way.tags):
            yield f"way {number}", way.tags, [(number, "outer")]
    yield from relations


def _outline(rings: list[list[Place]]) -> shapely.Geometry:
    outline = shapely.Polygon(rings[0])
    # Rings nest, so each one turns what it holds from inside to outside or back.
    for ring in rings[1:]:
        outline = shapely.make_valid(outline).symmetric_difference(shapely.make_valid(shapely.Polygon(ring)))
    return outline


def _rings(ways: list[list[Place | None]]) -> list[list[Place]]:
    """Ways joined end to end, without their missing nodes. A ring may be left open."""
    lines = [[place for place in way if place] for way in ways]
    rings = [line for line in lines if line and line[0] == line[-1]]
    if unclosed := [line for line in lines if line and line[0] != line[-1]]:
        merged = shapely.line_merge(shapely.MultiLineString(unclosed))
        rings += [list(line.coords) for line in shapely.get_parts(merged)]
    return [ring for ring in rings if len(set(ring)) >= 3]

"""OpenStreetMap's nodes, ways and relations, from XML, PBF or Overpass JSON."""

from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.parsers import expat

from gpuwise.core.errors import InputError
from gpuwise.formats.maps.tags import is_building
from gpuwise.formats.maps.woods import tree_tag

Place = tuple[float, float]


@dataclass
class Way:
    """A line of nodes. `places` are those that it gives for them itself, as Overpass's `out geom` writes them."""

    tags: dict[str, str]
    nodes: list[int]
    places: list[Place | None]


@dataclass
class Relation:
    """A set of ways, whose `members` are (way, role)."""

    tags: dict[str, str]
    members: list[tuple[int, str]]


@dataclass
class Extract:
    """A map's elements. `remarks` are Overpass's complaints, such as a timeout, and `trees` the tags of nodes."""

    nodes: dict[int, Place] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    trees: dict[int, dict[str, str]] = field(default_factory=dict)

    def add(self, element: dict[str, Any]) -> None:
        """Take in an element that has the form of Overpass JSON. A later version replaces an earlier one."""
        tables: dict[str, dict[int, Any]] = {"node": self.nodes, "way": self.ways, "relation": self.relations}
        kind = element.get("type")
        if kind not in tables:
            return
        number = int(element["id"])
        if element.get("action") == "delete" or element.get("visible") in (False, "false"):
            tables[kind].pop(number, None)
        elif kind == "node":
            self._add_node(number, element)
        elif kind == "way":
            self._add_way(number, element)
        else:
            self._add_relation(number, element)

    def _add_node(self, number: int, element: dict[str, Any]) -> None:
        if place := _place(element):
            self.nodes[number] = place
        if "tags" in element and tree_tag(element["tags"]) == "natural=tree":
            self.trees[number] = element["tags"]
        elif "tags" in element or "version" in element:  # Overpass repeats a node without either.
            self.trees.pop(number, None)

    def _add_way(self, number: int, element: dict[str, Any]) -> None:
        way = Way(
            tags=element.get("tags", {}),
            nodes=[int(node) for node in element.get("nodes", [])],
            places=[_place(point) for point in element.get("geometry", [])],
        )
        # Overpass repeats a way, with its tags one time and its geometry another.
        if (known := self.ways.get(number)) and not (way.tags and way.nodes and "version" in element):
            way = Way(way.tags or known.tags, way.nodes or known.nodes, way.places if any(way.places) else known.places)
        self.ways[number] = way

    def _add_relation(self, number: int, element: dict[str, Any]) -> None:
        ways = [member for member in element.get("members", []) if member["type"] == "way"]
        for member in ways:
            if member.get("geometry"):
                self._add_way(int(member["ref"]), {"geometry": member["geometry"]})
        known = self.relations.get(number, Relation({}, []))
        members = [(int(member["ref"]), member.get("role", "")) for member in ways]
        self.relations[number] = Relation(element.get("tags") or known.tags, members or known.members)

    def line(self, number: int) -> list[Place | None]:
        """A way's places, with None for each node that is missing. A missing way is one None."""
        way = self.ways.get(number, Way({}, [], []))
        if len(way.places) != len(way.nodes) and way.places:
            return way.places
        given = way.places or [None] * len(way.nodes)
        return [place or self.nodes.get(node) for node, place in zip(way.nodes, given, strict=True)] or [None]


def _place(point: dict[str, Any] | None) -> Place | None:
    return (float(point["lon"]), float(point["lat"])) if point and "lon" in point and "lat" in point else None


def read_json(data: dict[str, Any]) -> Extract:
    extract = Extract(remarks=[data["remark"]] if data.get("remark") else [])
    for element in data["elements"]:
        extract.add(element)
    return extract


def read_xml(path: Path) -> Extract:
    """Read OSM XML. osmium would hide an editor's `action="delete"`, and the coordinates in a relation's members."""
    handler = _XmlHandler()

    def refuse_entities(*_: object) -> None:
        raise InputError(
            f"{path}: it declares XML entities, which gpuwise doesn't expand. Export it again without them."
        )

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse_entities
    parser.StartElementHandler = handler.start
    parser.EndElementHandler = handler.end
    parser.CharacterDataHandler = handler.text
    with path.open("rb") as file:
        parser.ParseFile(file)
    return handler.extract


class _XmlHandler:
    """Gathers each element in the form of Overpass JSON, as the file streams by."""

    def __init__(self) -> None:
        self.extract = Extract()
        self._element: dict[str, Any] = {}
        self._open: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else None
        self._open.append(tag)
        if parent is None and tag != "osm":
            raise ValueError(f"its root element is <{tag}>, where a map has <osm>")
        if parent == "osm":
            self._element = {**attributes, "type": tag}
        elif tag == "tag":
            self._element.setdefault("tags", {})[attributes["k"]] = attributes.get("v", "")
        elif tag == "member":
            self._element.setdefault("members", []).append(attributes)
        elif tag == "nd" and parent == "member":
            self._element["members"][-1].setdefault("geometry", []).append(attributes)
        elif tag == "nd":
            self._element.setdefault("geometry", []).append(attributes)
            if "ref" in attributes:
                self._element.setdefault("nodes", []).append(attributes["ref"])

    def end(self, _: str) -> None:
        self._open.pop()
        if len(self._open) == 1:
            self.extract.add(self._element)

    def text(self, text: str) -> None:
        if self._open[-1] == "remark" and text.strip():
            self.extract.remarks.append(text.strip())


def read_pbf(path: Path, osmium: ModuleType) -> Extract:
    """Read OSM PBF. Only what buildings and trees need is kept, since a file may hold a whole region."""
    # An absolute path, because osmium would fetch one that starts like an address.
    file = osmium.io.File(str(path.absolute()), "pbf")
    extract = Extract()
    for relation in osmium.FileProcessor(file, osmium.osm.RELATION):
        extract.relations.pop(relation.id, None)
        if relation.visible and (is_building(relation.tags) or tree_tag(relation.tags) or len(relation.tags) == 1):
            ways = [(member.ref, member.role) for member in relation.members if member.type == "w"]
            extract.relations[relation.id] = Relation(dict(relation.tags), ways)
    members = {way for relation in extract.relations.values() for way, _ in relation.members}
    for way in osmium.FileProcessor(file, osmium.osm.WAY):
        extract.ways.pop(way.id, None)
        if way.visible and (way.id in members or is_building(way.tags) or tree_tag(way.tags)):
            places = [(node.lon, node.lat) if node.location.valid() else None for node in way.nodes]
            extract.ways[way.id] = Way(dict(way.tags), [node.ref for node in way.nodes], places)
    for node in osmium.FileProcessor(file, osmium.osm.NODE).with_filter(osmium.filter.TagFilter(("natural", "tree"))):
        extract.trees[node.id] = dict(node.tags)
    # Our own index, since editors save new nodes with negative numbers and in any order.
    wanted = {node for way in extract.ways.values() for node in way.nodes} | set(extract.trees)
    for node in osmium.FileProcessor(file, osmium.osm.NODE):
        if node.id in wanted:
            extract.nodes.pop(node.id, None)
            if node.visible and node.location.valid():
                extract.nodes[node.id] = (node.lon, node.lat)
    return extract

"""Reading COLLADA 1.4 and 1.5, without trimesh.

trimesh reads it through pycollada, which rounds to float32 and drops a whole mesh for a hole, a line strip, a missing
material or a skin. To mend those, every source, primitive, controller and transform would have to be parsed first,
and that is all that this reader does.
"""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from gpuwise.formats.mesh.collada_shapes import SURFACES, input_width, node_matrix, numbers, source_rows, triangles_of
from gpuwise.formats.mesh.conventions import NODE_COST, OPAQUE
from gpuwise.formats.references import some_names
from gpuwise.formats.safe_xml import parse_xml
from gpuwise.model.raw import Mesh, RawModel, check_nesting, check_size, transform_points

# What each kind of instance may point to.
_TARGETS = {"instance_geometry": ("geometry",), "instance_controller": ("controller",)}
_LUMINANCE = np.array([0.212671, 0.715160, 0.072169])

_ELSEWHERE = "left out parts that are in other files: {}. Export the model as one file."
_MISSING = "left out parts that it refers to but doesn't hold: {}. Export it again."
_CURVED = "left out shapes that aren't meshes: {}. Convert them to meshes and export it again."
_OTHER_SCENE = "left out scenes other than its main one: {}. If they belong to the building, export them as one."
_OWN_UNIT = "these parts have a unit or an up axis of their own, which isn't applied: {}. Export it again with one."
_NO_JOINTS = "these skins lack their joints, and may be out of place: {}. Apply the armature and export it again."


def read(path: Path) -> RawModel:
    """Read a mesh for each primitive of each instance in the main scene."""
    root = parse_xml(path)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "COLLADA":
        raise ValueError("its root element is not COLLADA")
    document = _Document(path, root)
    meshes = document.meshes()
    warnings = [f"{path}: {message.format(some_names(names))}" for message, names in document.faults.items()]
    return RawModel(meshes, scale=_scale(root) or 1.0, up=_up(root) or "y", warnings=warnings)


def _scale(element: Element) -> float | None:
    """Give the metres in the unit that an element declares, if it does."""
    unit = element.find("asset/unit")
    return None if unit is None else float(unit.get("meter", "1").replace(",", "."))


def _up(element: Element) -> str | None:
    return element.findtext("asset/up_axis", "").strip()[:1].lower() or None


def _label(element: Element) -> str:
    return element.get("name") or element.get("id") or element.tag


class _Document:
    """A file's elements by id. `faults` holds the names of what each message is about."""

    def __init__(self, path: Path, root: Element) -> None:
        self.path = path
        self.root = root
        self.faults: dict[str, list[str]] = {}
        # Exporters reuse one id for a node, its geometry and its material.
        self._by_id = {(each.tag, each.get("id")): each for each in root.iter() if "id" in each.attrib}
        self._counts: dict[Element, int] = {}
        self._shapes: dict[Element, list[tuple[str, np.ndarray]]] = {}
        self._world: dict[Element, np.ndarray] = {}

    def meshes(self) -> list[Mesh]:
        scene = self._main_scene()
        check_size(self.path, self._count(scene, depth=0))
        instances = list(self._instances(scene, np.eye(4), name=""))
        return [mesh for instance, matrix, name in instances for mesh in self._meshes(instance, matrix, name)]

    def _report(self, message: str, name: str) -> None:
        self.faults.setdefault(message, []).append(name)

    def _find(self, url: str, *tags: str) -> Element | None:
        """Find an element of this file by its address and its possible tags."""
        file, _, key = url.strip().rpartition("#")
        if file and unquote(file) != self.path.name:
            return None
        keys = [(tag, name) for tag in tags for name in (key, unquote(key))]
        return next((self._by_id[each] for each in keys if each in self._by_id), None)

    def _follow(self, url: str, *tags: str) -> Element | None:
        """Find something that holds geometry, and report its absence, since the building then lacks a part."""
        found = self._find(url, *tags)
        if found is None:
            self._report(_MISSING if url.startswith("#") else _ELSEWHERE, url)
        return found

    def _main_scene(self) -> Element:
        """Choose the scene that the file names, or else its first, and report others that hold geometry."""
        scenes = self.root.findall("library_visual_scenes/visual_scene")
        if not scenes:
            raise ValueError("it holds no scene")
        chosen = self.root.find("scene/instance_visual_scene")
        main = None if chosen is None else self._follow(chosen.get("url", ""), "visual_scene")
        main = scenes[0] if main is None else main
        for scene in scenes:
            if scene is not main and any(each.tag in (*_TARGETS, "instance_node") for each in scene.iter()):
                self._report(_OTHER_SCENE, _label(scene))
        return main

    def _children(self, node: Element) -> Iterator[Element]:
        """List the nodes and the instances of shapes directly below a node."""
        for child in node:
            if child.tag == "node" or child.tag in _TARGETS:
                yield child
            elif child.tag == "instance_node":
                target = self._follow(child.get("url", ""), "node", "visual_scene")
                if target is not None:
                    yield target

    def _count(self, node: Element, depth: int) -> int:
        """Count the triangles below a node, with every instance, before any is placed."""
        check_nesting(self.path, depth)
        if node not in self._counts:
            if node.tag in _TARGETS:
                geometry, _ = self._resolve(node)
                own = 0 if geometry is None else sum(len(triangles) for _, triangles in self._shape(geometry))
            else:
                own = sum(self._count(child, depth + 1) for child in self._children(node))
            self._counts[node] = NODE_COST + own
        return self._counts[node]

    def _instances(self, node: Element, above: np.ndarray, name: str) -> Iterator[tuple[Element, np.ndarray, str]]:
        """List the instances of shapes below a node, each with its matrix and the nearest name above it."""
        self._check_unit(node)
        matrix = above @ node_matrix(node)
        self._world[node] = matrix
        for child in self._children(node):
            if child.tag in _TARGETS:
                yield child, matrix, name
            else:
                yield from self._instances(child, matrix, child.get("name") or name)

    def _check_unit(self, element: Element) -> None:
        if element.find("asset") is None:
            return
        same_scale = _scale(element) in (None, _scale(self.root) or 1.0)
        if not same_scale or _up(element) not in (None, _up(self.root) or "y"):
            self._report(_OWN_UNIT, _label(element))

    def _resolve(self, instance: Element) -> tuple[Element | None, list[Element]]:
        """Find an instance's geometry, and the skins and morphs that deform it, innermost first."""
        deformers: list[Element] = []
        target = self._follow(instance.get("url", ""), *_TARGETS[instance.tag])
        while target is not None and target.tag == "controller":
            deformer = next(child for child in target if child.tag in ("skin", "morph"))
            deformers.insert(0, deformer)
            check_nesting(self.path, len(deformers))
            target = self._follow(deformer.get("source", ""), "geometry", "controller")
        return target, deformers

    def _meshes(self, instance: Element, matrix: np.ndarray, name: str) -> Iterator[Mesh]:
        geometry, deformers = self._resolve(instance)
        if geometry is None or not self._shape(geometry):
            return
        shape = self._shape(geometry)
        if deformers:
            vertices = self._vertices(geometry)
            for deformer in deformers:
                if deformer.tag == "morph":
                    vertices = self._morphed(deformer, vertices)
                else:
                    vertices = self._skinned(deformer, vertices, instance, matrix)
                    matrix = np.eye(4)
            shape = _surfaces(geometry, vertices)
        bound = {each.get("symbol"): each.get("target", "") for each in instance.iter("instance_material")}
        for symbol, triangles in shape:
            label, transparent = self._material(bound.get(symbol, ""))
            placed = transform_points(triangles, matrix)
            yield Mesh(placed, name or geometry.get("name", ""), label, transparent=transparent)

    def _shape(self, geometry: Element) -> list[tuple[str, np.ndarray]]:
        if geometry not in self._shapes:
            self._check_unit(geometry)
            if geometry.find("mesh") is None and geometry.find("spline") is None:
                self._report(_CURVED, _label(geometry))
            has_area = any(each.text for kind in SURFACES for each in geometry.findall(f"mesh/{kind}//p"))
            self._shapes[geometry] = _surfaces(geometry, self._vertices(geometry)) if has_area else []
        return self._shapes[geometry]

    def _source(self, owner: Element, path: str, semantic: str) -> Element:
        """Find the source of an input. Ids repeat in some files, so the owner's own sources come first."""
        reference = owner.find(f"{path}/input[@semantic='{semantic}']")
        url = "" if reference is None else reference.get("source", "")
        own = (source for source in owner.iter("source") if source.get("id") == url.lstrip("#"))
        source = next(own, self._find(url, "source"))
        if source is None:
            raise ValueError(f"the {semantic} data of '{_label(owner)}' is missing")
        return source

    def _vertices(self, geometry: Element) -> np.ndarray:
        rows = source_rows(self._source(geometry, "mesh/vertices", "POSITION"))[:, :3]
        return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))

    def _morphed(self, morph: Element, base: np.ndarray) -> np.ndarray:
        """Blend the base's vertices with those of the morph's targets, at their weights."""
        weights = source_rows(self._source(morph, "targets", "MORPH_WEIGHT")).ravel()
        vertices = base if morph.get("method") == "RELATIVE" else base * (1 - weights.sum())
        for key, weight in zip(_names(self._source(morph, "targets", "MORPH_TARGET")), weights, strict=True):
            if weight:
                target = self._find(key, "geometry")
                if target is None:
                    raise ValueError(f"the morph target '{key}' is missing")
                vertices = vertices + weight * self._vertices(target)
        return vertices

    def _skinned(self, skin: Element, vertices: np.ndarray, instance: Element, matrix: np.ndarray) -> np.ndarray:
        """Place a skin's vertices in the world by its joints. Its node's `matrix` only stands in if they are absent."""
        bind_shape = numbers(skin.find("bind_shape_matrix"))
        bound = transform_points(vertices, bind_shape.reshape(4, 4)) if len(bind_shape) else vertices
        table = skin.find("vertex_weights")
        if table is None or not len(numbers(table.find("v"))):
            return transform_points(bound, matrix)
        joints = [self._joint(name, instance) for name in _names(self._source(skin, "joints", "JOINT"))]
        if any(joint is None for joint in joints):
            self._report(_NO_JOINTS, instance.get("url", ""))
            return transform_points(bound, matrix)
        inverse_bind = source_rows(self._source(skin, "joints", "INV_BIND_MATRIX")).reshape(-1, 4, 4)
        # Joint -1 is the bind shape itself.
        matrices = np.concatenate([np.array(joints) @ inverse_bind, [np.eye(4)]])
        pairs = numbers(table.find("v"), np.int64).reshape(-1, input_width(table))
        column = {each.get("semantic"): pairs[:, int(each.get("offset", 0))] for each in table.findall("input")}
        weights = source_rows(self._source(skin, "vertex_weights", "WEIGHT")).ravel()[column["WEIGHT"]]
        owner = np.repeat(np.arange(len(bound)), numbers(table.find("vcount"), np.int64))
        chosen = matrices[column["JOINT"]]
        by_joint = np.einsum("nij,nj->ni", chosen[:, :3, :3], bound[owner]) + chosen[:, :3, 3]
        moved = np.zeros_like(bound)
        np.add.at(moved, owner, weights[:, None] * by_joint)
        total = np.bincount(owner, weights, len(bound))[:, None]
        return np.divide(moved, total, out=bound.copy(), where=total > 0)

    def _joint(self, name: str, instance: Element) -> np.ndarray | None:
        """Find a joint's matrix in the world. Names repeat, so the instance's own skeletons come first."""
        roots = [self._find(each.text or "", "node") for each in instance.findall("skeleton")]
        nodes = [node for root in roots if root is not None for node in root.iter("node")] + list(self._world)
        matches = (node for key in ("sid", "id", "name") for node in nodes if node.get(key) == name)
        return next((self._world[node] for node in matches if node in self._world), None)

    def _material(self, url: str) -> tuple[str, bool]:
        """Give a material's name, and whether it is transparent. A missing one is named by its reference."""
        material = self._find(url, "material")
        if material is None:
            return unquote(url.rpartition("#")[2]), False
        reference = material.find("instance_effect")
        effect = None if reference is None else self._find(reference.get("url", ""), "effect")
        # Exporters that have the scale backwards write 0 for opaque, and nobody draws an invisible wall.
        return _label(material), effect is not None and 0 < _opacity(effect) < OPAQUE


def _surfaces(geometry: Element, vertices: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """Give each primitive's material symbol and triangles."""
    primitives = [each for each in geometry.findall("mesh/*") if each.tag in SURFACES]
    found = [(each.get("material", ""), triangles_of(each, vertices)) for each in primitives]
    return [(symbol, triangles) for symbol, triangles in found if len(triangles)]


def _names(source: Element) -> list[str]:
    return (source.findtext("Name_array") or source.findtext("IDREF_array") or "").split()


def _opacity(effect: Element) -> float:
    """Work out the share of the light that an effect stops. Textures aren't read, so one counts as opaque."""
    transparent = effect.find(".//transparent")
    if transparent is not None and transparent.find("texture") is not None:
        return 1.0
    mode = "A_ONE" if transparent is None else transparent.get("opaque", "A_ONE")
    given = numbers(effect.find(".//transparent/color"))
    colour = np.concatenate([given, np.ones(4)])[:4]
    factor = next(iter(numbers(effect.find(".//transparency/float"))), 1.0)
    amount = float(factor * (colour[:3] @ _LUMINANCE if mode.startswith("RGB") else colour[3]))
    return 1 - amount if mode.endswith("ZERO") else amount

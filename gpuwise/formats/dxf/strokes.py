"""A DXF's model space as straight strokes, with its blocks exploded."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuwise.core.errors import InputError, import_extra
from gpuwise.formats.dxf import dwg
from gpuwise.formats.dxf.layers import names_rooms

# The limits on a drawing once its blocks are exploded. A furnished office floor has 0.1 million strokes, 3 deep.
MAX_STROKES = 5_000_000
MAX_BLOCK_DEPTH = 32
# A curve's chords stay within this share of its size: a quarter circle gets about eight.
_CURVE_TOLERANCE = 0.005
# A door is drawn open by between these many degrees.
_SWEEPS = (60.0, 110.0)
_ROUND = 0.9
# No map's coordinates are this large, even in millimetres.
_FARTHEST = 1e12
_CURVES = {"ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_POLYLINES = {"LWPOLYLINE", "POLYLINE"}
_TEXTS = {"TEXT", "MTEXT", "ATTRIB"}
_DASHED_NAMES = ("DASH", "HIDDEN", "CENTER", "PHANTOM", "DOT", "DIVIDE", "ISO0", "ISO1", "STRICH", "VERDECKT")
_XREF_FLAG = 4
# Bodies, and the objects of programs that build on AutoCAD.
_SOLIDS = ("3DFACE", "3DSOLID", "BODY", "MESH", "ACAD_PROXY_ENTITY", "AEC", "TCH_")
# Walls that gpuwise saved have this layer, with extended data and a record of their drawing under this name.
FLOOR_LAYER = "GPUWISE_FLOOR"
APPLICATION = "GPUWISE"


class StrokeKind(Enum):
    LINE = auto()
    CURVE = auto()
    # The rim of a hatch or a solid.
    FILL = auto()
    # What lies over or under the cut, and axes.
    DASHED = auto()
    # Not a stroke: for each arc that may be a door's, one from its centre to its start and then one to its end.
    SWING = auto()
    # Not a stroke either: the place of a text.
    TEXT = auto()


class Pen(NamedTuple):
    """What strokes share. `block` is the innermost that holds them, and `host` the layer which that is placed on.

    `extrusion` is their elevation and their height. The elevation is kept only for walls that gpuwise saved.
    """

    layer: str
    kind: StrokeKind
    width: float = 0.0
    block: str = ""
    host: str = ""
    extrusion: tuple[float, float] = (0.0, 0.0)
    text: str = ""


class Label(NamedTuple):
    """A text on a layer of room names, and its place in the drawing's unit."""

    text: str
    place: tuple[float, float]


Strokes = dict[Pen, np.ndarray]


@dataclass(frozen=True, kw_only=True)
class ModelSpace:
    """Each pen's (N, 2, 2) strokes in the drawing's unit, and what couldn't be read.

    `missing` names the other files that it refers to, and `hidden` the layers whose strokes are off or frozen.
    `facts` is the text that gpuwise saved with each of its own layers, and `picture` the drawing that it saved.
    """

    strokes: Strokes
    unit_code: int
    missing: list[str]
    hidden: list[str]
    solids: int
    damaged: int
    facts: dict[str, str]
    picture: str
    labels: list[Label]

    @property
    def is_saved(self) -> bool:
        return FLOOR_LAYER in self.facts


def read_model_space(path: Path) -> ModelSpace:
    import_extra("ezdxf", "plans", f"{path}: reading DXF")
    document = _open(path)
    facts = {
        layer.dxf.name: "".join(tag.value for tag in layer.get_xdata(APPLICATION))
        for layer in document.layers
        if layer.has_xdata(APPLICATION)
    }
    exploder = _Exploder(path, document, is_saved=FLOOR_LAYER in facts)
    strokes = exploder.explode(document.modelspace(), depth=0)
    texts = {pen: _sound(pen, strokes.pop(pen)) for pen in list(strokes) if pen.kind == StrokeKind.TEXT}
    record = document.rootdict.get(APPLICATION)
    shown = {pen: _sound(pen, ends) for pen, ends in strokes.items() if pen.layer.casefold() not in exploder.hidden}
    return ModelSpace(
        strokes={pen: ends for pen, ends in shown.items() if len(ends)},
        unit_code=document.header.get("$INSUNITS", 0),
        missing=sorted(exploder.missing),
        hidden=sorted({pen.layer for pen in strokes if pen not in shown}),
        solids=exploder.solids,
        damaged=exploder.damaged + sum(len(strokes[pen]) - len(ends) for pen, ends in shown.items()),
        facts=facts,
        picture="".join(str(tag.value) for tag in getattr(record, "tags", ())),
        labels=[
            Label(pen.text, (x, y))
            for pen, ends in texts.items()
            if names_rooms(pen.layer) and pen.layer.casefold() not in exploder.hidden
            for x, y in ends[:, 0].tolist()
        ],
    )


def _sound(pen: Pen, ends: np.ndarray) -> np.ndarray:
    """The strokes in plan, without any at impossible coordinates. A swing's two stay or go together."""
    is_sound = (np.abs(ends) < _FARTHEST).all(axis=(1, 2))
    if pen.kind == StrokeKind.SWING:
        is_sound = np.repeat(is_sound.reshape(-1, 2).all(axis=1), 2)
    return np.asarray(ends[is_sound, :, :2])


def _open(path: Path) -> Any:
    import ezdxf
    from ezdxf import recover

    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # It tells of every handle that it mends.
    try:
        with path.open("rb") as file:
            head = file.read(32)
        if head.startswith(b"AC10"):
            raise dwg.refusal(path)
        return ezdxf.readfile(path) if head.startswith(b"AutoCAD Binary DXF") else recover.readfile(path)[0]
    finally:
        logger.setLevel(level)


class _Exploder:
    """Flattens each block once, and only moves arrays for its references. So a limit is met before the work."""

    def __init__(self, path: Path, document: Any, *, is_saved: bool) -> None:
        self._is_saved = is_saved
        self._path = path
        self._document = document
        self._blocks: dict[str, Strokes] = {}
        self._made = 0
        layers = {layer.dxf.name.casefold(): layer for layer in document.layers}
        self._frozen = {name for name, layer in layers.items() if layer.is_frozen()}
        self._linetypes = {name: layer.dxf.linetype for name, layer in layers.items()}
        self.hidden = self._frozen | {name for name, layer in layers.items() if layer.is_off()} | {"defpoints"}
        self.missing: set[str] = set()
        self.solids = 0
        self.damaged = 0

    def explode(self, entities: Iterable[Any], depth: int) -> Strokes:
        pieces: dict[Pen, list[np.ndarray]] = defaultdict(list)
        for entity in entities:
            self.solids += _is_solid(entity)
            if not entity.is_supported_dxf_attrib("layer") or entity.dxf.get("invisible", 0):
                continue
            found = self._place(entity, depth) if entity.dxftype() == "INSERT" else self._draw(entity)
            for pen, ends in found:
                pieces[pen].append(ends)
        return {pen: np.concatenate(arrays) for pen, arrays in pieces.items()}

    def _place(self, reference: Any, depth: int) -> Iterator[tuple[Pen, np.ndarray]]:
        layer = reference.dxf.layer
        if layer.casefold() in self._frozen:
            return
        for attribute in reference.attribs:
            own = attribute.dxf.layer
            yield from _label(attribute, own if names_rooms(own) else layer) if not attribute.is_invisible else ()
        strokes = self._block(reference.dxf.name, depth + 1)
        if not strokes:
            return
        self._count(sum(map(len, strokes.values())) * reference.mcount)
        matrix = np.array(list(reference.matrix44().rows()))
        shifts = matrix[3, :3] + _grid_of(reference)
        stretch = float(np.linalg.norm(matrix[0, :3]))
        for pen, ends in strokes.items():
            placed = Pen(
                layer=layer if pen.layer == "0" else pen.layer,
                kind=pen.kind,
                width=float(f"{pen.width * stretch:.6g}"),
                block=pen.block or reference.dxf.name,
                host=layer if pen.host in ("", "0") else pen.host,
                extrusion=(pen.extrusion[0], pen.extrusion[1] * float(np.linalg.norm(matrix[2, :3]))),
                text=pen.text,
            )
            yield placed, (ends @ matrix[:3, :3] + shifts[:, None, None]).reshape(-1, 2, 3)

    def _block(self, name: str, depth: int) -> Strokes:
        if depth > MAX_BLOCK_DEPTH:
            raise InputError(
                f"{self._path}: blocks nest more than {MAX_BLOCK_DEPTH} deep, or in a loop ('{name}'). "
                "Explode them, and export it again."
            )
        if name not in self._blocks:
            block = self._document.blocks.get(name)
            if block is not None and block.block.dxf.flags & _XREF_FLAG and not len(block):
                self.missing.add(block.block.dxf.xref_path or name)
            self._blocks[name] = self.explode(block or (), depth)
        return self._blocks[name]

    def _count(self, strokes: int) -> None:
        self._made += strokes
        if self._made > MAX_STROKES:
            raise InputError(
                f"{self._path}: over the limit of {MAX_STROKES:,} lines, with its blocks exploded. "
                "Freeze the layers of furniture and fittings, or export one floor."
            )

    def _draw(self, entity: Any) -> list[tuple[Pen, np.ndarray]]:
        layer = entity.dxf.layer
        if entity.dxftype() in _TEXTS:
            return _label(entity, layer)
        linetype = entity.dxf.linetype.upper()
        if linetype == "BYLAYER":
            linetype = self._linetypes.get(layer.casefold(), "").upper()
        is_dashed = any(word in linetype.rpartition("$")[2].rpartition("|")[2] for word in _DASHED_NAMES)
        try:
            found = list(_flatten(entity))
        except (ArithmeticError, ValueError, IndexError, TypeError):
            self.damaged += 1
            return []
        extrusion = _saved_extrusion(entity) if self._is_saved else (0.0, _height_of(entity))
        if is_dashed:
            found = [
                (kind if kind == StrokeKind.SWING else StrokeKind.DASHED, width, ends) for kind, width, ends in found
            ]
        return [(Pen(layer, kind, width, extrusion=extrusion), ends) for kind, width, ends in found]


def _is_solid(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_poly_face_mesh or entity.is_polygon_mesh)
    return bool(entity.dxftype().startswith(_SOLIDS))


def _label(entity: Any, layer: str) -> list[tuple[Pen, np.ndarray]]:
    """A text's pen and place, if it may be a room's name. On layer 0 it may yet take the layer of its block."""
    if layer != "0" and not names_rooms(layer):
        return []
    place = entity.dxf.insert if entity.dxftype() == "MTEXT" else entity.ocs().to_wcs(entity.get_placement()[1])
    return [(Pen(layer, StrokeKind.TEXT, text=entity.plain_text()), np.array([[place.xyz, place.xyz]]))]


def _height_of(entity: Any) -> float:
    height = abs(float(entity.dxf.thickness)) if entity.is_supported_dxf_attrib("thickness") else 0.0
    return height if math.isfinite(height) else 0.0


def _saved_extrusion(entity: Any) -> tuple[float, float]:
    if entity.dxftype() != "LWPOLYLINE":
        return 0.0, 0.0
    return float(entity.dxf.elevation), float(entity.dxf.thickness)


def _grid_of(reference: Any) -> np.ndarray:
    """(N, 3): how far each copy in a reference's rows and columns lies from the first."""
    if reference.mcount == 1:
        return np.zeros((1, 3))
    dxf = reference.dxf
    across = np.arange(dxf.column_count if dxf.column_spacing else 1) * dxf.column_spacing
    up = np.arange(dxf.row_count if dxf.row_spacing else 1) * dxf.row_spacing
    steps = (across[:, None] + 1j * up).ravel() * np.exp(1j * math.radians(dxf.rotation))
    axes = reference.ocs()
    return np.outer(steps.real, axes.ux.xyz) + np.outer(steps.imag, axes.uy.xyz)


def _flatten(entity: Any) -> Iterator[tuple[StrokeKind, float, np.ndarray]]:
    """An entity's (N, 2, 3) strokes, with their kind and width. Text, dimensions and leaders have none."""
    from ezdxf import path as paths

    name = entity.dxftype()
    if name == "LINE":
        yield StrokeKind.LINE, 0.0, np.array([[entity.dxf.start.xyz, entity.dxf.end.xyz]])
    elif name in _CURVES:
        yield StrokeKind.CURVE, 0.0, _chords(paths.make_path(entity))
        if name == "ELLIPSE" and _is_swing(entity):
            centre = entity.dxf.center.xyz
            yield StrokeKind.SWING, 0.0, np.array([[centre, entity.start_point.xyz], [centre, entity.end_point.xyz]])
        if name == "ARC" and _SWEEPS[0] <= (entity.dxf.end_angle - entity.dxf.start_angle) % 360 <= _SWEEPS[1]:
            centre = entity.ocs().to_wcs(entity.dxf.center).xyz
            yield StrokeKind.SWING, 0.0, np.array([[centre, entity.start_point.xyz], [centre, entity.end_point.xyz]])
    elif name == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
        return
    elif name in _POLYLINES and entity.has_arc:
        for part in entity.virtual_entities():
            yield from ((kind, _width_of(entity), ends) for kind, _, ends in _flatten(part))
    elif name in _POLYLINES:
        yield StrokeKind.LINE, _width_of(entity), _chords(paths.make_path(entity))
    elif name == "MLINE":
        for part in entity.virtual_entities():
            yield from _flatten(part)
    elif name in ("HATCH", "MPOLYGON"):
        yield from ((StrokeKind.FILL, 0.0, _chords(rim)) for rim in paths.from_hatch(entity))
    elif name in ("SOLID", "TRACE"):
        yield StrokeKind.FILL, 0.0, _chords(paths.make_path(entity))


def _is_swing(ellipse: Any) -> bool:
    """Whether part of an ellipse may be a door's swing. Some programs write every arc so."""
    sweep = math.degrees(ellipse.dxf.end_param - ellipse.dxf.start_param) % 360
    return bool(ellipse.dxf.ratio > _ROUND and _SWEEPS[0] <= sweep <= _SWEEPS[1])


def _width_of(polyline: Any) -> float:
    """A polyline's width. One that varies is an arrow's, and counts as none."""
    if polyline.dxftype() == "LWPOLYLINE":
        usual = polyline.dxf.const_width
        widths = [width for pair in polyline.get_points("se")[:-1] for width in pair]
    else:
        usual = polyline.dxf.default_start_width
        widths = [
            vertex.dxf.get(end, usual) for vertex in polyline.vertices[:-1] for end in ("start_width", "end_width")
        ]
    return float(usual or widths[0]) if len(set(widths)) == 1 else 0.0


def _chords(curve: Any) -> np.ndarray:
    points = np.array([vertex.xyz for vertex in curve.control_vertices()]).reshape(-1, 3)
    if curve.has_curves and (size := float(np.ptp(points, axis=0).max())) > 0:
        points = np.array([vertex.xyz for vertex in curve.flattening(_CURVE_TOLERANCE * size, segments=4)])
    return np.stack([points[:-1], points[1:]], axis=1)

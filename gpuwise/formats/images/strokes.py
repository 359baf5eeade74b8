"""A mask's strokes as straight pieces with their widths. Lengths are in pixels, and places are (row, column)."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet

from gpuwise.formats.images.masks import skeleton, widths_at

Node = tuple[int, int]

# A skeleton strays by this many pixels from a straight stroke's middle, and by this share of its width at a junction.
_STRAY_PIXELS = 1.5
_STRAY_SHARE = 0.4
# A branch with a free end is only a corner of its stroke, if it is no longer than this many of its greatest widths.
_SPUR_WIDTHS = 1.0
# A stroke is cut in two where one part is this many times as wide as the other, and each is this many widths long.
_WIDTH_STEP = 1.6
_WIDTHS_IN_A_PART = 3
# A piece that is shorter than this many of its greatest widths lies inside a junction, which has only a few of them.
_JUNCTION_WIDTHS = 0.9
_MOST_NODES_IN_A_JUNCTION = 5
# A width is the mean of the middle half of this many cuts, each sampled at steps of this many pixels.
_CUTS = 16
_CUT_STEP = 0.25
# Lines that meet at under about 15 degrees have no sure crossing. This is the square of the tangent of half that.
_NEARLY_PARALLEL = 0.017


@dataclass(frozen=True)
class Stroke:
    start: np.ndarray
    end: np.ndarray
    width: float


@dataclass
class _Piece:
    """A straight run of the skeleton's (N, 2) `pixels`, between two nodes."""

    pixels: np.ndarray
    width: float

    @property
    def nodes(self) -> tuple[Node, Node]:
        return _node(self.pixels[0]), _node(self.pixels[-1])

    @property
    def tolerance(self) -> float:
        return max(_STRAY_PIXELS, _STRAY_SHARE * self.width)

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """A point and the unit normal of its best line, leaving out the ends, which bend towards the junctions."""
        trim = min(round(self.width), len(self.pixels) // 4)
        middle = self.pixels[trim : len(self.pixels) - trim]
        centre = middle.mean(axis=0)
        return centre, np.linalg.eigh((middle - centre).T @ (middle - centre))[1][:, 0]


def find_strokes(mask: np.ndarray) -> list[Stroke]:
    """Trace a mask's strokes as straight pieces. Those that touch in the mask share their ends exactly."""
    middles = skeleton(mask)
    if not middles.any():
        return []
    widths = np.zeros(mask.shape, dtype=np.float32)
    widths[middles] = widths_at(mask, np.argwhere(middles))
    chains = _without_spurs(_without_spurs(_chains(middles), widths), widths)
    pieces = [piece for chain in chains for piece in _straight_pieces(chain, widths)]
    junctions = DisjointSet(node for piece in pieces for node in piece.nodes)
    proper = []
    for piece in pieces:
        if _is_inside_a_junction(piece, widths) and _stays_small(junctions, piece):
            junctions.merge(*piece.nodes)
        else:
            proper.append(piece)
    places = _node_places(proper, junctions)
    return [
        stroke
        for piece in proper
        for stroke in _between(piece, [places[junctions[node]] for node in piece.nodes], _measure_width(piece, mask))
    ]


def _between(piece: _Piece, ends: list[np.ndarray], width: float) -> list[Stroke]:
    """A piece's stroke on its own line, with a short step to any junction that lies off it."""
    centre, normal = piece.line()
    steps = []
    on_line = []
    for end in ends:
        aside = normal @ (end - centre)
        is_off = abs(aside) > max(_STRAY_PIXELS, _STRAY_SHARE * width / 2)
        on_line.append(end - aside * normal if is_off else end)
        if is_off:
            steps.append(Stroke(on_line[-1], end, width))
    return [Stroke(on_line[0], on_line[1], width), *steps]


def _is_inside_a_junction(piece: _Piece, widths: np.ndarray) -> bool:
    """Whether a piece is only one of the short slanting steps that a skeleton takes where strokes meet."""
    return bool(np.hypot(*np.subtract(*piece.nodes)) < _JUNCTION_WIDTHS * widths[*piece.pixels.T].max())


def _stays_small(junctions: DisjointSet, piece: _Piece) -> bool:
    return sum(junctions.subset_size(node) for node in piece.nodes) <= _MOST_NODES_IN_A_JUNCTION


def _measure_width(piece: _Piece, mask: np.ndarray) -> float:
    """A piece's width to a fraction of a pixel, from cuts across it."""
    places = piece.pixels[np.linspace(0, len(piece.pixels) - 1, _CUTS + 2).astype(int)[1:-1]]
    steps = np.arange(_CUT_STEP / 2, piece.width + 1, _CUT_STEP)
    across = np.multiply.outer(np.outer([-1, 1], steps), piece.line()[1])
    samples = np.moveaxis(places[:, None, None] + across, -1, 0)
    inside = ndimage.map_coordinates(mask, samples, order=0, mode="grid-constant")
    lengths = np.sort(np.logical_and.accumulate(inside, axis=2).sum(axis=(1, 2))) * _CUT_STEP
    return float(lengths[_CUTS // 4 : -(_CUTS // 4)].mean())


def _node(pixel: np.ndarray) -> Node:
    return int(pixel[0]), int(pixel[1])


def _chains(middles: np.ndarray) -> list[np.ndarray]:
    """The skeleton's runs of pixels from one junction or end to the next."""
    padded = np.pad(middles, 1)
    pixels = np.argwhere(middles)

    def has(down: int, right: int) -> np.ndarray:
        return padded[pixels[:, 0] + 1 + down, pixels[:, 1] + 1 + right]

    steps = {(0, 1): has(0, 1), (1, 0): has(1, 0)}
    for side in (-1, 1):  # A diagonal step counts only where there is no way round its corner.
        steps[1, side] = has(1, side) & ~has(1, 0) & ~has(0, side)
    links = np.concatenate([np.stack([pixels[found], pixels[found] + step], axis=1) for step, found in steps.items()])
    return _joined(shapely.linestrings(links)) if len(links) else []


def _joined(lines: np.ndarray | list[shapely.LineString]) -> list[np.ndarray]:
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    return [shapely.get_coordinates(each).astype(int) for each in merged]


def _without_spurs(chains: list[np.ndarray], widths: np.ndarray) -> list[np.ndarray]:
    meeting = Counter(_node(chain[end]) for chain in chains for end in (0, -1))
    kept = []
    for chain in chains:
        has_free_end = min(meeting[_node(chain[0])], meeting[_node(chain[-1])]) == 1
        if not has_free_end or len(chain) > _SPUR_WIDTHS * widths[*chain.T].max() + 1:
            kept.append(shapely.LineString(chain))
    return _joined(kept) if kept else []


def _straight_pieces(chain: np.ndarray, widths: np.ndarray) -> list[_Piece]:
    """Cut at the pixel that is furthest from the chord, again and again (Douglas and Peucker), then by width."""
    pieces = []
    waiting = [chain]
    while waiting:
        pixels = waiting.pop()
        along = widths[*pixels.T]
        piece = _Piece(pixels, float(np.median(along)))
        cut = _bend(piece) or _step_in_width(along)
        if cut:
            waiting += [pixels[: cut + 1], pixels[cut:]]
        elif piece.nodes[0] != piece.nodes[1]:
            pieces.append(piece)
    return pieces


def _bend(piece: _Piece) -> int | None:
    offsets = piece.pixels - piece.pixels[0]
    chord = offsets[-1]
    is_loop = not chord.any()
    strays = np.hypot(*offsets.T) if is_loop else np.abs(offsets @ [chord[1], -chord[0]]) / np.hypot(*chord)
    return int(strays.argmax()) if strays.max() > piece.tolerance else None


def _step_in_width(widths: np.ndarray) -> int | None:
    shortest = int(_WIDTHS_IN_A_PART * widths.max())
    if len(widths) <= 2 * shortest:
        return None
    steady = ndimage.median_filter(widths, size=2 * shortest + 1, mode="mirror")
    if steady.max() < _WIDTH_STEP * steady.min() + 1:
        return None
    is_wide = steady > (steady.max() + steady.min()) / 2
    steps = [at for at, (one, next_) in enumerate(pairwise(is_wide)) if one != next_]
    return next((at for at in steps if shortest <= at < len(widths) - shortest), None)


def _node_places(pieces: list[_Piece], junctions: DisjointSet) -> dict[Node, np.ndarray]:
    meeting: dict[Node, list[_Piece]] = defaultdict(list)
    for piece in pieces:
        for node in piece.nodes:
            meeting[junctions[node]].append(piece)
    places = {}
    for node, met in meeting.items():
        middle = np.mean(list(junctions.subset(node)), axis=0)
        places[node] = _crossing(middle, met) if len(met) > 1 else _free_end(middle, met[0])
    return places


def _crossing(place: np.ndarray, pieces: list[_Piece]) -> np.ndarray:
    """The place that is nearest to all their lines. A skeleton cuts corners, so it isn't quite the node."""
    stiffness = np.zeros((2, 2))
    pull = np.zeros(2)
    for piece in pieces:
        centre, normal = piece.line()
        trust = min(len(piece.pixels) / (_WIDTHS_IN_A_PART * piece.width), 1) ** 2
        stiffness += trust * np.outer(normal, normal)
        pull += trust * normal * (normal @ (centre - place))
    shift = np.linalg.pinv(stiffness, rcond=_NEARLY_PARALLEL) @ pull
    is_near = np.hypot(*shift) <= 3 * max(piece.tolerance for piece in pieces)
    return place + shift if is_near else place


def _free_end(node: np.ndarray, piece: _Piece) -> np.ndarray:
    """Where a stroke ends, which is half a width beyond its skeleton's end."""
    centre, normal = piece.line()
    along = np.array([normal[1], -normal[0]])
    reach = along @ (node - centre)
    return centre + along * (reach + np.sign(reach) * piece.width / 2)

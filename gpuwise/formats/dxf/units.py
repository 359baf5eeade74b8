"""Which unit a DXF is in. Its header is often wrong, so it is held against the walls, rooms, doors and size."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuwise.building.segments import cross, directions, lengths, stack_segments
from gpuwise.core.errors import InputError
from gpuwise.core.units import METRES_IN, UNITS, unit_name
from gpuwise.formats.dxf.doors import DOOR_WIDTHS, with_leaves_in_any_unit
from gpuwise.formats.dxf.layers import LayerRole
from gpuwise.formats.dxf.linework import Linework
from gpuwise.formats.dxf.strokes import StrokeKind
from gpuwise.geometry.vectors import weighted_median

# The metres in a unit, for each value of $INSUNITS that a building may have. 14 is the decimetre.
_HEADER_NAMES = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 10: "yd", 21: "usft"}
HEADER_UNITS = {code: METRES_IN[name] for code, name in _HEADER_NAMES.items()} | {14: 0.1}
# What is usual, in metres, for the median wall, the median room's width and the whole sheet.
_WALLS = (0.09, 0.45)
_ROOMS = (2.0, 12.0)
_SHEETS = (7.0, 300.0)
# A misfit adds up by how many doublings each measure is outside its usual range. Up to this much is nothing odd.
_SLIGHT = 0.75
# With this misfit, it is no building.
_HOPELESS = 3.0
# Arcs may be those of other things, so the doors add no more than this.
_WORST_DOORS = 1.5
# Two lines are a wall's faces if the room beside them is this many times wider than they are apart.
_ROOM_TO_WALL = 4.0
# Lines that are nearer than this share of their length are one line drawn twice.
_COINCIDENT = 1e-3
# An arc that is smaller than this share of a room's width is a handle's or a hinge's.
_SMALLEST_ARC = 0.02
_PARALLEL = 0.02
_LINES_MEASURED = 300
_LINES_SEEN = 20_000


@dataclass(frozen=True)
class UnitEvidence:
    """Medians in the drawing's own unit, or None where there is nothing to measure."""

    span: float
    wall: float | None
    room: float | None
    door: float | None

    def misfit(self, unit: float) -> float:
        """How unlike a building's the measures are in a unit, in doublings."""
        doors = min(2 * _doublings(self.door, unit, DOOR_WIDTHS), _WORST_DOORS)
        others = ((self.wall, _WALLS), (self.room, _ROOMS), (self.span, _SHEETS))
        return doors + sum(_doublings(measure, unit, usual) for measure, usual in others)

    def stated_misfit(self, unit: float) -> float:
        """The misfit in a unit that the header or the user states. Where the walls are measured, it may be a hall."""
        room = min(self.room, _ROOMS[1] / unit) if self.room and self.wall else self.room
        return replace(self, room=room).misfit(unit)

    def describe(self, unit: float) -> str:
        named = {"walls {} m thick": self.wall, "doors {} m wide": self.door, "{} m across": self.span}
        return ", ".join(text.format(_figure(measure * unit)) for text, measure in named.items() if measure)


@dataclass(frozen=True)
class UnitChoice:
    unit: float
    note: str
    warning: str = ""


def _figure(metres: float) -> str:
    return f"{metres:,.0f}" if metres >= 10 else f"{metres:.2g}"


def _doublings(measure: float | None, unit: float, usual: tuple[float, float]) -> float:
    if not measure:
        return 0.0
    return max(math.log2(usual[0] / (measure * unit)), math.log2(measure * unit / usual[1]), 0.0)


def choose_unit(path: Path, linework: Linework, header_code: int, given: float | None) -> UnitChoice:
    """Take the given unit, or the header's if it fits, or else the best fit. Refuse a drawing that none fits."""
    evidence = measure(linework)
    header = HEADER_UNITS.get(header_code)
    best, second = sorted(UNITS.values(), key=evidence.misfit)[:2]
    if given is not None:
        is_odd = evidence.stated_misfit(given) > evidence.misfit(best) + _SLIGHT
        warning = f"in {unit_name(given)} it has {evidence.describe(given)}. It looks drawn in {unit_name(best)}."
        return UnitChoice(given, f"Units: {unit_name(given)}, as given.", warning if is_odd else "")
    is_header_right = header is not None and evidence.stated_misfit(header) <= evidence.misfit(best) + _SLIGHT / 2
    unit = header if header is not None and is_header_right else best
    remedy = f"Pass --units ({', '.join(UNITS)}), or --scale with the metres in one of its units."
    misfit = evidence.stated_misfit(unit) if is_header_right else evidence.misfit(unit)
    if misfit >= _HOPELESS:
        raise InputError(
            f"{path}: no usual unit makes a building of it. In {unit_name(unit)}: {evidence.describe(unit)}. {remedy}"
        )
    source = "as its header says"
    if not is_header_right:
        source = "as its header names none" if header is None else f"though its header says {unit_name(header)}"
    note = f"Units: {unit_name(unit)}, {source}: {evidence.describe(unit)} (--units overrides)."
    warning = ""
    if not is_header_right and evidence.misfit(second) < evidence.misfit(best) + _SLIGHT / 2:
        warning = f"it could be in {unit_name(best)}, as taken, or in {unit_name(second)}. {remedy}"
    elif (
        not is_header_right and header is not None and replace(evidence, door=None).stated_misfit(header) <= _SLIGHT / 2
    ):
        warning = (
            f"it is read in {unit_name(unit)} for the arcs of its doors, but its walls and rooms also fit its header's "
            f"{unit_name(header)}: {evidence.describe(header)}. {remedy}"
        )
    elif misfit > _SLIGHT:
        warning = f"its sizes are unusual in {unit_name(unit)}: {evidence.describe(unit)}. {remedy}"
    return UnitChoice(unit, note, warning)


def measure(linework: Linework) -> UnitEvidence:
    """Measure the sheet's span, and the usual wall, room and door, from the longest lines."""
    segments = stack_segments(linework.possible_walls().values())
    segments = segments[np.argsort(-lengths(segments), kind="stable")[:_LINES_SEEN]]
    longest = segments[:_LINES_MEASURED]
    weights = lengths(longest)
    nearer, farther = np.sort([_clearances(line, segments) for line in longest], axis=1).T
    is_double = np.isfinite(farther) & (nearer * _ROOM_TO_WALL < farther)
    is_between = np.isfinite(farther)
    # The outer face of a wall has nothing beyond it, and so has the outer line of a sketch.
    has_double_lines = weights[is_double].sum() > weights[is_between].sum() / 2
    room = _median(farther[is_between], weights[is_between])
    low, high = np.percentile(longest.reshape(-1, 2), [2, 98], axis=0)
    return UnitEvidence(
        span=float((high - low).max()),
        wall=_median(nearer[is_double], weights[is_double]) if has_double_lines else None,
        room=room,
        door=_door_width(linework, room or 0.0),
    )


def _clearances(line: np.ndarray, segments: np.ndarray) -> list[float]:
    """From a line to the nearest parallel one on each side, or infinity. Off its middle, where a door often is."""
    along = directions(line[None])[0]
    apart = segments - (0.6 * line[0] + 0.4 * line[1])
    ahead = apart @ along
    is_abreast = (ahead[:, 0] * ahead[:, 1] <= 0) & (np.abs(cross(directions(segments), along)) < _PARALLEL)
    offsets = cross(along, apart[is_abreast].mean(axis=1))
    least = _COINCIDENT * math.dist(*line)
    return [float(side[side > least].min(initial=np.inf)) for side in (offsets, -offsets)]


def _door_width(linework: Linework, room: float) -> float | None:
    """The median radius of the swings. Large arcs count for more, as a block may hold dozens of small ones.

    Off the doors' layers an arc needs a leaf, or it may be a rounded corner.
    """
    others = (LayerRole.WALL, LayerRole.UNKNOWN)
    arcs = linework.swings(*others)
    lines = linework.segments(*others, kinds=[StrokeKind.LINE])
    for swings in (linework.swings(LayerRole.OPENING), with_leaves_in_any_unit(arcs, lines) if len(arcs) else arcs):
        radii = lengths(swings[:, :2])
        radii = radii[radii > _SMALLEST_ARC * room]
        if len(radii):
            return _median(radii, radii)
    return None


def _median(values: np.ndarray, weights: np.ndarray) -> float | None:
    return float(weighted_median(values, weights)) if weights.sum() > 0 else None

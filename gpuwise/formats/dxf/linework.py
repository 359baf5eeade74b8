"""A drawing's strokes, sorted by what they may stand for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from gpuwise.building.segments import stack_segments
from gpuwise.formats.dxf.layers import LayerRole, rack_material, role_in, role_of, short_name
from gpuwise.formats.dxf.strokes import Pen, StrokeKind, Strokes
from gpuwise.model.materials_file import MaterialRules
from gpuwise.radio.materials import OBSTACLE_MATERIALS

SOLID = (StrokeKind.LINE, StrokeKind.CURVE)
_NAMES_LISTED = 30


@dataclass(frozen=True)
class Linework:
    """A drawing's strokes, and the role of each pen."""

    strokes: Strokes
    roles: dict[Pen, LayerRole]

    @classmethod
    def of(cls, strokes: Strokes, rules: MaterialRules) -> "Linework":
        layers = {name for pen in strokes for name in (pen.layer, pen.host)}
        by_layer = {name: role_of(name, rules) for name in layers}
        if LayerRole.WALL not in by_layer.values():  # Then what a pattern picks out is the walls, of any material.
            picked = [name for name, role in by_layer.items() if role == LayerRole.RACK != role_in(short_name(name))]
            by_layer |= {
                name: LayerRole.WALL for name in picked if rack_material(name, rules) not in OBSTACLE_MATERIALS
            }
        return cls(strokes, {pen: _role_of_pen(pen, by_layer) for pen in strokes})

    def chosen(self, *roles: LayerRole, kinds: Iterable[StrokeKind] = SOLID) -> Strokes:
        return {pen: ends for pen, ends in self.strokes.items() if self.roles[pen] in roles and pen.kind in kinds}

    def segments(self, *roles: LayerRole, kinds: Iterable[StrokeKind] = SOLID) -> np.ndarray:
        return stack_segments(self.chosen(*roles, kinds=kinds).values())

    def swings(self, *roles: LayerRole) -> np.ndarray:
        """(N, 3, 2): the centre and the two ends of each arc that may be a door's."""
        radii = self.segments(*roles, kinds=[StrokeKind.SWING]).reshape(-1, 2, 2, 2)
        return np.stack([radii[:, 0, 0], radii[:, 0, 1], radii[:, 1, 1]], axis=1)

    def named_walls(self) -> Strokes:
        """The strokes on the walls' layers. Hatches repeat or stray, so they count only by themselves."""
        for role in (LayerRole.WALL, LayerRole.PATTERN):
            lines = self.chosen(role)
            outlined = {pen.layer for pen in lines}
            fills = self.chosen(role, kinds=[StrokeKind.FILL])
            if found := lines | {pen: ends for pen, ends in fills.items() if pen.layer not in outlined}:
                return found
        return {}

    def possible_walls(self) -> Strokes:
        """What is on the layers of walls, or without any, on those whose names say nothing."""
        unknown = LayerRole.UNKNOWN
        return self.named_walls() or self.chosen(unknown) or self.chosen(unknown, kinds=[StrokeKind.FILL])

    def scaled(self, unit: float) -> "Linework":
        """The linework in metres, with its pens' widths and heights."""
        pens = {
            pen: pen._replace(width=pen.width * unit, extrusion=(pen.extrusion[0] * unit, pen.extrusion[1] * unit))
            for pen in self.strokes
        }
        return Linework(
            {pens[pen]: ends * unit for pen, ends in self.strokes.items()},
            {pens[pen]: role for pen, role in self.roles.items()},
        )

    def where(self, test: Callable[[np.ndarray], np.ndarray]) -> "Linework":
        """The strokes whose first points pass a test. The two of a swing share theirs."""
        kept = {pen: ends[test(ends[:, 0])] for pen, ends in self.strokes.items()}
        return replace(self, strokes={pen: ends for pen, ends in kept.items() if len(ends)})


def _role_of_pen(pen: Pen, by_layer: dict[str, LayerRole]) -> LayerRole:
    """A pen's role. Its block's name, or the layer that the block is on, may say more than its own layer."""
    role = by_layer[pen.layer]
    if not pen.block or role == LayerRole.NOTHING:
        return role
    host = by_layer[pen.host]
    if LayerRole.RACK in (role, host):
        return LayerRole.RACK
    if host == LayerRole.FURNITURE:
        return host
    named = role_in(short_name(pen.block))
    named = LayerRole.FURNITURE if named == LayerRole.RACK else named  # Only a layer's name makes racks.
    is_vague = role in (LayerRole.UNKNOWN, LayerRole.OPENING)
    if is_vague and named in (LayerRole.GLASS, LayerRole.OPENING, LayerRole.FURNITURE):
        return named
    return host if role == LayerRole.UNKNOWN and host == LayerRole.OPENING else role


def list_layers(layers: Iterable[str]) -> str:
    names = sorted({short_name(layer) for layer in layers}, key=str.casefold)
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(f"'{name}'" for name in names[:_NAMES_LISTED]) + more

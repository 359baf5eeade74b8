"""A part of a scene: one object in one material, and what it was taken for."""

from dataclasses import dataclass
from typing import Literal

from gpuwise.radio.slab import Layer, Slab

Role = Literal["structure", "roof", "terrain", "obstacle", "ignored"]
# What a name says of the inside of an upright tube.
Core = Literal["solid", "hollow", "unknown"]


@dataclass(frozen=True)
class Part:
    """What one mesh was taken for.

    `slab` is what a sheet of this part is made of; a solid stretches it to its own thickness. `label` is the name that
    was looked up, `reason` how it was settled, and `matched` is false where the default was used. `layer_axis` points
    from the first layer to the last. A `sheet` is never taken for a solid's face. `pattern` is the user's that settled
    it. `core` is "solid" for what is named as a column, and "hollow" for what is named as a shaft or a room. A floor
    plan's wall is traced as a sheet on its middle line, and fills `drawn_width`. If it names no material, `unnamed` is
    the one of those in `radio.unnamed` that it has.
    """

    label: str
    slab: Slab
    reason: str
    matched: bool = True
    role: Role = "structure"
    sheet: bool = False
    layer_axis: tuple[float, float, float] = (0.0, 0.0, 0.0)
    pattern: str | None = None
    core: Core = "unknown"
    drawn_width: float = 0.0
    unnamed: str = ""

    def solid(self, thickness: float, reverse: bool) -> Slab:
        """The slab of a solid of this thickness, met from its last layer if `reverse`."""
        scale = thickness / sum(layer.thickness for layer in self.slab)
        layers = tuple(Layer(layer.material, round(layer.thickness * scale, 4)) for layer in self.slab)
        return layers[::-1] if reverse else layers

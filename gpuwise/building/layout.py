"""A storey in plan view, in metres with y up, as a reader of drawings finds it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from gpuwise.building.contents import StoreyContents
from gpuwise.model.materials_file import MaterialRules
from gpuwise.radio.materials import Material

Point = tuple[float, float]
# West, south, east and north.
Box = tuple[float, float, float, float]


@dataclass(frozen=True, kw_only=True)
class DrawingOptions:
    """What the user says of a drawing, or None.

    `unit` is the metres in a DXF's unit, and `scale` those in a pixel or a PDF's point. `region` is in metres.
    """

    rules: MaterialRules
    unit: float | None = None
    page: int | None = None
    scale: float | None = None
    region: Box | None = None
    storey_height: float | None = None


@dataclass(frozen=True, kw_only=True)
class Wall:
    """A straight piece, by its middle line. Without a `thickness` it has its material's.

    `material` is a name to match, such as "glass", or "" for the default. `constants` is a material that the file
    defines itself. `layer` is the name that a materials file's patterns see. `bottom` and `top` are over the floor,
    and without a top it reaches the ceiling.
    """

    start: Point
    end: Point
    thickness: float | None = None
    material: str = ""
    layer: str = ""
    constants: Material | None = None
    bottom: float = 0.0
    top: float | None = None


@dataclass(frozen=True)
class Underlay:
    """The original drawing as (rows, columns) grey bytes from the top down, between `west` ... `north`."""

    pixels: np.ndarray
    west: float
    south: float
    east: float
    north: float


@dataclass(kw_only=True)
class Layout:
    """One storey as it was read.

    Without an `outline`, the floor is what the walls enclose. `height` is the clear height, if it is stated. `unit` is
    the metres in one of the file's own units, and `offset` has been added to its coordinates. `is_cad` says that the
    file is a DXF, into which results can go back.
    """

    walls: list[Wall]
    outline: shapely.Geometry | None = None
    name: str = ""
    level: float = 0.0
    height: float | None = None
    unit: float = 1.0
    offset: Point = (0.0, 0.0)
    underlay: Underlay | None = None
    contents: StoreyContents = field(default_factory=StoreyContents)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)
    is_cad: bool = False


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """What a scene keeps of a floor's layout."""

    walls: tuple[Wall, ...]
    outline: shapely.Geometry
    is_cad: bool
    unit: float
    offset: Point
    underlay: Underlay | None
    contents: StoreyContents

"""A building in plan view, storey by storey, in metres with y up. Every reader of drawings and projects returns one."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from gpuwise.model.parts import Part
from gpuwise.radio.clutter import NO_CLUTTER, Clutter
from gpuwise.radio.materials import Material

Point = tuple[float, float]
# West, south, east and north.
Box = tuple[float, float, float, float]


@dataclass(frozen=True, kw_only=True)
class BuildingElement:
    """Something that is made of one material. By itself, it is a storey's floor or ceiling.

    A reader gives what its file says: `material` is a name to match, such as "glass", or "" if there is none, and
    `constants` a material that the file defines itself. `layer` is the name that a materials file's patterns see.
    Without a `thickness` it has its material's. `resolve` then gives it its `id`, and the `part` that it is taken for.
    """

    id: str = ""
    material: str = ""
    layer: str = ""
    constants: Material | None = None
    thickness: float | None = None
    part: Part | None = None

    @property
    def resolved(self) -> Part:
        """Its part, once the building has been resolved."""
        assert self.part is not None
        return self.part


@dataclass(frozen=True, kw_only=True)
class Wall(BuildingElement):
    """A straight piece of wall, by its middle line. `bottom` and `top` are over the floor, and None is the ceiling.

    `width` is how wide it is drawn where that says nothing of its thickness, as in a picture's ink.
    """

    start: Point
    end: Point
    width: float | None = None
    bottom: float = 0.0
    top: float | None = None


@dataclass(frozen=True, kw_only=True)
class Opening(Wall):
    """A door or a window. It takes the place of any wall that it lies along, and leaves a gap if it `is_open`."""

    kind: Literal["door", "window"]
    is_open: bool = False


@dataclass(frozen=True, kw_only=True)
class Area(BuildingElement):
    """An outline that is filled with a material, such as a rack. Its heights are as a wall's.

    One that `is_walkable` only absorbs, and holds receivers and stations, as a planner's attenuation area does.
    """

    outline: shapely.Geometry
    bottom: float = 0.0
    top: float | None = None
    is_walkable: bool = False


@dataclass(frozen=True)
class RoomName:
    """A room's name, with its outline or with a point in it."""

    name: str
    place: shapely.Geometry


@dataclass(frozen=True, kw_only=True)
class AccessPoint:
    """One radio of an access point, aimed as a `Station` is. None stands for what the project doesn't say.

    Its height is over the floor. `band` names one of Wi-Fi's. `channel` is the primary one, and `width` is in Hz.
    """

    name: str
    position: tuple[float, float, float]
    band: str | None
    power_dbm: float | None
    antenna: str | None
    azimuth: float
    tilt: float
    channel: int | None
    width: float


@dataclass(frozen=True)
class Underlay:
    """The original drawing as (rows, columns) grey bytes from the top down, between `west` ... `north`."""

    pixels: np.ndarray
    west: float
    south: float
    east: float
    north: float


@dataclass(kw_only=True)
class Storey:
    """One storey, whose floor is at `level`. `height` is the clear height, if it is known.

    Without an `outline`, the floor is what the walls enclose. It has no slab in its `holes`. Coverage is wanted in
    `to_cover`, or everywhere if that is empty, and never in `left_out`.

    `unit` is the metres in one of the file's own units, and `offset` has been added to its coordinates. `is_cad` says
    that the file is a DXF, into which results can go back.
    """

    name: str = ""
    level: float = 0.0
    height: float | None = None
    outline: shapely.Geometry | None = None
    floor: BuildingElement = field(default_factory=lambda: BuildingElement(layer="floor"))
    ceiling: BuildingElement = field(default_factory=lambda: BuildingElement(layer="ceiling"))
    walls: list[Wall] = field(default_factory=list)
    openings: list[Opening] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    holes: list[shapely.Geometry] = field(default_factory=list)
    rooms: list[RoomName] = field(default_factory=list)
    to_cover: list[shapely.Geometry] = field(default_factory=list)
    left_out: list[shapely.Geometry] = field(default_factory=list)
    access_points: list[AccessPoint] = field(default_factory=list)
    underlay: Underlay | None = None
    unit: float = 1.0
    offset: Point = (0.0, 0.0)
    is_cad: bool = False

    @property
    def elements(self) -> list[BuildingElement]:
        """All that is made of something."""
        return [self.floor, self.ceiling, *self.walls, *self.openings, *self.areas]


@dataclass
class Building:
    """Some storeys, with what their reader has to say of them. `other_files` were read beside the model's own.

    A building file also keeps what its materials file said: the setting of `unnamed_walls`, any of their materials that
    were changed or fitted, and the `clutter`.
    """

    storeys: list[Storey]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)
    unnamed_walls: str | None = None
    unnamed_materials: list[Material] = field(default_factory=list)
    clutter: Clutter = NO_CLUTTER

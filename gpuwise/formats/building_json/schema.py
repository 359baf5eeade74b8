"""The keys of a building file, format 1. Lengths are in metres, and heights are over the storey's floor."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gpuwise.building.settings import Coordinate
from gpuwise.core.schema import Lower, Table
from gpuwise.formats.projects.project_floors import MOST_DB, MOST_FLOORS, TALLEST, THICKEST
from gpuwise.model.definitions import MaterialDefinition, loss_up_to
from gpuwise.model.materials_file import ClutterTable
from gpuwise.radio.unnamed import WallsSetting

TYPE = "gpuwise-building"
# The most walls on one storey. An office floor has a thousand.
_MOST_WALLS = 100_000


def _as_rings(value: Any) -> Any:
    """A list of rings, from one ring or from several."""
    is_one_ring = isinstance(value, list) and value and isinstance(value[0], list) and value[0]
    return [value] if is_one_ring and not isinstance(value[0][0], list) else value


Place = tuple[Coordinate, Coordinate]
# A ring within another is a hole in it.
Rings = Annotated[list[Annotated[list[Place], Field(min_length=3)]], Field(min_length=1), BeforeValidator(_as_rings)]
Thickness = Annotated[float, Field(gt=0, le=THICKEST)]
Height = Annotated[float, Field(ge=0, le=TALLEST)]


class MaterialEntry(MaterialDefinition):
    """As in a materials file, with room for all that a planner's project may state."""

    loss_db: loss_up_to(MOST_DB) = None  # type: ignore[valid-type]
    loss_db_per_m: loss_up_to(MOST_DB / 1e-3) = None  # type: ignore[valid-type]


class SlabEntry(Table):
    material: str = ""
    thickness: Thickness | None = None


class _StandingEntry(Table):
    """What stands on a floor. Without a `top` it reaches the ceiling."""

    id: str = ""
    material: str = ""
    layer: str = ""
    bottom: Height = 0.0
    top: Height | None = None

    @model_validator(mode="after")
    def _has_height(self) -> Self:
        if self.top is not None and self.top <= self.bottom:
            raise ValueError(
                f"its top, {self.top:g}, isn't over its bottom, {self.bottom:g}. Raise it, or leave it out."
            )
        return self


class WallEntry(_StandingEntry):
    start: Place
    end: Place
    thickness: Thickness | None = None
    width: Thickness | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.start == self.end:
            raise ValueError("it starts where it ends. Move an end, or delete it.")
        return self


class OpeningEntry(WallEntry):
    open: bool = False


class AreaEntry(_StandingEntry):
    polygon: Rings
    material: str = Field(min_length=1)
    walkable: bool = False


class RoomEntry(Table):
    name: str = Field(min_length=1)
    point: Place | None = None
    polygon: Rings | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.point is None) == (self.polygon is None):
            raise ValueError("a room needs a point in it, or else its polygon. Give one of them.")
        return self


class AccessPointEntry(Table):
    """One radio. Its `bandwidth` is in Hz."""

    name: str
    position: tuple[Coordinate, Coordinate, Height]
    band: Literal["2.4 GHz", "5 GHz", "6 GHz"] | None = None
    power_dbm: float | None = None
    antenna: str | None = None
    azimuth: float = 0.0
    tilt: float = 0.0
    channel: int | None = Field(default=None, ge=1)
    bandwidth: float = Field(default=20e6, gt=0)


class DrawingEntry(Table):
    """The picture beneath a storey: a PNG in base64, or the name of a file. It covers a `box`."""

    box: tuple[Coordinate, Coordinate, Coordinate, Coordinate]
    png: str | None = None
    file: str | None = None

    @model_validator(mode="after")
    def _has_one_picture(self) -> Self:
        if (self.png is None) == (self.file is None):
            raise ValueError("a drawing needs a file, or else its png. Give one of them.")
        if self.box[0] >= self.box[2] or self.box[1] >= self.box[3]:
            raise ValueError("its box has no area. Give west, south, east and north, in metres.")
        return self


class CadEntry(Table):
    """The DXF that a storey came from: the metres in its unit, and what was added to its coordinates."""

    unit: float = Field(gt=0)
    offset: Place = (0.0, 0.0)


class StoreyEntry(Table):
    name: str = ""
    level: float = Field(default=0.0, gt=-1e4, lt=1e4)
    height: Annotated[float, Field(gt=0, le=TALLEST)] | None = None
    outline: Rings | None = None
    floor: SlabEntry = SlabEntry()
    ceiling: SlabEntry = SlabEntry()
    walls: list[WallEntry] = Field(default_factory=list, max_length=_MOST_WALLS)
    doors: list[OpeningEntry] = Field(default_factory=list, max_length=_MOST_WALLS)
    windows: list[OpeningEntry] = Field(default_factory=list, max_length=_MOST_WALLS)
    areas: list[AreaEntry] = Field(default_factory=list, max_length=_MOST_WALLS)
    holes: list[Rings] = Field(default_factory=list)
    rooms: list[RoomEntry] = Field(default_factory=list)
    to_cover: list[Rings] = Field(default_factory=list)
    left_out: list[Rings] = Field(default_factory=list)
    access_points: list[AccessPointEntry] = Field(default_factory=list)
    cad: CadEntry | None = None
    drawing: DrawingEntry | None = None


class BuildingFile(Table):
    type: Literal["gpuwise-building"]
    format: int = 1
    unnamed_walls: Annotated[WallsSetting | None, Lower] = None
    materials: dict[str, MaterialEntry] = Field(default_factory=dict)
    clutter: ClutterTable = ClutterTable()
    storeys: list[StoreyEntry] = Field(min_length=1, max_length=MOST_FLOORS)

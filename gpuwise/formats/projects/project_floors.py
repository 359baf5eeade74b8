"""A floor as a project states it, in metres from its own picture's lower left corner; and what both readers share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import shapely
from PIL import Image

from gpuwise.building.model import Area, Box, BuildingElement, Point, Storey, Underlay
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.errors import InputError
from gpuwise.formats.images.raster import Raster, no_scale, on_paper, open_picture
from gpuwise.formats.projects.json_objects import JsonObject, Remarks
from gpuwise.geometry.shapes import polygons, within_ring
from gpuwise.model.vocabulary import material_in
from gpuwise.radio.materials import ITU_MATERIALS, LIKE_AIR, LIKE_MASONRY, Material, StatedLoss, constant_bands
from gpuwise.radio.standards.wifi import WIFI_BANDS

MOST_FLOORS = 200
# The bounds of believable values, in metres and dB.
TALLEST = 1000.0
THICKEST = 100.0
MOST_DB = 1e5
_WIFI_MIDDLE = WIFI_BANDS["5 GHz"].usual


@dataclass(kw_only=True)
class ProjectFloor:
    """A storey in the frame of its own picture, with what the project says of where it lies.

    `frame` is the part of the picture that is shown. Floors of one `building` lie over each other in the order of their
    `number`. Places that have one key in the `marks` of two floors lie over each other. An `origin` is where its corner
    lies, if that is stated outright. `built` are the areas that have a floor, if those are stated.
    """

    storey: Storey
    frame: Box
    building: str | None = None
    number: float = 0
    marks: dict[str, Point] = field(default_factory=dict)
    origin: tuple[float, float, float] | None = None
    built: list[shapely.Geometry] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.storey.name


def slab_of(material: Material | None) -> BuildingElement:
    """A floor that is made of a project's material, if it states one."""
    return BuildingElement(layer="floor", material=material.name if material else "", constants=material)


def attenuation_area(material: Material, outline: shapely.Geometry, bottom: float, top: float | None) -> Area:
    """An area that only absorbs, as planners draw over cubicles and shelves."""
    return Area(outline=outline, material=material.name, constants=material, bottom=bottom, top=top, is_walkable=True)


def check_floor_count(path: Path, count: int) -> None:
    if not count:
        raise InputError(f"{path}: the project has no floor plan. Add one in its own program, and export it again.")
    if count > MOST_FLOORS:
        raise InputError(f"{path}: it is over the limit of {MOST_FLOORS} floors. Save a copy with fewer.")


def read_picture(path: Path, floor: str, data: bytes | None, remarks: Remarks) -> Image.Image | None:
    """Read a floor's picture, or warn that it can't be. It is only shown, so the project does without."""
    if data is not None:
        try:
            return on_paper(open_picture(path, data=data))
        except (InputError, OSError, ValueError, SyntaxError):  # Pillow raises all of these on damaged pictures.
            pass
    remarks.warn(
        "the maps of {} have no picture under them: it isn't in the project, isn't a bitmap, is damaged or is too "
        "large. The plan is the same without it.",
        floor,
    )
    return None


def underlay_of(picture: Image.Image | None, size: Point, unit: float) -> Underlay | None:
    """A picture as an underlay, stretched over a size in the floor's own units."""
    return None if picture is None else Raster(picture, (0, 0, size[0] * unit, size[1] * unit)).underlay()


def asked_scale(path: Path, floor: str, picture: Image.Image | None, size: Point, options: DrawingOptions) -> float:
    """The metres in a unit of a floor whose scale nobody has set."""
    if options.scale is not None:
        return options.scale
    hint = f" of the floor '{floor}', which is {size[0]:g} wide"
    if picture is None:
        raise InputError(f"{path}: its scale isn't known. Set it there, or give --scale: metres a pixel{hint}.")
    raise no_scale(path, Raster(picture, (0, 0, *size)), "pixel", hint)


def check_options(options: DrawingOptions, unscaled: Sequence[str], remarks: Remarks) -> None:
    if options.unit is not None or options.page is not None:
        remarks.warn("units and page aren't used, because a project states its own. Leave them out.")
    if options.scale is not None and not unscaled:
        remarks.warn("the scale isn't used, because every floor has its own. Change it in the project.")
    for name in unscaled if len(unscaled) > 1 else ():
        remarks.warn("one scale was given to {}. If their pictures differ in scale, set each in the project.", name)


def absorbing_material(name: str, rates: Mapping[str, float], thickness: float = 1.0) -> Material:
    """What costs some dB a metre in each of Wi-Fi's bands, and doesn't reflect."""
    by_band = tuple(
        StatedLoss(WIFI_BANDS[band].low, WIFI_BANDS[band].high, rate) for band, rate in sorted(rates.items())
    )
    material = Material(name, thickness, LIKE_AIR, loss_db_per_m=0.0, by_band=by_band)
    usual = material.in_band(_WIFI_MIDDLE)
    return usual if len(set(rates.values())) == 1 else replace(usual, by_band=by_band)


def with_reflection(material: Material, *names: str) -> Material:
    """The material, reflecting like what one of the names says. What it lets through stays as stated."""
    like = next((ITU_MATERIALS[found] for name in names if (found := material_in(name)) in ITU_MATERIALS), None)
    if like is None or not like.reflects or like.band(_WIFI_MIDDLE).octaves_outside(_WIFI_MIDDLE):
        return replace(material, bands=LIKE_MASONRY)
    bands = constant_bands(like.permittivity(_WIFI_MIDDLE), like.conductivity(_WIFI_MIDDLE))
    return replace(material, bands=bands, scattering=like.scattering)


def is_lossless(material: Material) -> bool:
    return not (material.loss_db or material.loss_db_per_m or any(each.loss_db_per_m for each in material.by_band))


def heights_of(record: JsonObject, bottom_key: str, top_key: str) -> tuple[float, float | None]:
    """Something's bottom and top over the floor. A top of None is the ceiling."""
    bottom = record.optional(bottom_key, -TALLEST, TALLEST) or 0.0
    top = record.optional(top_key, 0, TALLEST) or None
    if top is not None and top < bottom:
        raise record.fault(f"has its '{top_key}' under its '{bottom_key}'")
    return max(bottom, 0.0), top


def area_within(corners: Sequence[Point], floor: str, remarks: Remarks) -> shapely.Geometry:
    """The area within some corners, or a warning. An outline that was drawn by hand may cross itself."""
    pieces = polygons(within_ring(corners)) if len(set(corners)) >= 3 else []
    if not pieces:
        remarks.warn("an area on {} is left out, as its corners enclose nothing. Draw it again.", floor)
    return shapely.MultiPolygon(pieces)

"""A robot's occupancy grid, as ROS saves it: a YAML file that names a picture. Lengths are in metres."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import shapely
from PIL import Image
from pydantic import BaseModel, Field, ValidationError
from shapely.affinity import affine_transform

from gpuwise.building.model import Building, Point, Storey, Underlay, Wall
from gpuwise.building.outline import outline_of
from gpuwise.building.segments import drawn_in_ink, total_length
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.dimensions import SMALLEST_SCANNED_FLOOR
from gpuwise.core.errors import InputError, import_extra
from gpuwise.core.files import check_file, read_text
from gpuwise.formats.images.detect_walls import MOST_WORKING_PIXELS, trace_walls
from gpuwise.formats.images.masks import Components, dilate, thick_parts, wide_parts
from gpuwise.formats.images.plausibility import MOST_WALL_AN_AREA
from gpuwise.formats.images.raster import Raster, open_picture
from gpuwise.formats.wall_detection.tidying import wall_networks

# A real one has about 150.
_MOST_YAML_BYTES = 100_000
# Saved maps have this grey for what was never seen. A wall that few rays hit is only this much darker.
_UNKNOWN_GREY = 205
_FAINT_WALL = 8
# Free space that is narrower than this is a stray ray.
_NARROWEST_FLOOR = 0.3
# Unseen space that is narrower than this lies between two rays, or is the inside of a wall if its faces were seen.
_THICKEST_SCANNED_WALL = 0.45
# Holes in the floor up to this many square metres are furniture.
_LARGEST_FURNITURE = 1.5
# Echoes that span less than this are legs of chairs and of people.
_SHORTEST_WALL = 1.0
# Gaps between echoes up to this wide are closed.
_ECHO_GAP = 0.2
# Some maps are black all about the building, but none has more than this share of black.
_MOST_ECHOES = 0.9
# Rays that leave a cropped map cross less than this share of its border.
_FREE_BORDER = 0.5
# The user is warned if more than this share of the building was never seen.
_MUCH_UNSEEN = 0.25


class _Description(BaseModel, allow_inf_nan=False):
    image: str
    resolution: float = Field(ge=0.001, le=1)
    origin: tuple[float, float, float] = (0, 0, 0)
    negate: bool = False
    occupied_thresh: float = Field(default=0.65, ge=0, le=1)
    free_thresh: float = Field(default=0.196, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    def placed(self, point: Point) -> Point:
        """A place that is measured from the picture's lower left corner, in the map's own frame."""
        x, y, yaw = self.origin
        turned = complex(*point) * complex(math.cos(yaw), math.sin(yaw))
        return x + turned.real, y + turned.imag


def read(path: Path, options: DrawingOptions) -> Building:
    described = _read_description(path)
    if options.scale is not None:
        described = described.model_copy(update={"resolution": options.scale})
    picture = _picture_path(path, described.image)
    grey = _as_saved(open_picture(picture, options.page), described)
    rows, columns = grey.shape
    raster = Raster(Image.fromarray(grey), (0, 0, columns * described.resolution, rows * described.resolution))
    seen = _seen_part(path, raster)
    free, echoes = _free_and_echoes(np.asarray(seen.image), described)
    floor = _floor(free, echoes, seen.pixel)
    if not floor.any() or echoes.sum() > _MOST_ECHOES * (free.sum() + echoes.sum()):
        raise _no_map(path, "hardly any free space")
    walls = _walls(free, echoes, seen)
    if not walls:
        raise _no_map(path, "no walls")
    area = _outline(floor, seen)
    note = "the floor is the free space that it saw"
    if _is_free_all_round(free):
        area = outline_of(walls)
        note = "all round it is free, so the floor is what its walls enclose"
    if area.is_empty:
        raise _no_map(path, "no walls that enclose a floor")
    if total_length(walls) > MOST_WALL_AN_AREA * area.area:
        raise _no_map(path, "more echoes than a building gives")
    outline = shapely.transform(area, lambda points: np.array([described.placed(point) for point in points]))
    walls = [replace(wall, start=described.placed(wall.start), end=described.placed(wall.end)) for wall in walls]
    return Building(
        [Storey(walls=drawn_in_ink(walls), outline=outline, underlay=_underlay(seen, described))],
        notes=[f"A robot's map at {described.resolution:g} m a pixel: {note}."],
        warnings=_unseen_warning(path, outline),
        other_files=[picture],
    )


def _no_map(path: Path, lack: str) -> InputError:
    return InputError(f"{path}: the map has {lack}. Check its resolution, negate, mode and thresholds.")


def _is_free_all_round(free: np.ndarray) -> bool:
    """Whether the border is free, as round a map made from a drawing. Round a robot's it is unknown."""
    return bool(np.concatenate([free[0], free[-1], free[:, 0], free[:, -1]]).mean() > _FREE_BORDER)


def _read_description(path: Path) -> _Description:
    yaml = import_extra("yaml", "plans", f"{path}: reading a ROS map")
    remedy = "A ROS map's YAML has image, resolution and origin: [x, y, yaw]."
    if path.stat().st_size > _MOST_YAML_BYTES:
        raise InputError(f"{path}: it has more than {_MOST_YAML_BYTES:,} bytes. {remedy}")
    try:
        # Every value stays text until its key's type is known, and no tag builds anything.
        return _Description.model_validate(yaml.load(read_text(path).expandtabs(), yaml.BaseLoader))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(f"{path}{f', line {mark.line + 1}' if mark else ''}: this isn't YAML. {remedy}") from error
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        cause = f"{first['loc'][0]}: {first['msg'].lower()}" if first["loc"] else "it has no keys"
        raise InputError(f"{path}: {cause}. {remedy}") from None


def _picture_path(path: Path, name: str) -> Path:
    if "://" in name or name.startswith(("//", "\\\\")):
        raise InputError(f"{path}: its image is an address, which isn't followed. Put the picture beside it, by name.")
    picture = path.parent / name
    beside = path.parent / name.replace("\\", "/").rpartition("/")[2]
    if not picture.exists() and beside.is_file():  # Maps are often copied with the robot's own path in them.
        return beside
    try:
        check_file(picture)
    except InputError as error:
        raise InputError(f"{path} names the image {error}") from error
    return picture


def _as_saved(image: Image.Image, described: _Description) -> np.ndarray:
    """Grey bytes with black for occupied, whatever the mode and the sense."""
    channels = np.atleast_3d(np.asarray(image))
    grey = channels[..., :3].mean(axis=2, dtype=np.float32)
    if described.mode == "raw":  # Percentages, with anything over 100 unknown.
        grey = np.where(grey > 100, _UNKNOWN_GREY, 255 - 2.55 * grey)
    elif described.negate:
        grey = 255 - grey
    if image.mode == "RGBA":
        grey[channels[..., 3] < 255] = _UNKNOWN_GREY
    return np.round(grey).astype(np.uint8)


def _seen_part(path: Path, raster: Raster) -> Raster:
    """The part of a map that was seen. Many are a small building in a wide field of unknown."""
    raster = raster.around(lambda tone: tone != _UNKNOWN_GREY, margin=1)
    if raster.image.width * raster.image.height > 2 * MOST_WORKING_PIXELS:
        raise InputError(
            f"{path}: more than {2 * MOST_WORKING_PIXELS:,} pixels are mapped. Crop it, or save it coarser."
        )
    return raster


def _free_and_echoes(grey: np.ndarray, described: _Description) -> tuple[np.ndarray, np.ndarray]:
    """The masks of free and of occupied pixels. Unknown is never free, though a `free_thresh` of 0.25 says so."""
    occupancy = (255 - grey.astype(np.float32)) / 255
    free = (occupancy < described.free_thresh) & (grey != _UNKNOWN_GREY)
    tones = np.bincount(grey[~free & (occupancy <= described.occupied_thresh)], minlength=256)
    unknown = int(tones.argmax()) if tones.any() else _UNKNOWN_GREY
    faint = (grey < unknown - _FAINT_WALL) & ~free & dilate(free, 2)
    return free, (occupancy > described.occupied_thresh) | faint


def _closed(mask: np.ndarray, width: float) -> np.ndarray:
    return ~wide_parts(~mask, max(width, 2))


def _floor(free: np.ndarray, echoes: np.ndarray, pixel: float) -> np.ndarray:
    floor = thick_parts(free, _NARROWEST_FLOOR / pixel)
    floor = _closed(floor, _THICKEST_SCANNED_WALL / pixel) & (dilate(free, 1) | dilate(echoes, 1)) | floor
    holes = Components(~floor)
    floor |= holes.only(holes.pixels_in(~floor) * pixel**2 < _LARGEST_FURNITURE)
    parts = Components(floor, corners_touch=False)
    return parts.only(parts.pixels_in(floor) * pixel**2 >= SMALLEST_SCANNED_FLOOR)


def _outline(floor: np.ndarray, raster: Raster) -> shapely.Geometry:
    """The union of each row's runs of pixels, without its steps."""
    rows, edges = np.nonzero(np.diff(floor, axis=1, prepend=False, append=False))
    shape = shapely.union_all(shapely.box(edges[::2], rows[::2], edges[1::2], rows[::2] + 1)).simplify(1)
    return shapely.make_valid(
        affine_transform(shape, [raster.pixel, 0, 0, -raster.pixel, raster.box[0], raster.box[3]])
    )


def _walls(free: np.ndarray, echoes: np.ndarray, raster: Raster) -> list[Wall]:
    """Find walls of no known thickness. A laser sees only faces, so two with nothing seen between are one wall."""
    # An echo that lies deeper behind the free space is no wall's middle.
    faces = echoes & dilate(free, max(round(_THICKEST_SCANNED_WALL / 2 / raster.pixel), 1))
    joined = dilate(faces, max(round(_ECHO_GAP / 2 / raster.pixel), 1))
    solid = joined | (_closed(joined, (_THICKEST_SCANNED_WALL - _ECHO_GAP) / raster.pixel) & ~free)
    holes = Components(~solid, corners_touch=False)
    solid |= holes.only(holes.spans() * raster.pixel < _THICKEST_SCANNED_WALL)
    patches = Components(solid)
    walls = trace_walls(patches.only(patches.spans() * raster.pixel > _SHORTEST_WALL), raster)
    groups = [group for group in wall_networks(walls) if total_length(group) >= _SHORTEST_WALL]
    return [replace(wall, thickness=None) for group in groups for wall in group]


def _underlay(raster: Raster, described: _Description) -> Underlay:
    """The map's picture, turned by its yaw."""
    west, south, east, north = raster.box
    x, y = described.placed(((west + east) / 2, (south + north) / 2))
    yaw = math.degrees(described.origin[2])
    turned = raster.image.rotate(yaw, Image.Resampling.BILINEAR, expand=True, fillcolor=_UNKNOWN_GREY)
    half_width = turned.width * raster.pixel / 2
    half_height = turned.height * raster.pixel / 2
    return Raster(turned, (x - half_width, y - half_height, x + half_width, y + half_height)).underlay()


def _unseen_warning(path: Path, outline: shapely.Geometry) -> list[str]:
    unseen = 1 - outline.area / outline.convex_hull.area
    if unseen <= _MUCH_UNSEEN:
        return []
    return [
        f"{path}: the robot didn't see {unseen:.0%} of the area that the map spans. Any walls there are missing, so "
        "signals that cross it may read too strong."
    ]

"""The ground under a map, from a GeoTIFF or an ESRI ASCII grid."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gpuwise.core.errors import GpuwiseError, InputError, import_extra
from gpuwise.core.files import check_file, read_text
from gpuwise.core.units import METRES_IN
from gpuwise.geometry.georeference import Georeference, to_degrees
from gpuwise.geometry.terrain import TOLERANCE, Terrain, simplify_heights

_SUFFIXES = (".tif", ".tiff", ".asc")
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# GDAL would open files that lie beside a raster or are named in it, and those may point anywhere, the network too.
_ONLY_THIS_FILE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
# The ground is sampled at the raster's own cell size, but at most this many times along the map.
_MOST_SAMPLES = 400
# No land lies outside these metres: such a number stands for "no data", whether the file says so or not.
_LOWEST_LAND = -450.0
_HIGHEST_LAND = 8900.0


def is_elevation(path: Path, *, is_alone: bool) -> bool:
    """Whether a model's file gives the ground. A TIFF by itself is a floor plan, unless it holds heights on a map."""
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES:
        return False
    return suffix == ".asc" or not is_alone or _has_mapped_heights(path)


def _has_mapped_heights(path: Path) -> bool:
    from PIL import TiffImagePlugin

    from gpuwise.formats.images.raster import holds_mapped_heights

    try:
        with TiffImagePlugin.TiffImageFile(path) as image:
            return holds_mapped_heights(image)
    except Exception:  # The reader of pictures says what is wrong with it.
        return False


def companions(path: Path) -> list[Path]:
    """The files beside a raster that say where it lies."""
    return [file for suffix in (".prj", ".tfw") if (file := _beside(path, suffix))]


def _beside(path: Path, suffix: str) -> Path | None:
    return next((file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.is_file()), None)


class Elevation:
    """An elevation file. What is said of it goes into a map's `notes` and `warnings`.

    `map_crs` is the pyproj system that the map was drawn in, if it names one.
    """

    def __init__(self, path: Path, notes: list[str], warnings: list[str], map_crs: Any = None) -> None:
        self._path = path
        self._notes = notes
        self._warnings = warnings
        self._map_crs = map_crs
        self._rasterio = import_extra("rasterio", "geo", f"{path}: reading an elevation file")
        self._pyproj = import_extra("pyproj", "geo", f"{path}: reading an elevation file")

    def terrain(self, origin: Georeference, bounds: np.ndarray) -> Terrain:
        """Read the ground within the (2, 2) bounds, in metres from the origin."""
        with self._open() as raster:
            to_world = self._placement(raster)
            crs = self._stated_crs(raster) or self._guessed_crs(raster, to_world, origin)
            x, y = _sample_lines(bounds, self._pixels(crs, to_world, origin, np.array([[0, 0], [1, 0], [0, 1.0]])))
            pixels = self._pixels(crs, to_world, origin, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
            heights = self._sample(raster, pixels, self._height_unit(raster, crs)).reshape(len(y), len(x))
        terrain, error = simplify_heights(x, y, self._complete(heights))
        self._notes.append(
            f"The ground is from {self._path}: z runs from {np.nanmin(heights):z.1f} to {np.nanmax(heights):z.1f} m, "
            f"in {len(terrain.triangles):,} triangles within {max(error, TOLERANCE):.1f} m of its heights "
            f"every {x[1] - x[0]:.1f} m."
        )
        if error > TOLERANCE:
            self._warnings.append(
                f"{self._path}: the ground is too rough to follow, and is up to {error:.1f} m off. "
                "Use a model of the bare earth, without buildings and trees, or a smaller map."
            )
        return terrain

    @contextmanager
    def _open(self) -> Iterator[Any]:
        check_file(self._path)
        with self._path.open("rb") as file:
            is_tiff = file.read(4) in _TIFF_SIGNATURES
        options = {"driver": "GTiff", "OVERVIEW_LEVEL": "NONE"} if is_tiff else {"driver": "AAIGrid"}
        try:
            with warnings.catch_warnings(), self._rasterio.Env(**_ONLY_THIS_FILE):
                warnings.simplefilter("ignore")  # A missing place gets a message of our own.
                with self._rasterio.open(self._path.absolute(), **options) as raster:
                    if raster.count >= 3 and raster.dtypes[0] == "uint8":
                        raise InputError(f"{self._path}: it is a colour picture. Export the heights themselves.")
                    yield raster
        except GpuwiseError:
            raise
        except Exception as error:  # GDAL and PROJ raise anything at all on a damaged file.
            cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:150]
            raise InputError(
                f"{self._path}: can't be read as a GeoTIFF or an ESRI ASCII grid ({cause}). Export it again as one."
            ) from error

    def _placement(self, raster: Any) -> np.ndarray:
        """The 2 x 3 matrix from (column, row, 1), counted from the raster's corner, to its coordinates."""
        # Where a TIFF has no transform and is opened without its overviews, rasterio returns uninitialised memory.
        with self._rasterio.open(raster.name, driver=raster.driver) as whole:
            transform = whole.transform
        if not transform.is_identity:
            return np.reshape(transform[:6], (2, 3))
        if world_file := _beside(self._path, ".tfw"):
            matrix = np.array(read_text(world_file).split(), dtype=float).reshape(3, 2).T
            matrix[:, 2] -= matrix[:, :2].sum(axis=1) / 2  # It gives the first cell's middle.
            return matrix
        raise InputError(f"{self._path}: it doesn't say where on the earth it lies. Export it as a GeoTIFF.")

    def _stated_crs(self, raster: Any) -> Any:
        if raster.crs:
            return self._pyproj.CRS(raster.crs.to_wkt(version="WKT2_2019"))
        if file := _beside(self._path, ".prj"):
            try:
                return self._pyproj.CRS(read_text(file).strip())
            except self._pyproj.exceptions.CRSError:
                raise InputError(f"{file}: it names no coordinate system. Write one in it, as WKT or EPSG:n.") from None
        return None

    def _guessed_crs(self, raster: Any, to_world: np.ndarray, origin: Georeference) -> Any:
        """The first of the likely systems that puts the raster under the map."""
        zone = int((origin.longitude + 180) // 6) % 60 + 1
        utm = (32600 if origin.latitude >= 0 else 32700) + zone
        for crs in map(self._pyproj.CRS, filter(None, (self._map_crs, "EPSG:4326", f"EPSG:{utm}"))):
            if _within(raster, self._pixels(crs, to_world, origin, np.zeros((1, 2)))).all():
                self._warnings.append(
                    f"{self._path}: it names no coordinate system. Taking {crs.name}, which puts it under the map. "
                    f"If that is wrong, put {self._path.stem}.prj beside it."
                )
                return crs
        raise InputError(
            f"{self._path}: it names no coordinate system, and lies under the map in neither degrees nor UTM. "
            f"Put {self._path.stem}.prj beside it, holding its system as WKT or as a code such as EPSG:25832."
        )

    def _pixels(self, crs: Any, to_world: np.ndarray, origin: Georeference, xy: np.ndarray) -> np.ndarray:
        """The (N, 2) columns and rows of a map's points."""
        to_crs = self._pyproj.Transformer.from_crs("OGC:CRS84", crs.to_2d(), always_xy=True)
        world = np.array(to_crs.transform(*to_degrees(origin, xy).T.tolist()))
        return np.linalg.solve(to_world[:, :2], world - to_world[:, 2:]).T

    def _height_unit(self, raster: Any, crs: Any) -> float:
        """The metres in a unit of height: the vertical system's, the raster's, or else the projection's."""
        if upward := [axis for axis in crs.axis_info if axis.direction == "up"]:
            return float(upward[0].unit_conversion_factor)
        named = (raster.units[0] or "").lower()
        if any(word in named for word in ("ft", "foot", "feet")):
            return METRES_IN["ft"]
        if named in ("m", "metre", "meter", "metres", "meters") or not crs.is_projected:
            return 1.0
        axis = crs.axis_info[0]
        if axis.unit_conversion_factor != 1:
            self._warnings.append(
                f"{self._path}: its heights have no unit, and were read in that of its coordinates, the "
                f"{axis.unit_name}. If they are metres, export it as a GeoTIFF whose band has the unit 'm'."
            )
        return float(axis.unit_conversion_factor)

    def _sample(self, raster: Any, pixels: np.ndarray, unit: float) -> np.ndarray:
        """Metres at each place, or NaN. Only the cells round those places are read, and no more finely than needed."""
        heights = np.full(len(pixels), np.nan)
        within = _within(raster, pixels)
        if not within.any():
            return heights
        low = np.maximum(np.floor(pixels[within].min(axis=0)) - 1, 0)
        size = np.minimum(np.ceil(pixels[within].max(axis=0)) + 1, (raster.width, raster.height)) - low
        read_size = np.minimum(size, 4 * _MOST_SAMPLES).astype(int)
        window = self._rasterio.windows.Window(*low, *size)
        stored = raster.read(1, window=window, out_shape=tuple(read_size[::-1]), masked=True)
        cells = (stored.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]) * unit
        known = (cells > _LOWEST_LAND) & (cells < _HIGHEST_LAND)
        places = ((pixels[within] - low) * read_size / size - 0.5).T[::-1]
        weight = scipy.ndimage.map_coordinates(known.astype(float), places, order=1, mode="nearest")
        total = scipy.ndimage.map_coordinates(np.where(known, cells, 0), places, order=1, mode="nearest")
        heights[within] = total / np.where(weight > 0.5, weight, np.nan)
        return heights

    def _complete(self, heights: np.ndarray) -> np.ndarray:
        missing = np.isnan(heights)
        if missing.all():
            raise InputError(
                f"{self._path}: it has no heights under the map. Check its coordinate system, or get this area's tile."
            )
        if not missing.any():
            return heights
        self._warnings.append(
            f"{self._path}: it has no heights for {max(missing.mean(), 0.01):.0%} of the map's ground, which was "
            "filled in from the heights around. Use a file that covers the buildings and 100 m beyond."
        )
        return _filled(heights, missing)


def _within(raster: Any, pixels: np.ndarray) -> np.ndarray:
    return np.asarray(((pixels >= 0) & (pixels <= (raster.width, raster.height))).all(axis=1))


def _sample_lines(bounds: np.ndarray, steps: np.ndarray) -> list[np.ndarray]:
    """The x and the y to sample at. `steps` are the pixels of a point, and of those a metre east and north of it."""
    size = bounds[1] - bounds[0]
    pixels_a_metre = np.nan_to_num(np.linalg.norm(steps[1:] - steps[0], axis=1).max(), posinf=0)
    # Two samples a cell, since they don't fall on the cells' middles and would miss a crest.
    density = min(2 * pixels_a_metre, _MOST_SAMPLES / size.max())
    return [np.linspace(bounds[0, axis], bounds[1, axis], math.ceil(size[axis] * density) + 2) for axis in (0, 1)]


def _filled(heights: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The heights with each hole spanned from its rim. Beyond the edge of the data, the nearest height goes on."""
    nearest = scipy.ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    filled = heights[tuple(nearest)]
    holes = scipy.ndimage.binary_fill_holes(~missing) & missing
    if holes.any():
        rim = scipy.ndimage.binary_dilation(holes) & ~missing
        filled[holes] = scipy.interpolate.griddata(np.argwhere(rim), heights[rim], np.argwhere(holes))
    return np.asarray(filled)

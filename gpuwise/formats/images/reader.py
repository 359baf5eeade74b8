"""Floor plans as PNG, JPEG and other pictures."""

from dataclasses import replace
from pathlib import Path

from gpuwise.building.model import Building
from gpuwise.building.settings import DrawingOptions
from gpuwise.formats.images.detect_walls import read_raster
from gpuwise.formats.images.plausibility import check_is_drawn
from gpuwise.formats.images.raster import Raster, check_region, no_scale, on_paper, open_picture


def read(path: Path, options: DrawingOptions) -> Building:
    image = on_paper(open_picture(path, options.page))
    if options.scale is None:
        check_is_drawn(path, image)
        raise no_scale(path, Raster(image, (0, 0, image.width, image.height)), "pixel", _ros_hint(path))
    raster = Raster(image, (0, 0, image.width * options.scale, image.height * options.scale))
    note = f"Scale: {options.scale:.5g} m a pixel, so the picture is {raster.size[0]:.1f} x {raster.size[1]:.1f} m."
    if options.region is not None:
        check_region(path, raster.box, options.region)
        raster = raster.within(options.region)
    building = read_raster(path, raster)
    return replace(building, notes=[note, *building.notes])


def _ros_hint(path: Path) -> str:
    described = path.with_suffix(".yaml")
    return f" (if it is a robot's map, give {described.name} in its place)" if described.is_file() else ""

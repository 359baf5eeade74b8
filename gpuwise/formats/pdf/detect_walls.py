"""From the shapes on a PDF's page to a building. Lengths are in metres."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from gpuwise.building.model import Building, Storey
from gpuwise.building.segments import lengths, stack_segments
from gpuwise.formats.dxf.layers import LayerRole, role_in, short_name
from gpuwise.formats.images import plausibility
from gpuwise.formats.images.colours import COLOURFUL
from gpuwise.formats.images.ink import THICKEST_INKED_WALL
from gpuwise.formats.images.openings import add_openings
from gpuwise.formats.images.raster import Raster
from gpuwise.formats.pdf.paths import Colour, PdfPath
from gpuwise.formats.wall_detection.dimension_lines import without_dimensions
from gpuwise.formats.wall_detection.double_lines import walls_from_lines
from gpuwise.formats.wall_detection.glazing import close_with_glazing
from gpuwise.formats.wall_detection.main_building import LAYER, find_building
from gpuwise.geometry.shapes import grown, is_wider, polygons, union

# Paler greys than this are paper and tints.
_PALEST_INK = 225
# A stroke of this width is a wall itself, and no outline: 0.8 mm at 1:100.
_WIDE_STROKE = 0.08
# A filled shape that is smaller than this is a letter or an arrow.
_LARGEST_SYMBOL = 0.5
# Pairing lines takes too long past this many, and the page's pixels serve as well.
_MOST_SEGMENTS = 60_000
# A line is hidden where the page shows a lighter grey than this.
_SHOWS = 245
_PLACES_ALONG = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def read_vectors(path: Path, shapes: Sequence[PdfPath], raster: Raster) -> Building | None:
    """The building from the first choice of lines that makes a plan with rooms, or None."""
    fills = [run for shape in shapes if shape.fill for run in shape.runs]
    for segments, note in _choices(shapes):
        segments = _shown(segments, raster)
        if not 0 < len(segments) <= _MOST_SEGMENTS:
            continue
        segments = without_dimensions(segments, fills)
        found = [replace(wall, layer=LAYER) for wall in walls_from_lines(segments, cluttered=True)]
        building = find_building(found, raster.size)
        if plausibility.is_open(building):
            building = close_with_glazing(found, _panes(shapes, fills, raster), raster.size) or building
        if plausibility.is_a_plan(building) and plausibility.has_rooms(building):
            building = add_openings(building, raster)
            warnings = plausibility.warnings_about(path, building, segments)
            storey = Storey(walls=building.walls, openings=building.openings, outline=building.outline)
            return Building([replace(storey, underlay=raster.underlay())], notes=[note], warnings=warnings)
    return None


def _panes(shapes: Sequence[PdfPath], fills: Sequence[np.ndarray], raster: Raster) -> np.ndarray:
    """(N, 2, 2): the lines that may be glazing, which are in colour or on a layer that is named for it."""
    chosen = [
        shape
        for shape in shapes
        if np.ptp(shape.stroke or shape.fill or 0) >= COLOURFUL or role_in(short_name(shape.layer)) is LayerRole.GLASS
    ]
    segments = _shown(_segments(chosen, with_colours=True), raster)
    return without_dimensions(segments, fills) if len(segments) <= _MOST_SEGMENTS else segments[:0]


def _choices(shapes: Sequence[PdfPath]) -> Iterator[tuple[np.ndarray, str]]:
    """The layers that are named for walls, then black and grey, since furniture is often in colour, and then all."""
    names = sorted({shape.layer for shape in shapes})
    if named := [name for name in names if role_in(short_name(name)) is LayerRole.WALL]:
        on_them = [shape for shape in shapes if shape.layer in named]
        yield _segments(on_them, with_colours=True), f"The walls are from these layers alone: {', '.join(named)}."
    yield _segments(shapes, with_colours=False), "The walls are from the page's black and grey lines."
    yield _segments(shapes, with_colours=True), "The walls are from the page's lines, of all colours."


def _is_ink(colour: Colour | None, with_colours: bool) -> bool:
    return colour is not None and min(colour) < _PALEST_INK and (with_colours or np.ptp(colour) < COLOURFUL)


def _segments(shapes: Sequence[PdfPath], with_colours: bool) -> np.ndarray:
    """(N, 2, 2): the fine lines, and the edges of what is filled. Dashed lines are axes, or things overhead."""
    runs: list[np.ndarray] = []
    solids = []
    for shape in shapes:
        if _is_ink(shape.fill, with_colours):
            solids += _narrow_areas(shape)
        if not _is_ink(shape.stroke, with_colours) or shape.is_dashed:
            continue
        if shape.width < _WIDE_STROKE:
            runs += shape.runs
        else:
            lines = [shapely.LineString(run) for run in shape.runs]
            solids += list(shapely.buffer(lines, shape.width / 2, cap_style="flat", join_style="mitre"))
    # Plotters fill a wall with many triangles, whose own edges are no faces.
    large = [each for each in polygons(union(solids)) if 2 * shapely.minimum_bounding_radius(each) > _LARGEST_SYMBOL]
    runs += [shapely.get_coordinates(ring) for ring in shapely.get_rings(large)] if large else []
    return stack_segments(np.stack([run[:-1], run[1:]], axis=1) for run in runs)


def _narrow_areas(shape: PdfPath) -> list[shapely.Polygon]:
    """What a path fills, unless that is a room or a table. A ring inside another is a hole."""
    rings = [shapely.Polygon(run) for run in shape.runs if len(run) >= 4]
    if not rings:
        return []
    area = shapely.make_valid(shapely.MultiPolygon(rings))
    return [part for part in polygons(area) if not is_wider(grown(part, 0), THICKEST_INKED_WALL)]


def _shown(segments: np.ndarray, raster: Raster) -> np.ndarray:
    """The segments cut to the raster, without those that are clipped, covered, or on a layer that is off."""
    if not len(segments):
        return segments
    clipped = shapely.get_parts(shapely.clip_by_rect(shapely.linestrings(segments), *raster.box))
    segments = shapely.get_coordinates(clipped).reshape(-1, 2, 2)
    segments = segments[lengths(segments) > 0]
    darkest = ndimage.minimum_filter(np.asarray(raster.image.convert("L")), size=5)
    places = segments[:, :1] + _PLACES_ALONG[:, None] * (segments[:, 1:] - segments[:, :1])
    rows = (raster.box[3] - places[..., 1]) / raster.size[1] * raster.image.height - 0.5
    columns = (places[..., 0] - raster.box[0]) / raster.pixel - 0.5
    tones = ndimage.map_coordinates(darkest, [rows, columns], order=0, mode="nearest")
    return segments[(tones < _SHOWS).mean(axis=1) > 0.5]

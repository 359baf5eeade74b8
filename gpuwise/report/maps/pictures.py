"""The plans that `inspect` and `explain` draw: a drawing to measure or choose from, a floor's materials, and paths."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from PIL import Image

from gpuwise.building.model import Box, Underlay
from gpuwise.report.maps.canvas import Canvas, PlanCanvas, encode_png
from gpuwise.report.maps.fonts import readable
from gpuwise.report.maps.layers import DISTINCT
from gpuwise.report.maps.sheet import COLOUR_BAR_WIDTH, LegendEntry, Sheet

# A drawing that is read from gets more pixels than other plans.
_LARGEST_DRAWING = (1700, 1560)
# Its grid has a strong line at each tick, at least this many pixels apart, and up to five faint steps between.
_GRID_SPACING = 85
_GRID_COLOURS = {5: "#e3eff6", 1: "#80b8d8"}
_BOX_COLOUR = "#0072b2"
_FLOOR_COLOUR = "#f3eedf"
_UNDERLAY_OPACITY = 0.45
_USUAL_COLOURS = {
    "concrete": "#555555",
    "brick": "#d55e00",
    "glass": "#56b4e9",
    "wood": "#e69f00",
    "plasterboard": "#009e73",
    "metal": "#332288",
    "woodland": "#117733",
}
# Over a drawing, which is grey, no wall may be grey.
_OVER_A_DRAWING = {"concrete": "#cc3377", "concrete (default)": "#882255"}
# With more walls of one material than this, bold edges would run together.
_MOST_BOLD_WALLS = 5000
# Even steps down Matplotlib's viridis, each for this many dB, so that the strongest path is the darkest.
_PATH_COLOURS = ["#fde725", "#a0da39", "#4ac16d", "#1fa187", "#277f8e", "#365c8d", "#46327e", "#440154"]
_PATH_STEP_DB = 5
# Half the width of the receiver's cross, in pixels.
_CROSS_REACH = 7
_TAIL_DOT_PITCH = 16
_DELAY_CHART_HEIGHT = 260


def _frame(points: np.ndarray, share: float = 0.04, least: float = 0.2) -> np.ndarray:
    """The corners round some points, with a margin of `least` metres and a `share` of their spread."""
    margin = share * np.ptp(points, axis=0).max() + least
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _corners(drawing: Underlay) -> np.ndarray:
    return np.array([[drawing.west, drawing.south], [drawing.east, drawing.north]])


def draw_measuring_grid(drawing: Underlay, unit: str) -> bytes:
    """Draw a drawing on a grid with axes in its own unit, from which to read two points."""
    plan = PlanCanvas(_corners(drawing), _LARGEST_DRAWING)
    width, height = plan.size.tolist()
    steps = (width // _GRID_SPACING, height // _GRID_SPACING)
    for fineness, colour in _GRID_COLOURS.items():
        for x, _ in plan.ticks(0, fineness * steps[0]):
            plan.pen.line((x, 0, x, height), colour)
        for y, _ in plan.ticks(1, fineness * steps[1]):
            plan.pen.line((0, y, width, y), colour)
    plan.underlay(drawing)
    title = "Read off two points that are a known distance apart: --scale X1,Y1,X2,Y2,METRES"
    return encode_png(Sheet(plan, title, unit=f"{unit}s", tick_steps=steps).image)


def draw_numbered_plans(drawing: Underlay, regions: Sequence[Box]) -> bytes:
    """Draw a drawing with a numbered box round each of its plans."""
    plan = PlanCanvas(_frame(_corners(drawing)), _LARGEST_DRAWING)
    plan.underlay(drawing)
    plan.lines([shapely.get_coordinates(shapely.box(*region)) for region in regions], _BOX_COLOUR, width=2)
    sheet = Sheet(plan, "Choose a plan with its --region")
    for number, (west, _, _, north) in enumerate(regions, 1):
        x, y = sheet.place(np.array([west, north]))
        sheet.pen.rectangle((x - 18, y - 16, x + 18, y + 16), _BOX_COLOUR)
        sheet.text(str(number), x, y, size=24, colour="white")
    return encode_png(sheet.image)


def draw_materials(
    title: str,
    outline: shapely.Geometry,
    walls: Mapping[str, np.ndarray],
    obstacles: Mapping[str, Sequence[shapely.Polygon]],
    underlay: Underlay | None = None,
) -> bytes:
    """Draw a floor with a colour for each material. `walls` are (N, 4, 2) outlines, and `obstacles` are hatched."""
    shapes = [outline, *(shape for group in obstacles.values() for shape in group)]
    corners = [shapely.get_coordinates(shapes), *(each.reshape(-1, 2) for each in walls.values())]
    plan = PlanCanvas(_frame(np.vstack(corners)))
    plan.image.paste(_FLOOR_COLOUR, mask=plan.area_mask([outline]))
    if underlay:
        plan.underlay(underlay, _UNDERLAY_OPACITY)
    colours = _material_colours([*walls, *obstacles], _USUAL_COLOURS | (_OVER_A_DRAWING if underlay else {}))
    labels = {name: readable(name, f"material {number}") for number, name in enumerate(colours, 1)}
    legend = [] if outline.is_empty else [LegendEntry("floor area", _FLOOR_COLOUR)]
    for name, outlines in walls.items():
        plan.polygons(outlines, colours[name], edge=2.5 if len(outlines) < _MOST_BOLD_WALLS else 0.5)
        legend.append(LegendEntry(labels[name], colours[name]))
    for name, group in obstacles.items():
        plan.hatch(plan.area_mask(group), colours[name])
        plan.lines([shapely.get_coordinates(ring) for ring in shapely.get_rings(group)], colours[name], width=2)
        legend.append(LegendEntry(labels[name], colours[name], is_hatched=True))
    return encode_png(Sheet(plan, title, legend=legend).image)


def _material_colours(names: Sequence[str], usual: Mapping[str, str]) -> dict[str, str]:
    """Each material's usual colour, which its columns share, or else one that no usual material has."""
    spare = itertools.cycle(colour for colour in DISTINCT if colour not in _USUAL_COLOURS.values())
    return {name: usual.get(name.removesuffix(" column")) or next(spare) for name in dict.fromkeys(names)}


def draw_paths(
    walls: np.ndarray,
    paths: Sequence[np.ndarray],
    levels_dbm: Sequence[float],
    delays_ns: Sequence[float],
    *,
    tail: int | None = None,
    note: str = "",
) -> bytes:
    """Draw paths, which come strongest first, in plan over the walls, and under that their power against delay.

    The one with the index `tail` stands for power that takes no one way. It is dotted, and has no delay.
    """
    plan = PlanCanvas(_frame(np.vstack(paths)[:, :2], share=0.17, least=1.2))
    plan.polygons(walls, "#999999", edge=1)
    edges = math.floor(levels_dbm[0]) - _PATH_STEP_DB * np.arange(len(_PATH_COLOURS) - 1)[::-1]
    bands = np.searchsorted(edges, levels_dbm, side="right")
    traced = [index for index in range(len(paths)) if index != tail]
    for path, band in [(paths[index], bands[index]) for index in reversed(traced)]:
        plan.lines([path], _PATH_COLOURS[band], width=1.5 + band / 2)
        plan.dots(path[1:-1], _PATH_COLOURS[band], radius=4)
    if tail is not None:
        start, end = paths[tail][:, :2]
        dots = np.linspace(start, end, 2 + int(math.dist(start, end) * plan.scale / _TAIL_DOT_PITCH))
        plan.dots(dots, _PATH_COLOURS[bands[tail]], radius=4)
    sheet = Sheet(plan, f"The strongest paths, in plan{note}", beside=COLOUR_BAR_WIDTH)
    sheet.marker("station", *sheet.place(paths[0][0]), square=False)
    _mark_receiver(sheet, *sheet.place(paths[0][-1]))
    sheet.colour_bar(edges.tolist(), _PATH_COLOURS, "Power (dBm)")
    width, height = sheet.image.size
    whole = Canvas(width, height + _DELAY_CHART_HEIGHT)
    whole.image.paste(sheet.image)
    whole.image.paste(_delay_chart(levels_dbm, delays_ns, tail, width), (0, height))
    return encode_png(whole.image)


def _mark_receiver(sheet: Sheet, x: float, y: float) -> None:
    """Draw a cross, with a white edge so that it shows over the darkest path."""
    for colour, reach, width in (("white", _CROSS_REACH + 1, 7), ("black", _CROSS_REACH, 3)):
        for slope in (-1, 1):
            sheet.pen.line((x - reach, y - slope * reach, x + reach, y + slope * reach), colour, width=width)
    sheet.text("receiver", x + 10, y - 17, align=0, bold=True, halo=True)


def _delay_chart(levels_dbm: Sequence[float], delays_ns: Sequence[float], tail: int | None, width: int) -> Image.Image:
    from gpuwise.report.plots import DPI, figure, render  # The plans alone don't wait for Matplotlib.

    with figure(width / DPI, _DELAY_CHART_HEIGHT / DPI) as chart:
        axes = chart.add_subplot(xlabel="Delay (ns)", ylabel="Power (dBm)")
        if traced := [index for index in range(len(levels_dbm)) if index != tail]:
            axes.stem(np.take(delays_ns, traced), np.take(levels_dbm, traced), bottom=min(levels_dbm) - 5, basefmt=" ")
        if tail is not None:
            axes.axhline(levels_dbm[tail], color="black", linestyle=":", label="diffuse tail")
            axes.legend(loc="best")
        return render(chart)

"""PNG pictures: a floor's materials, and the paths to a point."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import AutoMinorLocator, MaxNLocator
from shapely.plotting import patch_from_polygon

from gpuwise.building.layout import Box, Underlay
from gpuwise.report.maps.layers import DISTINCT
from gpuwise.report.maps.plots import draw_walls, encode, figure, figure_label, plan_axes, plan_size

_HALO = [withStroke(linewidth=2.5, foreground="white")]
_GRID_COLOUR = "#0072b2"
# Over a drawing, which is grey, no wall may be grey, and the floor is a wash.
_OVER_A_DRAWING = {"concrete": "#cc3377", "concrete (default)": "#882255"}
_UNDERLAY_STRENGTH = 0.45
_WASH = "#f0c84030"
_USUAL_COLOURS = {
    "concrete": "#555555",
    "brick": "#d55e00",
    "glass": "#56b4e9",
    "wood": "#e69f00",
    "plasterboard": "#009e73",
    "metal": "#332288",
    "woodland": "#117733",
}


def _frame(points: np.ndarray) -> np.ndarray:
    margin = 0.04 * np.ptp(points, axis=0).max() + 0.2
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _draw_underlay(axes: Axes, underlay: Underlay, *, strength: float) -> None:
    extent = (underlay.west, underlay.east, underlay.south, underlay.north)
    axes.imshow(underlay.pixels, cmap="gray", vmin=0, vmax=255, extent=extent, alpha=strength, zorder=0)


def measuring_picture(drawing: Underlay, unit: str) -> bytes:
    """A drawing with axes in its own unit, from which to read two points."""
    frame = np.array([[drawing.west, drawing.south], [drawing.east, drawing.north]])
    width, height = plan_size(frame)
    with figure(1.5 * (width - 2), 1.5 * height) as drawn:
        axes = plan_axes(
            drawn, frame, "Read off two points that are a known distance apart: --scale X1,Y1,X2,Y2,METRES"
        )
        axes.set(xlabel=f"x ({unit}s)", ylabel=f"y ({unit}s)")
        _draw_underlay(axes, drawing, strength=1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(18, steps=[1, 5, 10]))
            axis.set_minor_locator(AutoMinorLocator(5))
        axes.grid(which="major", color=_GRID_COLOUR, alpha=0.5, linewidth=0.6)
        axes.grid(which="minor", color=_GRID_COLOUR, alpha=0.15, linewidth=0.4)
        return encode(drawn)


def numbered_plans(sheet: Underlay, regions: Sequence[Box]) -> bytes:
    """A sheet with a numbered box round each of its plans."""
    frame = _frame(np.array([[sheet.west, sheet.south], [sheet.east, sheet.north]]))
    width, height = plan_size(frame)
    with figure(1.5 * (width - 2), 1.5 * height) as drawn:
        axes = plan_axes(drawn, frame, "Choose a plan with its --region")
        _draw_underlay(axes, sheet, strength=1)
        for number, region in enumerate(regions, 1):
            axes.plot(*shapely.box(*region).exterior.xy, color=_GRID_COLOUR, linewidth=1.2)
            tag = {"facecolor": _GRID_COLOUR, "linewidth": 0, "pad": 2}
            axes.text(region[0], region[3], str(number), color="white", size=13, ha="center", va="center", bbox=tag)
        return encode(drawn)


def material_plan(
    title: str,
    outline: shapely.Geometry,
    walls: Mapping[str, np.ndarray],
    obstacles: Mapping[str, Sequence[shapely.Polygon]],
    underlay: Underlay | None = None,
) -> bytes:
    """`walls` holds (N, 4, 2) outlines under each material's label, and `obstacles` their own, which are hatched."""
    shapes = [outline, *(shape for group in obstacles.values() for shape in group)]
    frame = _frame(np.vstack([shapely.get_coordinates(shapes), *(each.reshape(-1, 2) for each in walls.values())]))
    names = enumerate(dict.fromkeys([*walls, *obstacles]), 1)
    shown = {name: figure_label(name, f"material {number}") for number, name in names}
    with figure(*plan_size(frame), texts=[title, *shown.values()]) as drawn:
        axes = plan_axes(drawn, frame, title)
        colours = _USUAL_COLOURS
        floor_colour = "#f3eedf"
        if underlay is not None:
            _draw_underlay(axes, underlay, strength=_UNDERLAY_STRENGTH)
            colours = _USUAL_COLOURS | _OVER_A_DRAWING
            floor_colour = _WASH
        if not outline.is_empty:
            axes.add_patch(patch_from_polygon(outline, facecolor=floor_colour, linewidth=0, label="floor area"))
        spare = iter(
            [colour for colour in DISTINCT if colour not in _USUAL_COLOURS.values()] * (len(walls) + len(obstacles))
        )
        for label, outlines in walls.items():
            colour = colours.get(label) or next(spare)
            draw_walls(axes, outlines, colour, width=1.3 if len(outlines) < 5000 else 0.4, label=shown[label])
        for label, group in obstacles.items():
            colour = colours.get(label.removesuffix(" column")) or next(spare)
            style = {"facecolor": "white", "edgecolor": colour, "hatch": "/////", "zorder": 3}
            axes.add_patch(patch_from_polygon(shapely.MultiPolygon(group), label=shown[label], **style))
        drawn.legend(loc="outside right upper")
        return encode(drawn)


def path_picture(
    walls: np.ndarray, paths: Sequence[np.ndarray], levels_dbm: Sequence[float], delays_ns: Sequence[float]
) -> bytes:
    """Paths, strongest first, in plan over the walls, and their power against delay."""
    frame = _frame(np.vstack([path[:, :2] for path in paths]))
    frame += np.array([[-1], [1]]) * (0.12 * np.ptp(frame, axis=0).max() + 1)
    width, height = plan_size(frame)
    scale = ScalarMappable(Normalize(levels_dbm[0] - 30, levels_dbm[0]), colormaps["viridis_r"])
    with figure(width, height + 2) as drawn:
        drawn.set_layout_engine("constrained")
        cells = drawn.add_gridspec(2, 1, height_ratios=[height, 1.5])
        axes = plan_axes(drawn, frame, "The strongest paths, in plan", cells[0])
        draw_walls(axes, walls, "#999999")
        for path, level in list(zip(paths, levels_dbm, strict=True))[::-1]:
            axes.plot(
                *path[:, :2].T,
                ".-",
                color=scale.to_rgba(np.array(level)),
                linewidth=0.7 + 2 * max(1 + (level - levels_dbm[0]) / 30, 0),
            )
        for name, point, marker in (("station", paths[0][0], "o"), ("receiver", paths[0][-1], "X")):
            axes.plot(*point[:2], marker, ms=10, color="#d55e00", mec="white")
            axes.annotate(name, point[:2], (7, 7), textcoords="offset points", path_effects=_HALO)
        drawn.colorbar(scale, ax=axes, shrink=0.85, label="Power (dBm)")
        profile = drawn.add_subplot(cells[1], xlabel="Delay (ns)", ylabel="Power (dBm)")
        profile.stem(delays_ns, levels_dbm, bottom=min(levels_dbm) - 5, basefmt=" ")
        return encode(drawn)

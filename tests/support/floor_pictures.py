"""Random floor plans whose walls are known, drawn with Matplotlib as pictures or as PDF."""

import io
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Polygon
from PIL import Image, ImageFilter
from shapely.affinity import rotate
from shapely.plotting import patch_from_polygon

SHEET = (36.0, 30.0)
WIDTH = 22.0
DEPTH = 13.0
WEST = (SHEET[0] - WIDTH) / 2
SOUTH = (SHEET[1] - DEPTH) / 2
# The metres in a point: 1:100.
POINT = 2.54 / 72
DOOR = 0.9


@dataclass
class Building:
    """Two rows of rooms along a corridor, turned about the middle of the sheet."""

    seed: int = 0
    angle: float = 0.0
    outer: float = 0.35
    inner: float = 0.14

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.rooms = []
        self.doors = []
        self.partitions = []
        corners = [(0, 0), (WIDTH, 0), (WIDTH, DEPTH), (0, DEPTH)]
        self.outer_walls = [self.line(corners[at - 1], corners[at]) for at in range(4)]
        self.inner_walls = []
        for back, front in ((0, 5.4), (DEPTH, 7.6)):
            cuts = np.linspace(0, WIDTH, 6) + np.pad(self.random.uniform(-0.6, 0.6, 4), 1)
            self.inner_walls += [self.line((x, back), (x, front)) for x in cuts[1:-1]]
            self.partitions += list(cuts[1:-1])
            hinges = cuts[:-1] + self.random.uniform(0.6, 1.5, 5)
            for start, end in zip([0, *hinges + DOOR], [*hinges, WIDTH], strict=True):
                self.inner_walls.append(self.line((start, front), (end, front)))
            self.doors += [(x, front, np.sign(back - front)) for x in hinges]
            self.rooms += [(x, (back + front) / 2) for x in (cuts[1:] + cuts[:-1]) / 2]
        self.area = WIDTH * DEPTH

    def placed(self, *points):
        moved = shapely.multipoints(np.add(points, (WEST, SOUTH)))
        return shapely.get_coordinates(rotate(moved, self.angle, origin=(SHEET[0] / 2, SHEET[1] / 2)))

    def line(self, *points):
        return shapely.LineString(self.placed(*points))

    def doorways(self):
        return [self.line((x, y), (x + DOOR, y)) for x, y, _ in self.doors]

    def solid(self):
        outer = shapely.buffer(self.outer_walls, self.outer / 2, cap_style="square")
        return shapely.union_all([*outer, *shapely.buffer(self.inner_walls, self.inner / 2, cap_style="flat")])

    def share_right(self, walls, count=150, *, shut=False):
        """Of random links that start, end and pass clear of the walls' ends, the share with the right wall count."""
        true = np.array(self.outer_walls + self.inner_walls + (self.doorways() if shut else []))
        ends = shapely.multipoints(shapely.get_coordinates(true))
        points = self.placed(*np.random.default_rng(1).uniform(-1.5, (WIDTH + 1.5, DEPTH + 1.5), (20 * count, 2)))
        points = points[shapely.distance(shapely.points(points), shapely.multilinestrings(true)) > 0.4]
        links = shapely.linestrings(points[: len(points) // 2 * 2].reshape(-1, 2, 2))
        links = links[shapely.distance(links, ends) > 0.3][:count]
        return np.mean([crossings(walls, link) == shapely.intersects(true, link).sum() for link in links])


def crossings(walls, link):
    return int(shapely.intersects(shapely.linestrings([(wall.start, wall.end) for wall in walls]), link).sum())


def drawn(
    building, style="filled", *, pen=0.02, colour="black", furniture="black", frame=False, tint=None, doors="black"
):
    """At 1:100, with labels, desks, door swings and dimension lines."""
    figure = Figure(figsize=np.divide(SHEET, 72 * POINT))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, SHEET[0]), ylim=(0, SHEET[1]))
    axes.set_axis_off()
    fine = {"linewidth": pen / POINT, "color": "black"}
    if tint:
        axes.add_patch(Polygon(building.placed((0, 0), (WIDTH, 0), (WIDTH, 5.4), (0, 5.4)), color=tint))
    if style in ("single", "stroked"):
        for lines, width in ((building.outer_walls, building.outer), (building.inner_walls, building.inner)):
            for line in lines:
                width = pen if style == "single" else width
                axes.plot(*line.xy, color=colour, linewidth=width / POINT, solid_capstyle="butt")
    else:
        looks = {
            "filled": {"facecolor": colour, "linewidth": 0},
            "outlined": {"facecolor": "white", "edgecolor": colour, "linewidth": pen / POINT},
            "hatched": {"facecolor": "white", "edgecolor": colour, "linewidth": pen / POINT, "hatch": "///"},
        }
        axes.add_patch(patch_from_polygon(building.solid(), zorder=3, **looks[style]))
    for number, (x, y) in enumerate(building.rooms):
        axes.text(*building.placed((x, y + 0.6))[0], f"Office {number}", size=0.45 / POINT, ha="center")
        desk = building.placed((x - 0.8, y - 1), (x + 0.8, y - 1), (x + 0.8, y - 0.2), (x - 0.8, y - 0.2))
        axes.add_patch(Polygon(desk, fill=False, **fine | {"color": furniture}))
    for x, y, side in building.doors if doors else []:
        axes.plot(*building.line((x, y), (x, y + side * DOOR)).xy, **fine | {"color": doors})
        start = building.angle + (0 if side > 0 else -90)
        axes.add_patch(
            Arc(building.placed((x, y))[0], 2 * DOOR, 2 * DOOR, angle=start, theta2=90, **fine | {"color": doors})
        )
    if style != "single":
        for line in (((0, -2), (WIDTH, -2)), ((0, -2.3), (0, -0.4)), ((WIDTH, -2.3), (WIDTH, -0.4))):
            axes.plot(*building.line(*line).xy, **fine)
        axes.text(*building.placed((WIDTH / 2, -1.9))[0], "22.00", size=0.35 / POINT, rotation=building.angle)
    axes.text(1.5, 1.3, "Ground floor", size=1.0 / POINT, weight="bold")
    if frame:
        axes.add_patch(Polygon(shapely.box(0.6, 0.6, 35.4, 29.4).exterior.coords, fill=False, linewidth=0.1 / POINT))
    return figure


def add_dimensions(figure, building, mark):
    """Each partition's thickness, measured in the corridor, and a chain of lengths close to an outer wall."""
    axes = figure.axes[0]

    def line(*points):
        axes.plot(*building.line(*points).xy, color="black", linewidth=0.02 / POINT)

    def dimension(x0, x1, y, start):
        line((x0, y), (x1, y))
        for x, inwards in ((x0, 1), (x1, -1)):
            line((x, start), (x, y + 0.15 * np.sign(y - start)))
            if mark == "tick":
                line((x - 0.1, y - 0.1), (x + 0.1, y + 0.1))
            else:
                head = building.placed((x, y), (x + 0.25 * inwards, y + 0.04), (x + 0.25 * inwards, y - 0.04))
                axes.add_patch(Polygon(head, facecolor="black", linewidth=0))

    for x in building.partitions[:4]:
        dimension(x - building.inner / 2, x + building.inner / 2, 7.1, start=5.55)
    for y in (DEPTH + 1.2, DEPTH + 1.5):
        dimension(0, WIDTH, y, start=DEPTH + 0.3)


def pixels(figure, scale):
    out = io.BytesIO()
    figure.savefig(out, format="png", dpi=72 * POINT / scale, pil_kwargs={"compress_level": 0})
    return Image.open(out).convert("RGB")


def occupancy(building, resolution, outdoors=205):
    """As a robot saves it: free rooms, black faces, and unknown inside the walls."""
    x, y = np.meshgrid(*(np.arange(resolution / 2, side, resolution) for side in SHEET))
    solid = building.solid()
    grey = np.full(x.shape, outdoors, dtype=np.uint8)
    rooms = solid.convex_hull.buffer(-building.outer).difference(solid)
    grey[shapely.contains_xy(solid, x, y)] = 205
    grey[shapely.contains_xy(rooms.buffer(1.5 * resolution), x, y)] = 0
    grey[shapely.contains_xy(rooms, x, y)] = 254
    return grey[::-1]


def scanned(image, seed=0):
    """Blurred, grainy, and darker towards one side."""
    grey = np.asarray(image.convert("L").filter(ImageFilter.GaussianBlur(0.6)), dtype=float)
    lit = (25 + 0.85 * grey) * np.linspace(0.8, 1, image.width)
    return Image.fromarray(np.clip(lit + np.random.default_rng(seed).normal(0, 6, grey.shape), 0, 255).astype(np.uint8))


def two_rooms(scale=0.05, partition=0.2):
    """A white sheet of 16 x 10 m. Its black walls run from (1, 2) to (13, 8) by their middles, and across at x = 5."""
    picture = Image.new("L", (round(16 / scale), round(10 / scale)), 255)
    paint(picture, (0.85, 1.85, 13.15, 8.15), 0, scale)
    paint(picture, (1.15, 2.15, 12.85, 7.85), 255, scale)
    paint(picture, (5 - partition / 2, 2, 5 + partition / 2, 8), 0, scale)
    return picture


def paint(picture, box, tone, scale=0.05):
    """Fills a box that is given in metres from the lower left corner."""
    west, south, east, north = (round(metres / scale) for metres in box)
    picture.paste(tone, (west, picture.height - north, east, picture.height - south))
    return picture

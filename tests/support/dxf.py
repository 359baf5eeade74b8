"""DXF drawings of a small building whose walls are known: three rooms of 6 x 5 m in a row, off a hall of 18 x 4 m."""

import ezdxf
import numpy as np
import shapely
from shapely import affinity, box

from gpuwise.building.standing import standing_walls

AREA = 18 * 9
ENGLISH = {"wall": "A-WALL", "glass": "A-GLAZ", "door": "A-DOOR", "furniture": "A-FURN"}
UNNAMED = dict.fromkeys(ENGLISH, "0")
# The ends of a line, and the thicknesses of the walls that it crosses.
LINKS = [((1, 1), (17, 1), [0.12, 0.12]), ((4, 2), (4, 7), [0.12]), ((1, 7), (17, 7), []), ((5, 1), (5, -1), [0.3])]
DOORWAY = ((1.45, 3), (1.45, 7))
WINDOW = ((3, 1), (3, -1))


class Sheet:
    """Plans are drawn in metres, and placed as blocks. `unit` is the metres in one of the sheet's units."""

    def __init__(self, unit=0.001, header=4):
        self.unit = unit
        self.document = ezdxf.new(units=header)
        self.space = self.document.modelspace()

    def add_plan(self, layers=ENGLISH, *, at=(0, 0), turn=0, mirrored=False, style="double"):
        """Returns the function that moves a point of the plan to its place on the sheet, in metres."""
        name = f"plan{len(self.space)}"
        plan = self.document.blocks.new(name)
        _draw_walls(plan, layers["wall"], style)
        swing = self.document.blocks.new(f"{name}a")
        swing.add_line((0, 0), (0, 0.9))
        swing.add_arc((0, 0), 0.9, 0, 90)
        for x in (0, 6, 12):
            plan.add_blockref(swing.name, (x + 1, 5), {"layer": layers["door"], "yscale": -1})
            for y in (-0.15, 0, 0.15):
                plan.add_line((x + 2, y), (x + 4, y), {"layer": layers["glass"]})
            desk = box(x + 2.5, 2, x + 4.1, 2.8).exterior.coords
            plan.add_lwpolyline(desk, dxfattribs={"layer": layers["furniture"]})
        sense = -1 if mirrored else 1
        placing = {"xscale": sense / self.unit, "yscale": 1 / self.unit, "rotation": turn}
        self.space.add_blockref(name, np.divide(at, self.unit).tolist(), placing)

        def moved(point):
            turned = affinity.rotate(shapely.Point(sense * point[0], point[1]), turn, origin=(0, 0))
            return turned.x + at[0], turned.y + at[1]

        return moved

    def save(self, path):
        self.document.saveas(path)
        return path


def _draw_walls(plan, layer, style):
    gaps = [box(x + 1, 4.8, x + 1.9, 5.2) for x in (0, 6, 12)] + [box(x + 2, -1, x + 4, 1) for x in (0, 6, 12)]
    gaps = shapely.union_all(gaps)
    inner = shapely.MultiLineString([[(0, 5), (18, 5)], [(6, 0), (6, 5)], [(12, 0), (12, 5)]])
    middles = {0.3: box(0, 0, 18, 9).exterior, 0.12: inner}
    if style in ("single", "wide"):
        for width, lines in middles.items():
            for line in shapely.get_parts(lines - gaps):
                plan.add_lwpolyline(line.coords, dxfattribs={"layer": layer, "const_width": width * (style == "wide")})
        return
    solid = shapely.union_all([lines.buffer(width / 2, join_style="mitre") for width, lines in middles.items()])
    for ring in shapely.get_rings(shapely.get_parts(solid if style == "unbroken" else solid - gaps)):
        if style == "hatched":
            plan.add_hatch(dxfattribs={"layer": layer}).paths.add_polyline_path(ring.coords)
        else:
            plan.add_lwpolyline(ring.coords, dxfattribs={"layer": layer})


def crossed(scene, start, end, floor=0):
    """The walls that a line meets at a metre over the floor."""
    line = shapely.LineString([start, end])
    walls = [wall for wall in standing_walls(scene.drawn_storeys[floor]) if wall.bottom < 1]
    return [wall for wall in walls if line.intersects(shapely.LineString([wall.start, wall.end]))]


class Sketch(Sheet):
    """A sheet in metres, for walls that are drawn one by one."""

    def __init__(self):
        super().__init__(1, header=6)

    def add_shell(self, west=0, south=0, east=20, north=12, layer="A-WALL", thickness=0.3):
        """A ring of double lines about a rectangle."""
        for out in (thickness / 2, -thickness / 2):
            ring = box(west - out, south - out, east + out, north + out).exterior.coords
            self.space.add_lwpolyline(ring, dxfattribs={"layer": layer})
        return self

    def add_wall(self, *points, layer="A-WALL", thickness=0.0, **attributes):
        """A single line, or the outline of a wall with that thickness."""
        if thickness:
            outline = shapely.LineString(points).buffer(thickness / 2, cap_style="flat", join_style="mitre")
            points = outline.exterior.coords
        self.space.add_lwpolyline(points, dxfattribs={"layer": layer, **attributes})
        return self

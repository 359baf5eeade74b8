"""Small maps on the equator, laid out in metres."""

import json

import numpy as np

from gpuwise import Tracer
from tests.support.oracle import db, free_space

DEGREE = np.array([111_319.49, 110_574.27])


def degrees(points):
    return (np.array(points, float) / DEGREE).tolist()


def rectangle(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]


def feature(kind, coordinates, **tags):
    coordinates = [degrees(ring) for ring in coordinates] if kind == "Polygon" else degrees(coordinates)
    return {"type": "Feature", "properties": tags, "geometry": {"type": kind, "coordinates": coordinates}}


def area(*corners, **tags):
    return feature("Polygon", [rectangle(*corners)], **tags)


# They set the origin at (0, 0), and the ground out to 300 m.
SHEDS = [area(-200, -200, -190, -190, building="shed"), area(190, 190, 200, 200, building="shed")]


def write_map(folder, *features):
    path = folder / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def excess_db(scene, start, end, backend="cpu", frequency=1e9):
    """What the direct path loses beyond free space."""
    gain = Tracer(scene, frequency, 0, backend).path_gain([start], [end])[0, 0]
    return db(free_space(np.linalg.norm(np.subtract(start, end)), frequency)) - gain


def write_grid(path, heights, reach=400):
    """An ESRI ASCII grid in degrees, of rows from north to south, over a square about the origin."""
    rows, columns = np.shape(heights)
    half = reach / DEGREE[0]
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {-half}\nyllcorner {-half}\ncellsize {2 * half / columns}\n"
    path.write_text(header + "".join(" ".join(map(str, row)) + "\n" for row in heights))
    return path

"""Physics worked out independently of gpuwise: closed forms, and a tracer that tries every sequence of walls."""

import csv
import itertools
from pathlib import Path

import numpy as np
from scipy.special import jv

LIGHT = 299_792_458.0
REFERENCE = Path(__file__).parents[1] / "reference"
SHEET = {"concrete": 0.2, "brick": 0.24, "plasterboard": 0.1, "glass": 0.01, "wood": 0.04, "metal": 0.005}


def itu_rows():
    lines = [line for line in (REFERENCE / "itu-p2040-table3.csv").read_text().splitlines() if not line.startswith("#")]
    return [(name, *map(float, rest)) for name, *rest in list(csv.reader(lines))[1:]]


def permittivity(material, frequency):
    ghz = frequency / 1e9
    a, b, c, d = next(row[3:] for row in itu_rows() if row[0] == material and row[1] <= ghz <= row[2])
    return a * ghz**b - 1j * c * ghz**d / (2 * np.pi * frequency * 8.8541878128e-12)


def db(ratio):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def free_space(distance, frequency):
    return (LIGHT / frequency / (4 * np.pi * np.asarray(distance))) ** 2


def slab(material, frequency, cos, thickness=None):
    """(T_te, T_tm), (R_te, R_tm) of one layer: ITU-R P.2040, equations 37, 43 and 44."""
    eta = permittivity(material, frequency) if isinstance(material, str) else material
    root = np.sqrt(eta - (1 - cos**2))
    face = np.array([(cos - root) / (cos + root), (eta * cos - root) / (eta * cos + root)])
    delay = np.exp(-2j * np.pi * (thickness or SHEET[material]) * frequency / LIGHT * root)
    return (1 - face**2) * delay / (1 - face**2 * delay**2), face * (1 - delay**2) / (1 - face**2 * delay**2)


def through_db(material, frequency, thickness=None):
    return db(abs(slab(material, frequency, 1.0, thickness)[0][0]) ** 2)


def conducting_corner_db(frequency, radius, source_degrees, receiver_degrees, soft):
    """Macdonald's series for a plane wave on a right-angled conducting wedge. Angles are from one face."""
    order, mode = np.arange(3000) / 1.5, np.sin if soft else np.cos
    terms = 1j**order * jv(order, 2 * np.pi * frequency / LIGHT * radius) * np.where(order > 0, 2, 1)
    return db(
        abs(
            2
            / 1.5
            * np.sum(terms * mode(order * np.radians(source_degrees)) * mode(order * np.radians(receiver_degrees)))
        )
        ** 2
    )


def _unit(vector):
    return vector / np.linalg.norm(vector)


def _hit(wall, start, end):
    """The fraction of a segment at which it crosses a parallelogram, or None."""
    _, corners = wall
    system = np.column_stack([corners[1] - corners[0], corners[3] - corners[0], start - end])
    if abs(np.linalg.det(system)) < 1e-12:
        return None
    u, v, t = np.linalg.solve(system, start - corners[0])
    return t if 0 <= u <= 1 and 0 <= v <= 1 and 1e-9 < t < 1 - 1e-9 else None


def _normal(wall):
    return _unit(np.cross(wall[1][1] - wall[1][0], wall[1][3] - wall[1][0]))


def _meet(field, way, wall, frequency, reflect):
    normal = _normal(wall)
    te, tm = slab(wall[0], frequency, abs(way @ normal))[reflect]
    across, out = _unit(np.cross(way, normal)), way - 2 * reflect * (way @ normal) * normal
    return te * (field @ across) * across + tm * (field @ np.cross(across, way)) * np.cross(across, out)


def brute_force(walls, station, receiver, frequency, orders):
    """(gain, length) of every path. A wall is (material, the four corners of a parallelogram)."""
    walls = [(material, np.array(corners, float)) for material, corners in walls]
    station, receiver, paths = np.array(station, float), np.array(receiver, float), []
    for sequence in (s for n in range(orders + 1) for s in itertools.product(walls, repeat=n)):
        images = [station]
        for wall in sequence:
            images.append(images[-1] - 2 * ((images[-1] - wall[1][0]) @ _normal(wall)) * _normal(wall))
        points = [receiver]
        for wall, image in zip(sequence[::-1], images[::-1], strict=False):
            if (t := _hit(wall, points[0], image)) is None:
                break
            points.insert(0, points[0] + t * (image - points[0]))
        else:
            points.insert(0, station)
            first = _unit(points[1] - station)
            field = _unit([0, 0, 1] - first[2] * first).astype(complex)
            for k, (start, end) in enumerate(itertools.pairwise(points)):
                crossed = [(t, i) for i, wall in enumerate(walls) if (t := _hit(wall, start, end)) is not None]
                for _, i in sorted(crossed):
                    field = _meet(field, _unit(end - start), walls[i], frequency, 0)
                if k < len(sequence):
                    field = _meet(field, _unit(end - start), sequence[k], frequency, 1)
            length = np.linalg.norm(receiver - images[-1])
            paths.append((np.sum(abs(field) ** 2) * free_space(length, frequency), length))
    return paths

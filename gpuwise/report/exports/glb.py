"""coverage.glb: the building, the heat map and the stations, for a 3D viewer."""

from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.core.files import write_file
from gpuwise.formats.mesh.glb_writer import GlbWriter
from gpuwise.report.exports.cells import thinned_cells
from gpuwise.report.maps.layers import MapLayer
from gpuwise.result.record import Record

_STATION_RGBA = (213, 40, 0, 255)
# A station's ball has this share of the model's size as its radius, and at least this many metres.
_BALL_SHARE = 0.005
_SMALLEST_BALL = 0.15


def _triangles(quads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices of (N, 4, 3) quads, and those of their halves that have an area."""
    vertices = quads.reshape(-1, 3)
    triangles = (4 * np.arange(len(quads))[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])).reshape(-1, 3)
    first, second, third = vertices[triangles.T]
    return vertices, triangles[np.cross(second - first, third - first).any(axis=1)]


def _unit_ball() -> np.ndarray:
    """(N, 4, 3) quads between lines of latitude and longitude, facing outwards."""
    latitude, longitude = np.radians(np.mgrid[-90:91:30, 0:361:30])
    ring = np.cos(latitude)
    grid = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1).round(6)
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)


def _building_material(opaque: bool) -> dict[str, Any]:
    """The building's glTF material. Indoors it is clear, so that the heat map shows through the walls."""
    return {
        "name": "building",
        "pbrMetallicRoughness": {"baseColorFactor": [0.78, 0.78, 0.78, 1 if opaque else 0.2], "metallicFactor": 0},
        "alphaMode": "OPAQUE" if opaque else "BLEND",
        "doubleSided": True,
    }


def write_glb(record: Record, signal: MapLayer, path: Path) -> None:
    arrays = record.arrays
    writer = GlbWriter(arrays.mesh_origin)
    writer.add_mesh("building", *_triangles(arrays.mesh), material=_building_material(opaque=record.summary.outdoor))

    rows, squares = thinned_cells(record)
    colours = signal.rgba(signal.values[rows]).astype(float)
    colours[:, :3] = 255 * (colours[:, :3] / 255) ** 2.2  # glTF's vertex colours are linear.
    writer.add_mesh("heat map", *_triangles(squares - arrays.mesh_origin), colours=np.repeat(colours, 4, axis=0))

    radius = max(_SMALLEST_BALL, _BALL_SHARE * float(np.ptp(arrays.points, axis=0).max()))
    ball, triangles = _triangles(radius * _unit_ball())
    red = np.tile(_STATION_RGBA, (len(ball), 1))
    for number, station in enumerate(record.summary.stations, 1):
        centre = station.position - arrays.mesh_origin
        writer.add_mesh(f"station {number}: {station.name}", ball + centre, triangles, colours=red)
    write_file(path, writer.encode())

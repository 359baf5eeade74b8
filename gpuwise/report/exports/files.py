"""A result in other programs' formats: CSV, GLB and GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.core.csv.tables import write_table
from gpuwise.core.files import write_file
from gpuwise.formats.mesh.glb_writer import GlbWriter
from gpuwise.geometry.georeference import Georeference, to_degrees
from gpuwise.report.maps.layers import MapLayer
from gpuwise.result.record import Record, StationRow

# A viewer gets at most about this many cells of the heat map; the CSV and NPZ files have them all.
_MOST_CELLS = 100_000
_ROWS_AT_ONCE = 50_000
_STATION_RGBA = (213, 40, 0, 255)
# A station's ball has this share of the model's size as its radius, and at least this many metres.
_BALL_SHARE = 0.005
_SMALLEST_BALL = 0.15
_INSTALLATION_COLUMNS = (
    *("room", "mount", "drop"),
    *("wall_1", "wall_1_bearing", "wall_1_distance"),
    *("wall_2", "wall_2_bearing", "wall_2_distance"),
)


def _degrees(record: Record, points: np.ndarray) -> np.ndarray:
    origin = record.summary.origin
    if origin is None:
        return np.zeros((len(points), 0))
    return to_degrees(Georeference(*origin, record.summary.to_map), points).round(7)


def write_stations(record: Record, path: Path) -> None:
    summary = record.summary
    keys = ["height", "power_dbm", "antenna", "azimuth", "tilt", "channel", "existing"]
    keys += [
        key
        for key in ("type", "price", "longitude", "latitude", "clients")
        if any(getattr(s, key) is not None for s in summary.stations)
    ]
    rows = [
        [s.name, summary.floor_name(s.floor), *s.position, *(getattr(s, key) for key in keys), *_installation(s)]
        for s in summary.stations
    ]
    header = ["name", "floor", "x", "y", "z", *keys, *_INSTALLATION_COLUMNS]
    for band in summary.bands[1:]:
        header += [f"power_dbm {band.name}", f"channel {band.name}"]
        for row, power_dbm, channel in zip(rows, band.powers_dbm, band.channels, strict=True):
            row += [power_dbm, channel]
    write_table(path, header, rows)


def _installation(station: StationRow) -> list[object]:
    cells: list[object] = [station.room, station.mount, station.drop]
    for wall in station.walls:
        cells += [wall.direction, wall.bearing, wall.distance]
    return cells + [None] * (len(_INSTALLATION_COLUMNS) - len(cells))


def write_receivers(record: Record, path: Path) -> None:
    pieces = (
        _columns(record, slice(first, first + _ROWS_AT_ONCE))
        for first in range(0, len(record.arrays.points), _ROWS_AT_ONCE)
    )
    write_table(
        path, list(_columns(record, slice(1))), (row for piece in pieces for row in zip(*piece.values(), strict=True))
    )


def _columns(record: Record, rows: slice) -> dict[str, list[Any]]:
    summary = record.summary
    arrays = record.arrays
    received = arrays.received_dbm[:, rows]
    points = arrays.points[rows]
    signal = received.max(axis=0)
    names = np.array([*(station.name for station in summary.stations), ""], dtype=object)

    def cells(values: np.ndarray) -> list[Any]:
        return list(np.where(np.isfinite(values), values.astype(float).round(2).astype(object), ""))

    return {
        **dict(zip("xyz", points.round(3).T.tolist(), strict=True)),
        "floor": arrays.floor[rows].tolist(),
        "signal_dbm": cells(signal),
        "server": names[np.where(np.isfinite(signal), received.argmax(axis=0), -1)].tolist(),
        "sinr_db": cells(arrays.sinr_db[rows]),
        "delay_spread_ns": cells(arrays.delay_spread_ns[rows]),
        "covered": (signal >= summary.plan["threshold_dbm"]).astype(int).tolist(),
        "weight": cells(arrays.weights[rows]),
        **dict(zip(("longitude", "latitude"), _degrees(record, points).T.tolist(), strict=False)),
        "served": arrays.covered[rows].astype(int).tolist(),
    }


def _cells(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Some receivers, evenly thinned if there are too many, and the (N, 4, 3) square round each."""
    points = record.arrays.points
    spacing = record.summary.plan["spacing"]
    stride = int(np.ceil(np.sqrt(len(points) / _MOST_CELLS)))
    rows = np.flatnonzero((np.round((points - points[0])[:, :2] / spacing) % stride == 0).all(axis=1))
    return rows, points[rows, None] + np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * spacing * stride / 2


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
    """Indoors, the heat map has to show through the walls."""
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

    rows, squares = _cells(record)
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


def write_geojson(record: Record, path: Path) -> None:
    def feature(kind: str, coordinates: object, properties: dict[str, object]) -> dict[str, object]:
        return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    features = [
        feature(
            "Point",
            [each.longitude, each.latitude],
            {"kind": "station", **each.model_dump(exclude={"position", "floor", "walls"}, exclude_none=True)},
        )
        for each in record.summary.stations
    ]
    rows, squares = _cells(record)
    rings = _degrees(record, squares[:, [0, 1, 2, 3, 0]].reshape(-1, 3)).reshape(-1, 1, 5, 2).tolist()
    for ring, level in zip(rings, record.arrays.received_dbm.max(axis=0)[rows].tolist(), strict=True):
        covered = level >= record.summary.plan["threshold_dbm"]
        features.append(
            feature(
                "Polygon",
                ring,
                {"kind": "cell", "signal_dbm": round(level, 1) if np.isfinite(level) else None, "covered": covered},
            )
        )
    write_file(path, json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")))

"""stations.csv and receivers.csv."""

from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.core.csv.tables import write_table
from gpuwise.report.exports.cells import in_degrees
from gpuwise.result.record import Record, StationRow

_ROWS_AT_ONCE = 50_000
_INSTALLATION_COLUMNS = (
    *("room", "mount", "drop"),
    *("wall_1", "wall_1_bearing", "wall_1_distance"),
    *("wall_2", "wall_2_bearing", "wall_2_distance"),
)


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
        **dict(zip(("longitude", "latitude"), in_degrees(record, points).T.tolist(), strict=False)),
        "served": arrays.covered[rows].astype(int).tolist(),
        **({"uncertainty_db": cells(arrays.best_uncertainty_db(rows))} if arrays.uncertainty_db.size else {}),
    }

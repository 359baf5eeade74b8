"""coverage.geojson: the stations and the cells, in WGS 84."""

import json
from pathlib import Path

import numpy as np

from gpuwise.core.files import write_file
from gpuwise.report.exports.cells import in_degrees, thinned_cells
from gpuwise.result.record import Record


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
    rows, squares = thinned_cells(record)
    rings = in_degrees(record, squares[:, [0, 1, 2, 3, 0]].reshape(-1, 3)).reshape(-1, 1, 5, 2).tolist()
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

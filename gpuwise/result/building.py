"""The building in plan view that a result keeps, from which it is exported to other planners' programs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.building.model import Building, Storey
from gpuwise.building.resolve import resolve
from gpuwise.core.names import distinct_names
from gpuwise.formats.building_json.reader import decode_building
from gpuwise.formats.building_json.schema import TYPE
from gpuwise.formats.building_json.writer import encode_building
from gpuwise.model.materials_file import read_rules
from gpuwise.result.record import Record, Summary


def floors_in_use(summary: Summary) -> list[int]:
    """The indices of the floors that have receivers or stations. The building has a storey for each."""
    return sorted({*(floor.index for floor in summary.floors), *(station.floor for station in summary.stations)})


def pack_building(building: Building) -> np.ndarray:
    """A building file's bytes, without the drawings, which a result has arrays for."""
    return np.frombuffer(encode_building(building, with_drawings=False), dtype=np.uint8)


def storeys_in(record: Record) -> dict[int, Storey]:
    """An indoor result's resolved storeys, by their floors' indices."""
    text = record.arrays.floorplans.tobytes().decode()
    if text.startswith("["):
        text = json.dumps(_from_release_1_1(json.loads(text)))
    rules = read_rules(None)
    building = decode_building(Path("result.npz"), text, rules)
    building = resolve(building, rules.or_walls(building.unnamed_walls, building.unnamed_materials))
    return dict(zip(floors_in_use(record.summary), building.storeys, strict=True))


def _from_release_1_1(plans: list[dict[str, Any]]) -> dict[str, Any]:
    """A building file, from the list of floors that release 1.1 stored. That has each wall's loss in the first band."""
    defined: list[tuple[str, dict[str, float]]] = []

    def keys_of(kind: dict[str, Any]) -> dict[str, Any]:
        is_by_metre = kind["loss_db_per_m"] is not None
        loss = {"loss_db_per_m": kind["loss_db_per_m"]} if is_by_metre else {"loss_db": kind["loss_db"]}
        if (kind["name"], loss) not in defined:
            defined.append((kind["name"], loss))
        name = distinct_names(name for name, _ in defined)[defined.index((kind["name"], loss))]
        return {"material": name} | {key: kind[key] for key in ("thickness", "bottom", "top") if kind[key]}

    storeys = []
    for plan in plans:
        storey = {key: plan[key] for key in ("name", "level", "height", "to_cover", "left_out")}
        storey["outline"] = plan["built"] + plan["holes"]
        storey["floor"] = keys_of(plan["slab"]) if plan["slab"] else {}
        storey["walls"] = []
        for kind, segments in plan["walls"]:
            keys = keys_of(kind)
            storey["walls"] += [keys | {"start": start, "end": end} for start, end in segments if start != end]
        storey["areas"] = [keys_of(kind) | {"polygon": ring} for kind, ring in plan["areas"]]
        storeys.append(storey)
    materials = dict(zip(distinct_names(name for name, _ in defined), (loss for _, loss in defined), strict=True))
    return {"type": TYPE, "materials": materials, "storeys": storeys}

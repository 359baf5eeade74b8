"""Each floor in plan view with what its walls cost, as a result stores it for other planners' programs."""

from collections.abc import Sequence

import numpy as np
from pydantic import TypeAdapter

from gpuwise.result.record import Arrays, StoredTable

Point = tuple[float, float]
Ring = list[Point]


class WallType(StoredTable):
    """What something costs in the first band: head-on, by the metre, or both. `top` is None at the ceiling."""

    name: str
    thickness: float | None = None
    loss_db: float | None = None
    loss_db_per_m: float | None = None
    bottom: float = 0.0
    top: float | None = None


class FloorPlan(StoredTable):
    """A floor in plan, in the model's metres. `walls` are the segments of each type, and `areas` the outlines."""

    index: int
    name: str
    level: float
    height: float
    slab: WallType | None
    built: list[Ring]
    holes: list[Ring]
    to_cover: list[Ring]
    left_out: list[Ring]
    walls: list[tuple[WallType, list[tuple[Point, Point]]]]
    areas: list[tuple[WallType, Ring]]


_PLANS = TypeAdapter(list[FloorPlan])


def pack_plans(plans: Sequence[FloorPlan]) -> np.ndarray:
    return np.frombuffer(_PLANS.dump_json(list(plans)) if plans else b"", dtype=np.uint8)


def plans_in(arrays: Arrays) -> list[FloorPlan]:
    """The floor plans that a result stores. There are none outdoors, or in a result of release 1.0."""
    return _PLANS.validate_json(arrays.floorplans.tobytes()) if len(arrays.floorplans) else []

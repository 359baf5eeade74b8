"""A tree of boxes that is quick to walk: split by the surface area heuristic, in the layout of `Bvh`."""

import math

import numpy as np

from gpuwise.geometry.bvh import EMPTY, FAN, Bvh

# The tree has at least this many places a box, which leaves a split some freedom to be uneven.
_ROOM = 1.3


def build_sah_bvh(low: np.ndarray, high: np.ndarray) -> tuple[Bvh, np.ndarray]:
    """The tree over (N, 3) boxes, and the box that each of its items is. An empty item says 0, and is never met."""
    places = _places(low, high) if len(low) > FAN else np.arange(len(low))
    count = places.max(initial=0) + 1
    item_low = np.full((count, 3), EMPTY)
    item_high = np.full((count, 3), -EMPTY)
    box_of = np.zeros(count, dtype=np.int32)
    item_low[places] = low
    item_high[places] = high
    box_of[places] = np.arange(len(low))
    return Bvh.over(item_low, item_high), box_of


def _places(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each box's item. All the groups of one level are halved together, until each fits a node."""
    # Boxes may be parted along an axis, or by size, which keeps floors and the ground out of small things' nodes.
    keys = [*(low + high).T, _area((high - low).T)]
    orders = [np.argsort(key, kind="stable") for key in keys]
    sides = np.concatenate([-low.T, high.T])
    sides -= sides.min(axis=1, keepdims=True)
    origin = low.max(axis=0) - high.min(axis=0)
    group = np.zeros(len(low), dtype=np.int64)
    room = 2 ** math.ceil(math.log2(_ROOM * len(low)))
    while room > FAN:
        room //= 2
        group = 2 * group + _second_half(group, orders, sides, origin, room)
        orders = [order[np.argsort(group[order], kind="stable")] for order in orders]
    places = np.empty(len(low), dtype=np.int64)
    places[orders[0]] = group[orders[0]] * FAN + _runs(group[orders[0]])[1]
    return places


def _second_half(
    group: np.ndarray, orders: list[np.ndarray], sides: np.ndarray, origin: np.ndarray, room: int
) -> np.ndarray:
    """Whether each box goes to the second half of its group. Each of `orders` lists the boxes group by group."""
    run, rank, starts = _runs(group[orders[0]])
    size = np.diff(starts, append=len(group))[run]
    # The halves, if the first ends with this box.
    first = rank + 1
    second = size - rank - 1
    allowed = (first <= room) & (second <= room) & ((second == 0) == (size <= FAN))
    costs = []
    for order in orders:
        ahead = _growing_area(sides[:, order], run, origin)
        behind = _growing_area(sides[:, order[::-1]], run[-1] - run[::-1], origin)[::-1]
        costs.append(ahead * np.ceil(first / FAN) + np.roll(behind, -1) * np.ceil(second / FAN))
    cost = np.where(allowed, costs, np.inf)
    cheapest = cost.min(axis=0)
    winners = np.flatnonzero(cheapest == np.minimum.reduceat(cheapest, starts)[run])
    last = winners[np.unique(run[winners], return_index=True)[1]]
    key = cost[:, last].argmin(axis=0)
    result = np.zeros(len(group), dtype=bool)
    result[np.array(orders)[key[run], np.arange(len(group))]] = rank > rank[last][run]
    return result


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For sorted values: each one's run of equals and its rank in that run, and where the runs start."""
    new = np.diff(values, prepend=-1) != 0
    run = np.cumsum(new) - 1
    starts = np.flatnonzero(new)
    return run, np.arange(len(values)) - starts[run], starts


def _growing_area(sides: np.ndarray, run: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """The area of the box round each box and those before it in its run.

    `sides` is (6, N): how far each box reaches down and up each axis, from 0 up. Two of them less `origin` are a size.
    """
    # Each run is raised above all before it, so that one running maximum starts afresh at each.
    lift = run * (sides.max() + 1)
    reach = np.maximum.accumulate(sides + lift, axis=1) - lift
    return _area(reach[:3] + reach[3:] - origin[:, None])


def _area(size: np.ndarray) -> np.ndarray:
    return np.asarray(size[0] * size[1] + size[1] * size[2] + size[2] * size[0])

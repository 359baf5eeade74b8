"""How many stations of each kind a price will buy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# A relaxation looks at every mix in every step.
_MOST_MIXES = 200_000
# Prices that differ by less than this share are equal.
_SAME_PRICE = 1e-9


class Mixes(NamedTuple):
    """(mixes, kinds) `counts` of stations. Where there are too many mixes to list, they are a sample."""

    counts: np.ndarray
    is_complete: bool


def mixes_within(prices: Sequence[float], total: float, most: int, *, cheaper: bool) -> Mixes:
    """The mixes of kinds that cost at most `total`, or less if `cheaper`.

    None has more than `most` stations. Each has as many of the cheapest kind as it can, since more never serve less.
    """
    limit = total * (1 - _SAME_PRICE if cheaper else 1 + _SAME_PRICE)
    *dear, cheapest = np.argsort(np.negative(prices), kind="stable").tolist()
    mixes = np.zeros((1, len(prices)), dtype=np.int64)

    def room_for(kind: int) -> np.ndarray:
        affordable = np.floor((limit - mixes @ np.array(prices)) / prices[kind])
        return np.asarray(np.clip(affordable, 0, most - mixes.sum(axis=1)).astype(np.int64))

    is_complete = True
    for kind in dear:
        stride = math.ceil((room_for(kind) + 1).sum() / _MOST_MIXES)
        is_complete &= stride == 1
        mixes = mixes[::stride]
        choices = room_for(kind) + 1
        mixes = mixes.repeat(choices, axis=0)
        mixes[:, kind] = np.concatenate([np.arange(count) for count in choices])
    mixes[:, cheapest] = room_for(cheapest)
    return Mixes(mixes, is_complete)

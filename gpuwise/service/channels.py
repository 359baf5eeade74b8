"""Giving each station a channel, and the SINR that follows. kernels/scoring/sites.h does the same for a search."""

from collections.abc import Sequence

import numpy as np

# A station clashes with another wherever it alone would spoil that one's SINR, and again at each of these factors
# under that, since several weak interferers add up.
_CLASH_FACTORS = np.array([1, 10**0.5, 10], dtype=np.float32)
# After the first pass every station chooses again, knowing all the others' channels.
_PASSES = 3


def count_conflicts(levels: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """(S, S) counts for (S, R) levels in units of the noise, and the linear SINR that each receiver wants."""
    best = levels.max(axis=0)
    serves = (np.arange(len(levels))[:, None] == levels.argmax(axis=0)) & (ratio <= best)
    spoils = sum((best <= levels * ratio * factor).astype(np.float32) for factor in _CLASH_FACTORS)
    counts = (serves.astype(np.float32) @ np.transpose(spoils)).astype(np.int64)
    np.fill_diagonal(counts, 0)
    return np.asarray(counts + counts.T)


def assign_channels(clash: np.ndarray, channel_count: int, stated: Sequence[int] = ()) -> np.ndarray:
    """From 0. The most disturbed station chooses first: the channel with the fewest clashes, then the fewest users.

    The first stations keep their `stated` channels, unless that is -1.
    """
    count = len(clash)
    costs = clash * count + 1
    np.fill_diagonal(costs, 0)
    channel = np.full(count, -1)
    channel[: len(stated)] = stated[:count]
    order = np.argsort(-clash.sum(axis=1), kind="stable")
    for station in np.tile(order[channel[order] < 0], _PASSES):
        channel[station] = np.bincount(channel + 1, costs[station], min(channel_count, count) + 1)[1:].argmin()
    return channel


def sinr_db(levels: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """From each receiver's best station, with every station sending."""
    server = levels.argmax(axis=0)
    interferes = (channel[:, None] == channel[server]) & (np.arange(len(levels))[:, None] != server)
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(levels.max(axis=0) / ((levels * interferes).sum(axis=0) + 1)))

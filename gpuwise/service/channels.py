"""Giving each station a channel, and the SINR that follows. kernels/scoring/channels.h does the same on a device."""

from collections.abc import Sequence

import numpy as np

# A station conflicts with another wherever it alone would spoil that one's SINR, and again at each of these factors
# under that, since several weak interferers add up.
_CONFLICT_FACTORS = np.array([1, 10**0.5, 10], dtype=np.float32)
# After the first pass every station chooses again, knowing all the others' channels.
_PASSES = 3


def count_conflicts(levels: np.ndarray, wanted_sinr: np.ndarray) -> np.ndarray:
    """(S, S): how often each of two stations would spoil the other's receivers, were they on one channel.

    `levels` are (S, R) in units of the noise, and `wanted_sinr` is each receiver's. Both are linear.
    """
    best = levels.max(axis=0)
    serves = (np.arange(len(levels))[:, None] == levels.argmax(axis=0)) & (wanted_sinr <= best)
    spoils = sum((best <= levels * wanted_sinr * factor).astype(np.float32) for factor in _CONFLICT_FACTORS)
    counts = (serves.astype(np.float32) @ np.transpose(spoils)).astype(np.int64)
    np.fill_diagonal(counts, 0)
    return np.asarray(counts + counts.T)


def assign_channels(conflicts: np.ndarray, channel_count: int, kept: Sequence[int] = ()) -> np.ndarray:
    """Each station's channel, from 0. The first stations have their `kept` ones, unless that is -1.

    The station with the most conflicts chooses first: the channel with the fewest of them, then the fewest users.
    """
    count = len(conflicts)
    costs = conflicts * count + 1
    np.fill_diagonal(costs, 0)
    channel = np.full(count, -1)
    channel[: len(kept)] = kept[:count]
    order = np.argsort(-conflicts.sum(axis=1), kind="stable")
    for station in np.tile(order[channel[order] < 0], _PASSES):
        channel[station] = np.bincount(channel + 1, costs[station], min(channel_count, count) + 1)[1:].argmin()
    return channel


def sinr_db(levels: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """The SINR from each receiver's best station, with every station sending. `levels` are in units of the noise."""
    server = levels.argmax(axis=0)
    interferes = (channel[:, None] == channel[server]) & (np.arange(len(levels))[:, None] != server)
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(levels.max(axis=0) / ((levels * interferes).sum(axis=0) + 1)))

"""Choosing among the sites that are traced already: greedily, by swaps, and by kicks out of a local optimum."""

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuwise.placement.search.pool import Pool, Selection
from gpuwise.placement.stopping import Stop
from gpuwise.placement.variables import StationKind

# An objective that is scored in Python sees only this many sites for each move, and gets this many times fewer kicks.
_SLOW_CHOICES = 200
_SLOW_KICKS = 20
# A smaller improvement is rounding.
_LEAST_IMPROVEMENT = 1e-12
_FEWEST_KICKED = 2
_MOST_KICKED = 4
# Kicks that share each call to the device. With more stations than this, one kick makes a large enough call.
_KICKS_AT_ONCE = 10
_MOST_IN_STEP = 32


def without(selection: Selection, slot: int) -> Selection:
    return selection[:slot] + selection[slot + 1 :]


def additions(
    pool: Pool, others: Selection, kind: StationKind, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The sites of a kind that could join the others, and the value of the selection with each."""
    return _additions_to_each(pool, [(others, kind)], rng)[0]


def _additions_to_each(
    pool: Pool, gaps: Sequence[tuple[Selection, StationKind]], rng: np.random.Generator
) -> list[tuple[np.ndarray, np.ndarray]]:
    """`additions` for several selections of one size, in one call to the device."""
    choices = [_choices(pool, others, kind, rng) for others, kind in gaps]
    counts = [len(sites) for sites in choices]
    # The last column is a placeholder.
    selections = np.array([[*others, 0] for others, _ in gaps], dtype=np.int32).repeat(counts, axis=0)
    selections[:, -1] = np.concatenate(choices)
    values = pool.values(selections)
    ends = itertools.accumulate(counts)
    return [(sites, values[end - len(sites) : end]) for sites, end in zip(choices, ends, strict=True)]


def _choices(pool: Pool, others: Selection, kind: StationKind, rng: np.random.Generator) -> np.ndarray:
    sites = pool.open_to(kind, others)
    if pool.scorer.quick or len(sites) <= _SLOW_CHOICES or not others:
        return sites
    recent = _SLOW_CHOICES // 2
    return np.append(rng.choice(sites[:-recent], recent, replace=False), sites[-recent:])


def greedy(
    pool: Pool, selection: Selection, kinds: Sequence[StationKind], rng: np.random.Generator
) -> Selection | None:
    """The selection with the best site of each kind in turn; or None if the listed places run out."""
    for kind in kinds:
        sites, values = additions(pool, selection, kind, rng)
        if not len(sites):
            return None
        selection = [*selection, int(sites[values.argmax()])]
    return selection


@dataclass
class _Climb:
    """A selection whose stations take the best site there is, in the order of `turns`, until none moves."""

    selection: Selection
    value: float
    turns: deque[int]
    unmoved: int = 0

    def gap(self, pool: Pool) -> tuple[Selection, StationKind]:
        """The others, and the kind of the station whose turn it is."""
        slot = self.turns[0]
        return without(self.selection, slot), pool.sites[self.selection[slot]].kind

    def step(self, sites: np.ndarray, values: np.ndarray) -> None:
        best = values.argmax()
        if values[best] > self.value + _LEAST_IMPROVEMENT:
            self.selection[self.turns[0]] = int(sites[best])
            self.value = float(values[best])
            self.unmoved = 0
        self.unmoved += 1
        self.turns.rotate(-1)


def _climb(pool: Pool, climbs: list[_Climb], peaks: set[frozenset[int]], rng: np.random.Generator) -> None:
    """Advance climbs in step. One that reaches any of the known `peaks` ends there, and new peaks are added."""
    while True:
        peaks.update(frozenset(each.selection) for each in climbs if each.unmoved >= len(each.selection))
        climbs = [each for each in climbs if frozenset(each.selection) not in peaks]
        if not climbs:
            return
        found = _additions_to_each(pool, [each.gap(pool) for each in climbs], rng)
        for each, (sites, values) in zip(climbs, found, strict=True):
            each.step(sites, values)


def swap(
    pool: Pool, selection: Selection, rng: np.random.Generator, *, offer_if_stopped: bool = False
) -> tuple[Selection, float]:
    """Give each station in turn the best site there is, until none moves. Returns the value too."""
    climb = _Climb(list(selection), pool.value(selection), deque(range(len(selection))))
    try:
        _climb(pool, [climb], set(), rng)
    except Stop:
        if offer_if_stopped:
            pool.offer(climb.selection)
        raise
    return climb.selection, climb.value


def iterated_local_search(pool: Pool, selection: Selection, kicks: int, rng: np.random.Generator) -> list[Selection]:
    """Swap; then repeatedly throw a few neighbouring stations of the best selection elsewhere, and swap again.

    Returns the selections at which that ended, best first.
    """
    selection, value = swap(pool, selection, rng, offer_if_stopped=True)
    pool.offer(selection)
    found = [(value, selection)]
    peaks = {frozenset(selection)}
    if not pool.scorer.quick:
        kicks //= _SLOW_KICKS
    # Crowding is measured on the host, and quickly only for selections that differ in one station.
    at_once = 1 if pool.constraints.separation or len(selection) > _MOST_IN_STEP else _KICKS_AT_ONCE
    while kicks > 0 and len(selection) >= _FEWEST_KICKED:
        trials = [_kicked(pool, found[0][1], rng) for _ in range(min(kicks, at_once))]
        climbs = [
            _Climb(trial, trial_value, deque(rng.permutation(len(trial)).tolist()))
            for trial, trial_value in zip(trials, pool.values(trials).tolist(), strict=True)
        ]
        _climb(pool, climbs, peaks, rng)
        found += [(each.value, each.selection) for each in climbs]
        found.sort(key=lambda pair: -pair[0])
        pool.offer(found[0][1])
        kicks -= len(trials)
    return [each for _, each in found]


def _kicked(pool: Pool, selection: Selection, rng: np.random.Generator) -> Selection:
    """The selection with a few stations that stand near each other at random sites."""
    positions = pool.positions(selection)
    distances = np.linalg.norm(positions - positions[rng.integers(len(selection))], axis=1)
    blurred = distances * rng.uniform(0.5, 1, len(selection))
    trial = list(selection)
    for slot in np.argsort(blurred)[: rng.integers(_FEWEST_KICKED, _MOST_KICKED + 1)]:
        sites = pool.open_to(pool.sites[trial[slot]].kind, without(trial, slot))
        trial[slot] = int(sites[rng.integers(len(sites))])
    return trial

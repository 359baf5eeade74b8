"""The fewest stations, or the cheapest, that reach a target."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpuwise.placement.mixes import mixes_within
from gpuwise.placement.search.local_search import additions, greedy, swap, without
from gpuwise.placement.search.pool import Pool, Selection
from gpuwise.placement.search.refine import FEW_STATIONS, find_local_optima, first_kicks, refine_each_station
from gpuwise.placement.variables import StationKind

_MIXES_TRIED = 12
# Refining rarely gains more than this, so a selection further from the target isn't worth the traces.
_WITHIN_REACH = 0.06


def find_fewest(pool: Pool, kinds: Sequence[StationKind], target: float, most: int, rng: np.random.Generator) -> None:
    """Add stations until the target is reached, then try ever cheaper mixes until one falls short."""

    def reached(selection: Selection) -> bool:
        score, violation = pool.offer(selection)
        return score >= target and violation == 0

    def improved(selection: Selection, evaluations: int) -> Selection:
        peaks = find_local_optima(pool, selection, first_kicks(selection), rng)
        close = pool.offer(peaks[0])[0] > target - _WITHIN_REACH
        return refine_each_station(pool, peaks, evaluations, rng, enough=target) if close else peaks[0]

    if pool.existing and reached([]):
        return
    selection = _grow(pool, [], kinds, target, most, rng)
    if not reached(selection):
        selection = _grow(pool, improved(selection, pool.remaining // 2), kinds, target, most, rng)
    while reached(selection) and (mixes := _cheaper(kinds, pool.price(selection), most, rng)):
        filled = [greedy(pool, _kept(pool, selection, mix), _missing(pool, selection, mix), rng) for mix in mixes]
        trials = [swap(pool, each, rng) for each in filled if each is not None]
        if not trials:
            break
        good = [trial for trial, _ in trials if reached(trial)]
        selection = (
            min(good, key=pool.price)
            if good
            else improved(max(trials, key=lambda trial: trial[1])[0], pool.remaining * 2 // 3)
        )
    if pool.history[-1].sites:
        best = pool.add([pool.history[-1].sites])[0]
        refine_each_station(pool, [best], min(pool.remaining, 30 * len(best)), rng)


def _grow(
    pool: Pool, selection: Selection, kinds: Sequence[StationKind], target: float, most: int, rng: np.random.Generator
) -> Selection:
    """Add whichever station gains most for its price, while any gains."""
    value, idle = pool.value(selection) if selection or pool.existing else 0.0, 0
    while len(selection) < most and (value < target or not selection):
        options = [(additions(pool, selection, kind, rng), kind.price) for kind in kinds]
        options = [option for option in options if len(option[0][0])]
        if not options:
            break
        (sites, values), _ = max(options, key=lambda option: (option[0][1].max() - value) / option[1])
        # The first of two stations that a receiver must hear gains nothing.
        idle = 0 if values.max() > value else idle + 1
        if idle > 1:
            return selection[:-1] or selection
        selection, value = [*selection, int(sites[values.argmax()])], float(values.max())
        if len(selection) <= FEW_STATIONS:
            selection, value = swap(pool, selection, rng)
        pool.offer(selection)
    return selection


def _cheaper(
    kinds: Sequence[StationKind], price: float, most: int, rng: np.random.Generator
) -> list[Counter[StationKind]]:
    """A few of the mixes of kinds that cost just less than a price, at random."""
    dearest_first = sorted(kinds, key=lambda kind: -kind.price)
    counts = mixes_within([kind.price for kind in dearest_first], price, most, cheaper=True).counts
    mixes = counts[counts.any(axis=1)]
    return [
        Counter(dict(zip(dearest_first, mixes[i].tolist(), strict=True)))
        for i in rng.permutation(len(mixes))[:_MIXES_TRIED]
    ]


def _kept(pool: Pool, selection: Selection, mix: Counter[StationKind]) -> Selection:
    """The selection without its least useful stations of the kinds that it has too many of."""
    while surplus := Counter(pool.sites[site].kind for site in selection) - mix:
        trials = [without(selection, i) for i, site in enumerate(selection) if pool.sites[site].kind in surplus]
        selection = trials[int(pool.values(trials).argmax())] if len(trials) > 1 else trials[0]
    return selection


def _missing(pool: Pool, selection: Selection, mix: Counter[StationKind]) -> list[StationKind]:
    return list((mix - Counter(pool.sites[site].kind for site in selection)).elements())


def score_by_count(pool: Pool, selection: Selection, rng: np.random.Generator) -> list[tuple[int, float]]:
    """The score with each smaller count of stations, choosing among the sites that were traced."""
    points = []
    while len(selection) > 1:
        trials = [without(selection, i) for i in range(len(selection))]
        selection = trials[int(pool.values(trials).argmax())]
        selection = swap(pool, selection, rng)[0] if len(selection) <= FEW_STATIONS else selection
        points.append((len(selection), pool.evaluate(selection)[0]))
    return points[::-1]

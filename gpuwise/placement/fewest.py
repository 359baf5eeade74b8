"""The fewest stations, or the cheapest, that reach a target."""

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpuwise.placement.combine import additions, greedy, swap
from gpuwise.placement.pool import Plan, Pool
from gpuwise.placement.refine import one_at_a_time, settle
from gpuwise.placement.variables import Kind

_MIXES_TRIED = 12
# Refining rarely gains more than this, so a plan further from the target isn't worth the traces.
_WITHIN_REACH = 0.06


def fewest(pool: Pool, kinds: Sequence[Kind], target: float, most: int, rng: np.random.Generator) -> None:
    """Add stations until the target is reached, then try ever cheaper mixes until one falls short."""

    def reached(plan: Plan) -> bool:
        score, violation = pool.offer(plan)
        return score >= target and violation == 0

    def improved(plan: Plan, evaluations: int) -> Plan:
        plan = settle(pool, plan, 30 if len(plan) <= 16 else 5, rng)
        close = pool.offer(plan)[0] > target - _WITHIN_REACH
        return one_at_a_time(pool, plan, evaluations, rng, target) if close else plan

    if pool.existing and reached([]):
        return
    plan = _grow(pool, [], kinds, target, most, rng)
    if not reached(plan):
        plan = _grow(pool, improved(plan, pool.remaining // 2), kinds, target, most, rng)
    while reached(plan) and (mixes := _cheaper(kinds, pool.price(plan), most, rng)):
        trials = [
            swap(pool, greedy(pool, _kept(pool, plan, mix), _missing(pool, plan, mix), rng), rng) for mix in mixes
        ]
        good = [trial for trial, _ in trials if reached(trial)]
        plan = (
            min(good, key=pool.price)
            if good
            else improved(max(trials, key=lambda trial: trial[1])[0], pool.remaining * 2 // 3)
        )
    if pool.history[-1].sites:
        best = pool.add([pool.history[-1].sites])[0]
        one_at_a_time(pool, best, min(pool.remaining, 30 * len(best)), rng)


def _grow(pool: Pool, plan: Plan, kinds: Sequence[Kind], target: float, most: int, rng: np.random.Generator) -> Plan:
    """Add whichever station gains most for its price, while any gains."""
    value, idle = float(pool.values([plan])[0]) if plan or pool.existing else 0.0, 0
    while len(plan) < most and (value < target or not plan):
        options = [(additions(pool, plan, kind, rng), kind.price) for kind in kinds]
        (sites, values), _ = max(options, key=lambda option: (option[0][1].max() - value) / option[1])
        # The first of two stations that a receiver must hear gains nothing.
        idle = 0 if values.max() > value else idle + 1
        if idle > 1:
            return plan[:-1] or plan
        plan, value = [*plan, int(sites[values.argmax()])], float(values.max())
        if len(plan) <= 16:
            plan, value = swap(pool, plan, rng)
        pool.offer(plan)
    return plan


def _cheaper(kinds: Sequence[Kind], price: float, most: int, rng: np.random.Generator) -> list[Counter[Kind]]:
    """Mixes of kinds that cost just less than a price."""
    *dear, cheapest = sorted(kinds, key=lambda kind: -kind.price)
    ranges = [range(min(int(price / kind.price), most) + 1) for kind in dear]
    mixes = []
    for counts in itertools.islice(itertools.product(*ranges), 100_000):
        left = price * (1 - 1e-9) - sum(count * kind.price for count, kind in zip(counts, dear, strict=True))
        mix = Counter(dict(zip(dear, counts, strict=True)))
        mix[cheapest] = min(int(left / cheapest.price), most - sum(counts))
        if left > 0 and mix[cheapest] >= 0 and mix.total():
            mixes.append(mix)
    return [mixes[i] for i in rng.permutation(len(mixes))[:_MIXES_TRIED]]


def _kept(pool: Pool, plan: Plan, mix: Counter[Kind]) -> Plan:
    """The plan without its least useful stations of the kinds that it has too many of."""
    while surplus := Counter(pool.sites[site].kind for site in plan) - mix:
        trials = [plan[:i] + plan[i + 1 :] for i, site in enumerate(plan) if pool.sites[site].kind in surplus]
        plan = trials[int(pool.values(trials).argmax())] if len(trials) > 1 else trials[0]
    return plan


def _missing(pool: Pool, plan: Plan, mix: Counter[Kind]) -> list[Kind]:
    return list((mix - Counter(pool.sites[site].kind for site in plan)).elements())


def curve(pool: Pool, plan: Plan, rng: np.random.Generator) -> list[tuple[int, float]]:
    """The score with each smaller count of stations, choosing among the sites that were traced."""
    points = []
    while len(plan) > 1:
        trials = [plan[:i] + plan[i + 1 :] for i in range(len(plan))]
        plan = trials[int(pool.values(trials).argmax())]
        plan = swap(pool, plan, rng)[0] if len(plan) <= 16 else plan
        points.append((len(plan), float(pool.judge([plan])[0][0])))
    return points[::-1]

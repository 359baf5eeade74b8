"""Among plans that score about the same, the one that errors hurt least."""

from collections.abc import Callable, Sequence

import numpy as np

from gpuwise.placement.search.local_search import additions, without
from gpuwise.placement.search.pool import Pool
from gpuwise.placement.variables import Site

# The score that a plan is expected to keep, once the prediction's errors are allowed for.
Expectation = Callable[[Sequence[Site]], float]

# Plans within a tenth of a point are equal, since no figure is printed more finely.
_NEAR_EQUAL = 0.001
# Each station tries this many of the sites that could replace it. Each try costs a full map.
_TRIES = 2


def break_ties_by_robustness(pool: Pool, expected: Expectation, target: float | None, rng: np.random.Generator) -> None:
    """Move each station of the best plan to a traced site that keeps the score and raises the expectation."""
    best = pool.history[-1]
    if best.violation or not best.sites:
        return
    least = best.score - _NEAR_EQUAL
    if target is not None:
        least = max(least, min(target, best.score))
    selection = pool.add([best.sites])[0]
    for slot in range(len(selection)):
        sites, values = additions(pool, without(selection, slot), best.sites[slot].kind, rng)
        for site in sites[np.argsort(-values, kind="stable")[: _TRIES + 1]].tolist():
            pool.clock.check()
            trial = [*selection[:slot], site, *selection[slot + 1 :]]
            score, violation = pool.evaluate(trial)
            if trial == selection or violation or score < least:
                continue
            if expected([pool.sites[each] for each in trial]) > expected([pool.sites[each] for each in selection]):
                selection = trial
                pool.keep(selection)

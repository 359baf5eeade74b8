"""A proof of how well any choice among some sites can do: the Lagrangian relaxation of maximum coverage.

A receiver is served only if each of its needs is met, and a need is met if enough chosen sites reach it. Put any
price of at least zero on each need. Let a receiver pay for the stations that it needs, and a site earn the price of
every need that it reaches. In a real plan a served receiver pays no more than the chosen sites earn from it. So the
weight that is served is at most what the receivers have left, plus the most that any choice of sites can earn.

That holds for all prices. Subgradient steps only look for those at which the sum is low.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuwise.placement.stopping import Clock

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_STEPS = 1000
# The step shrinks by this factor when so many steps in a row have not lowered the bound.
_STEP_SHRINKAGE = 0.7
_STEPS_TO_WAIT = 20
_SMALLEST_STEP = 1e-3
# A step keeps this share of the last one's direction, which damps the zigzag of plain subgradients.
_MOMENTUM = 0.9
# Each step aims this share of the total weight under the lowest bound so far.
_AIM = 0.2
# This share of the total weight is far more than rounding can take from a sum in double precision.
_ROUNDING = 1e-9
# A plan's score sums the same weights in another order, so it may differ by less than this.
_LAST_DIGITS = 1e-12


@dataclass(frozen=True, kw_only=True)
class Covering:
    """A problem of maximum coverage.

    Need n belongs to the receiver `owner[n]`, and is met by `wanted[n]` of the sites that reach it. `reaches` is
    (sites, needs), of zeros and ones. `kind` numbers each site's kind, and `weights` are the receivers'.
    """

    reaches: "csr_array"
    wanted: np.ndarray
    owner: np.ndarray
    weights: np.ndarray
    kind: np.ndarray


class Relaxed(NamedTuple):
    """What the relaxation proves.

    No choice serves more than `share` of the weight. `promise` is each site's earnings against its kind's best.
    """

    share: float
    promise: np.ndarray


def relax(covering: Covering, mixes: np.ndarray, clock: Clock) -> Relaxed:
    """The bound over every choice of different sites that has at most as many of each kind as some row of `mixes`."""
    weights = _reachable_weights(covering, most=int(mixes.sum(axis=1).max()))
    total = float(covering.weights.sum())
    sites_of = [np.flatnonzero(covering.kind == kind) for kind in range(mixes.shape[1])]
    highest = weights[covering.owner] / covering.wanted
    prices = highest / (2 * np.bincount(covering.owner)[covering.owner])
    direction = np.zeros(len(prices))
    lowest = math.inf
    best_earnings = np.zeros(len(covering.kind))
    step = 1.0
    waited = 0
    for _ in range(_MOST_STEPS):
        clock.check()
        earnings = covering.reaches @ prices
        chosen = _best_choice(earnings, sites_of, mixes)
        left = weights - np.bincount(covering.owner, prices * covering.wanted, len(weights))
        bound = float(left[left > 0].sum() + earnings[chosen].sum())
        waited += 1
        if bound < lowest:
            lowest = bound
            best_earnings = earnings
            waited = 0
        if waited == _STEPS_TO_WAIT:
            step *= _STEP_SHRINKAGE
            waited = 0
        shortage = covering.wanted * (left >= 0)[covering.owner] - _times_reached(covering.reaches, chosen)
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * shortage * highest
        direction[((prices <= 0) & (direction < 0)) | ((prices >= highest) & (direction > 0))] = 0
        slope = float((direction**2 / np.maximum(highest, _ROUNDING * total)).sum())
        if step < _SMALLEST_STEP or slope == 0:
            break
        length = step * (1 - _MOMENTUM) * (bound - lowest + _AIM * total) / slope
        prices = np.clip(prices + length * direction, 0, highest)
    served = min(_attainable(lowest + _ROUNDING * total, weights), float(weights.sum()))
    return Relaxed(min(served / total + _LAST_DIGITS, 1.0), _against_the_best(best_earnings, sites_of))


def _reachable_weights(covering: Covering, most: int) -> np.ndarray:
    """The weights, with 0 for a receiver that needs more stations than there are, or than the sites that reach it."""
    sites = np.bincount(covering.reaches.indices, minlength=len(covering.wanted))
    weights = covering.weights.astype(float)
    weights[covering.owner[covering.wanted > np.minimum(sites, most)]] = 0
    return weights


def _best_choice(earnings: np.ndarray, sites_of: Sequence[np.ndarray], mixes: np.ndarray) -> np.ndarray:
    ranked = [sites[np.argsort(-earnings[sites])] for sites in sites_of]
    totals = np.zeros(len(mixes))
    for sites, counts in zip(ranked, mixes.T, strict=True):
        totals += np.append(0, earnings[sites].cumsum())[np.minimum(counts, len(sites))]
    return np.concatenate([sites[:count] for sites, count in zip(ranked, mixes[totals.argmax()], strict=True)])


def _times_reached(reaches: "csr_array", sites: np.ndarray) -> np.ndarray:
    times = np.zeros(reaches.shape[1])
    for site in sites:
        times[reaches.indices[reaches.indptr[site] : reaches.indptr[site + 1]]] += 1
    return times


def _attainable(weight: float, weights: np.ndarray) -> float:
    """Round a weight down to one that can be served: where all receivers weigh the same, a whole number of them."""
    distinct = np.unique(weights[weights > 0])
    return float(math.floor(weight / distinct[0]) * distinct[0]) if len(distinct) == 1 else weight


def _against_the_best(earnings: np.ndarray, sites_of: Sequence[np.ndarray]) -> np.ndarray:
    promise = np.zeros(len(earnings))
    for sites in sites_of:
        if earnings[sites].any():
            promise[sites] = earnings[sites] / earnings[sites].max()
    return promise

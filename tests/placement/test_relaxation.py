"""The relaxation, the mixes and the needs that a bound is made of, against exhaustive search."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

from gpuwise.placement.bound.needs import needs_met
from gpuwise.placement.bound.relaxation import Covering, relax
from gpuwise.placement.mixes import mixes_within
from gpuwise.placement.stopping import Clock
from gpuwise.service.margins import Evaluation
from tests.support.demands import random_demands, random_plan

SITES = 8
RECEIVERS = 30


def random_covering(rng):
    """Receivers have no need, one or several, and some needs take two sites."""
    owner = np.repeat(np.arange(RECEIVERS), rng.choice([0, 1, 1, 1, 2], RECEIVERS))
    return Covering(
        reaches=csr_array((rng.random((SITES, len(owner))) < rng.uniform(0.1, 0.5)).astype(float)),
        wanted=rng.choice([1, 1, 1, 2], len(owner)),
        owner=owner,
        weights=rng.choice([0, 1, 2.5], RECEIVERS) if rng.random() < 0.5 else np.ones(RECEIVERS),
        kind=rng.integers(2, size=SITES),
    )


def best_share(covering, mixes):
    reaches = covering.reaches.toarray()
    shares = []
    for is_chosen in map(np.array, itertools.product([False, True], repeat=SITES)):
        if (np.bincount(covering.kind[is_chosen], minlength=2) <= mixes).all(axis=1).any():
            unserved = covering.owner[reaches[is_chosen].sum(axis=0) < covering.wanted]
            shares.append(np.delete(covering.weights, unserved).sum() / covering.weights.sum())
    return max(shares)


def test_no_choice_beats_the_relaxation_and_the_best_comes_near():
    gaps = []
    for rng in map(np.random.default_rng, range(25)):
        covering = random_covering(rng)
        mixes = rng.integers(3, size=(rng.integers(1, 4), 2))
        gaps.append(relax(covering, mixes, Clock()).share - best_share(covering, mixes))
    assert min(gaps) >= 0
    assert np.mean(gaps) < 0.1


@pytest.mark.parametrize(("count", "served"), [(0, 0), (1, 7), (2, 12), (3, 15), (9, 16)])
def test_it_is_exact_where_sites_do_not_overlap(count, served):
    site_of = np.repeat(np.arange(4), [3, 7, 1, 5])
    covering = Covering(
        reaches=csr_array((np.arange(4)[:, None] == site_of).astype(float)),
        wanted=np.ones(16, dtype=int),
        owner=np.arange(16),
        weights=np.ones(16),
        kind=np.zeros(4, dtype=int),
    )
    assert relax(covering, np.array([[count]]), Clock()).share == pytest.approx(served / 16)


@pytest.mark.parametrize("cheaper", [False, True])
@pytest.mark.parametrize(("prices", "total", "most"), [([1], 4, 9), ([3, 1, 2], 6, 4), ([0.1, 0.3], 0.1 + 0.2, 9)])
def test_the_mixes_hold_all_that_can_be_afforded_and_nothing_else(prices, total, most, cheaper):
    def is_affordable(mix):
        excess = round(np.dot(mix, prices) - total, 6)
        return sum(mix) <= most and (excess < 0 if cheaper else excess <= 0)

    mixes = mixes_within(prices, total, most, cheaper=cheaper).counts
    for mix in itertools.product(range(most + 2), repeat=len(prices)):
        assert (mix <= mixes).all(axis=1).any() == is_affordable(mix)


def test_too_many_mixes_are_not_listed():
    prices = [1, 1.1, 1.2, 1.3, 1.4, 1.5]
    sample = mixes_within(prices, 100, 100, cheaper=False)
    assert not sample.is_complete and 1000 < len(sample.counts) < 400_000 and (sample.counts @ prices < 100.001).all()
    assert mixes_within(prices, 10, 100, cheaper=False).is_complete


@pytest.mark.parametrize("with_rivalry", [False, True])
def test_a_served_receiver_has_its_needs_met_and_only_rivalry_asks_for_more(with_rivalry):
    for rng in map(np.random.default_rng, range(30)):
        demands = random_demands(rng, with_rivalry=with_rivalry)
        received, stations = random_plan(rng)
        met, wanted = needs_met(demands, received, np.array([station.power_dbm for station in stations]))
        has_needs_met = (met.sum(axis=0) >= wanted).all(axis=0)
        served = Evaluation(demands, received, stations).served
        assert has_needs_met[served].all()
        assert with_rivalry or served[has_needs_met].all()

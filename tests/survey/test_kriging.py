"""Kriging, against the textbook's bordered system and against fields of a known covariance."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gpuwise.survey import kriging
from gpuwise.survey.kriging import Covariance, KrigedField, Samples, fit_covariance

TRUE = Covariance(deviation_db=5, range_m=4, nugget_db=2)
USUAL = Covariance(deviation_db=8, range_m=15, nugget_db=1)


def shared(a, b):
    return 25 * np.exp(-cdist(a * (1, 1, 10), b * (1, 1, 10)) / 4)


def places(rng, count):
    return np.column_stack([rng.uniform(0, 40, (count, 2)), rng.choice([1.0, 1.2], count)])


def drawn(rng, points):
    return np.linalg.cholesky(shared(points, points) + 4 * np.eye(len(points))) @ rng.normal(size=len(points))


def by_the_book(points, values, targets):
    count = len(points)
    system = np.block([[shared(points, points) + 4 * np.eye(count), np.ones((count, 1))], [np.ones(count), 0]])
    right = np.vstack([shared(points, targets), np.ones(len(targets))])
    weights = np.linalg.solve(system, right)
    return values @ weights[:-1], 29 - (weights * right).sum(axis=0)


@pytest.mark.parametrize(("count", "overstated"), [(1, 0), (2, 0), (90, 0), (700, 0.03)])
def test_the_estimate_and_its_variance(count, overstated):
    rng = np.random.default_rng(count)
    points = places(rng, count)
    values = drawn(rng, points) - 30
    targets = np.vstack([places(rng, 500), points[:3], [(900, 0, 0)]])
    estimate, variance = KrigedField(Samples.of(points, values), TRUE).at(targets)
    expected, least_variance = by_the_book(points, values, targets)
    assert estimate == pytest.approx(expected, abs=1e-3)
    assert (variance > least_variance - 1e-3).all() and (variance < least_variance * (1 + overstated) + 1e-3).all()


def test_the_fit_finds_the_covariance_whatever_the_means():
    rng = np.random.default_rng(0)
    sets = [Samples.of(points := places(rng, 400), drawn(rng, points) + 20 * number) for number in range(6)]
    assert fit_covariance(sets, USUAL)[0] == pytest.approx(TRUE, rel=0.15)


def test_the_fit_finds_the_slope_against_the_drift():
    rng = np.random.default_rng(1)
    points = places(rng, 600)
    drift = rng.normal(-50, 10, 600)
    covariance, slope = fit_covariance([Samples.of(points, drawn(rng, points) - 0.5 * drift, drift=drift)], USUAL)
    assert slope == pytest.approx(-0.5, abs=0.04) and covariance == pytest.approx(TRUE, rel=0.3)


def test_single_samples_tell_nothing_of_the_covariance():
    sets = [Samples.of(np.array([[number, 0.0, 1]]), np.array([10.0 * number])) for number in range(12)]
    assert fit_covariance(sets, USUAL)[0] == pytest.approx(USUAL, rel=0.05)


def test_repeats_of_a_place_are_averaged():
    samples = Samples.of(np.array([[1.0, 2, 1], [1, 2, 1], [5, 2, 1]]), np.array([3.0, 7, 1]))
    assert samples.values.tolist() == [5, 1] and samples.repeat_variance.tolist() == [4, 0]


def test_too_many_places_are_averaged_over_cells(monkeypatch):
    monkeypatch.setattr(kriging, "_MOST_PLACES", 200)
    points = places(np.random.default_rng(0), 3000) * (1, 1, 0)
    samples = Samples.of(points, points[:, 0])
    assert 100 < len(samples.values) <= 200
    assert samples.values == pytest.approx(samples.places[:, 0])

"""Ordinary kriging of values in dB: an exponential covariance, a nugget, and an unknown mean for each set of samples.

Two values h metres apart have the covariance deviation^2 exp(-h / range), and each has the nugget's variance of its
own besides. One covariance is fitted to all the sets, by restricted maximum likelihood. So is the slope of
the values against a drift: a quantity that is known everywhere, and may explain a part of them.

Three things bound the time and the memory. The likelihood takes blocks of neighbours as independent. A set of very
many samples is averaged over cells. And while an estimate uses all the samples, its variance uses the nearest, which
can only overstate it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

# A metre of height counts as this many, since another floor has other walls.
HEIGHT_WEIGHT = 10.0
# Samples in one cell of this many metres repeat one place.
_SAME_PLACE = 0.01
# A set's covariance matrix takes 128 MB at this many places. Cells grow by this factor until there are no more.
_MOST_PLACES = 4000
_CELL_GROWTH = 1.25
_LIKELIHOOD_BLOCK = 200
# The variance near a block of this many places is worked out from this many round it.
_VARIANCE_BLOCK = 16
_VARIANCE_NEIGHBOURS = 96
# This many covariances stay in a processor's cache.
_PAIRS_AT_ONCE = 2**18
# Past this many ranges a correlation is nothing, and single precision would crawl through denormal numbers.
_FARTHEST_RANGES = 30.0
# A handful of samples can't tell a covariance, so the usual one counts as this many more. The logarithms of the range
# and of the nugget's odds have a normal prior of this deviation about the usual ones, and stay within so many of those.
_PRIOR_SAMPLES = 2
_PRIOR_WIDTH = 1.5
_PRIOR_WIDTHS_ALLOWED = 3
# The prior's deviation of the slope, in dB a dB. Real surveys gave from -0.7 to 0.1.
_PRIOR_SLOPE = 0.3


class Covariance(NamedTuple):
    """The deviation of what neighbours share, the metres over which that fades to 1/e, and each value's own."""

    deviation_db: float
    range_m: float
    nugget_db: float

    def between(self, distance: np.ndarray) -> np.ndarray:
        """The covariance of different samples at some distances, in their precision."""
        found = distance * (-1 / self.range_m)
        np.exp(np.maximum(found, -_FARTHEST_RANGES, out=found), out=found)
        found *= self.deviation_db**2
        return found

    def factor(self, distance: np.ndarray, extra_variance: np.ndarray | float = 0.0) -> np.ndarray:
        """The lower Cholesky factor of the covariance matrix of samples that are (N, N) distances apart."""
        matrix = self.between(distance)
        matrix[np.diag_indices_from(matrix)] += self.nugget_db**2 + extra_variance
        return np.asarray(scipy.linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False))


@dataclass(frozen=True)
class Samples:
    """Values at distinct (N, 3) `places`, whose heights are weighted.

    Each has an `extra_variance` beyond the nugget's. `repeat_variance` is that of the readings about their place's
    value.
    """

    places: np.ndarray
    values: np.ndarray
    extra_variance: np.ndarray
    repeat_variance: np.ndarray
    drift: np.ndarray

    @staticmethod
    def of(
        points: np.ndarray,
        values: np.ndarray,
        extra_variance: np.ndarray | float = 0.0,
        drift: np.ndarray | float = 0.0,
    ) -> "Samples":
        """Average the readings at each place. They share its fading, so they count as one."""
        places = weighted(points)
        cell = _cells(places)
        counts = np.bincount(cell)

        def mean(each: np.ndarray | float) -> np.ndarray:
            return np.asarray(np.bincount(cell, np.broadcast_to(each, cell.shape)) / counts)

        return Samples(
            places=np.column_stack([mean(axis) for axis in places.T]),
            values=mean(values),
            extra_variance=mean(extra_variance),
            repeat_variance=mean((values - mean(values)[cell]) ** 2),
            drift=mean(drift),
        )


def weighted(points: np.ndarray) -> np.ndarray:
    """Points in the space in which distances are taken."""
    return np.asarray(points * (1, 1, HEIGHT_WEIGHT))


def _cells(places: np.ndarray) -> np.ndarray:
    """Each place's cell, numbered from 0, in the finest lattice of which few enough cells are taken."""
    size = _SAME_PLACE
    while True:
        cell = np.unique(np.round(places / size).astype(np.int64), axis=0, return_inverse=True)[1].ravel()
        if cell.max() < _MOST_PLACES:
            return cell
        size *= _CELL_GROWTH


def _blocks(places: np.ndarray, most: int) -> list[np.ndarray]:
    """The places' numbers in blocks of neighbours, by halving along the longest side."""
    if len(places) <= most:
        return [np.arange(len(places))]
    order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
    return [half[block] for half in np.array_split(order, 2) for block in _blocks(places[half], most)]


def fit_covariance(sets: Sequence[Samples], usual: Covariance) -> tuple[Covariance, float]:
    """The likeliest covariance of some sets, each about a mean of its own, and the slope against the drift.

    With few samples they are near the `usual` and 0.
    """
    likelihood = _Likelihood(sets, usual)
    reach = _PRIOR_WIDTH * _PRIOR_WIDTHS_ALLOWED
    found = scipy.optimize.minimize(
        lambda steps: likelihood.at(steps)[0],
        np.zeros(2),
        method="Nelder-Mead",
        bounds=[(-reach, reach)] * 2,
        options={"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 0.05, "fatol": 0.1},
    )
    return likelihood.at(found.x)[1:]


class _Likelihood:
    """The restricted likelihood of some sets, with the means, the slope and the whole variance at their best."""

    def __init__(self, sets: Sequence[Samples], usual: Covariance) -> None:
        self._usual = usual
        self._freedom = sum(len(each.values) - 1 for each in sets) + _PRIOR_SAMPLES
        self._sets = [
            [
                (
                    scipy.spatial.distance.cdist(each.places[block], each.places[block]),
                    np.column_stack([np.ones(len(block)), each.drift[block], each.values[block] - each.values.mean()]),
                )
                for block in _blocks(each.places, _LIKELIHOOD_BLOCK)
            ]
            for each in sets
        ]

    def at(self, steps: np.ndarray) -> tuple[float, Covariance, float]:
        """Minus twice the log posterior, the covariance and the slope.

        `steps` are the logarithms of the range and of the nugget's odds, counted from the usual ones.
        """
        usual = self._usual
        odds = (usual.nugget_db / usual.deviation_db) ** 2 * math.exp(steps[1])
        shape = Covariance(math.sqrt(1 / (1 + odds)), usual.range_m * math.exp(steps[0]), math.sqrt(odds / (1 + odds)))
        # The sums of squares and products of the drift and the values, about each set's means. The priors start them.
        sums = (usual.deviation_db**2 + usual.nugget_db**2) * np.diag([_PRIOR_SLOPE**-2, _PRIOR_SAMPLES])
        cost = float(steps @ steps) / _PRIOR_WIDTH**2
        for blocks in self._sets:
            products = np.zeros((3, 3))
            for distance, columns in blocks:
                factor = shape.factor(distance)
                whitened = scipy.linalg.solve_triangular(factor, columns, lower=True, check_finite=False)
                products += whitened.T @ whitened
                cost += 2 * np.log(factor.diagonal()).sum()
            sums += products[1:, 1:] - np.outer(products[0, 1:], products[0, 1:]) / products[0, 0]
            cost += math.log(products[0, 0])
        slope = float(sums[0, 1] / sums[0, 0])
        cost += math.log(sums[0, 0])
        scale = math.sqrt((sums[1, 1] - slope * sums[0, 1]) / self._freedom)
        fitted = Covariance(scale * shape.deviation_db, shape.range_m, scale * shape.nugget_db)
        return cost + 2 * self._freedom * math.log(scale), fitted, slope


class KrigedField:
    """One set of samples, solved. Far from them all, its estimate is their `mean`."""

    def __init__(self, samples: Samples, covariance: Covariance) -> None:
        self._places = samples.places
        self._covariance = covariance
        distance = scipy.spatial.distance.cdist(samples.places, samples.places)
        factor = covariance.factor(distance, samples.extra_variance)
        ones_and_values = np.column_stack([np.ones(len(samples.values)), samples.values])
        of_ones, of_values = scipy.linalg.cho_solve((factor, True), ones_and_values, check_finite=False).T
        self._mean_variance = 1 / of_ones.sum()
        self.mean = float(of_values.sum() * self._mean_variance)
        self._weights = np.column_stack([of_values - self.mean * of_ones, of_ones]).astype(np.float32)

        self._block_of = np.zeros(len(distance), dtype=int)
        self._neighbourhoods = []
        is_small = len(distance) <= _VARIANCE_NEIGHBOURS
        for number, block in enumerate(_blocks(samples.places, _VARIANCE_NEIGHBOURS if is_small else _VARIANCE_BLOCK)):
            near = np.argsort(distance[block].min(axis=0), kind="stable")[:_VARIANCE_NEIGHBOURS]
            factor = covariance.factor(distance[np.ix_(near, near)], samples.extra_variance[near])
            self._block_of[block] = number
            self._neighbourhoods.append((near, np.linalg.inv(factor).T.astype(np.float32)))

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimate at each of (R, 3) points, and the variance of a new sample there about it."""
        places = weighted(points)
        found = np.zeros((2, len(points)))
        step = _PAIRS_AT_ONCE // len(self._places)
        for first in range(0, len(points), step):
            found[:, first : first + step] = self._at_places(places[first : first + step])
        return found[0], found[1]

    def _at_places(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        covariance = self._covariance
        distance = scipy.spatial.distance.cdist(places, self._places).astype(np.float32)
        shared = covariance.between(distance)
        departure, weight_of_samples = (shared @ self._weights).T
        block = self._block_of[distance.argmin(axis=1)]
        explained = np.zeros(len(places))
        for number in np.unique(block):
            near, whitening = self._neighbourhoods[number]
            own = block == number
            whitened = shared[own].take(near, axis=1) @ whitening
            explained[own] = np.einsum("ij,ij->i", whitened, whitened)
        unexplained = np.maximum(covariance.deviation_db**2 - explained, 0)
        of_the_mean = (1 - weight_of_samples) ** 2 * self._mean_variance
        return self.mean + departure, covariance.nugget_db**2 + unexplained + of_the_mean

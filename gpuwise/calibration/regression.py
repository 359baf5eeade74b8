"""Least squares with a prior, for readings of which some are only upper bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr

from gpuwise.survey.survey import Survey

# From K coefficients to the gain in dB of each of a survey's N links, and its (N, K) slopes.
Predictor = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_LEAST_SPREAD_DB = 0.5
# The search starts from this spread.
_USUAL_SPREAD_DB = 5.0
_NEPERS = np.log(10) / 10
NO_NOISE_DBM = -400.0
# A noise level is fitted only if it makes the readings this much likelier, as a logarithm.
_NOISE_MARGIN = 5.0


@dataclass(frozen=True)
class Regression:
    """A fitted model of the levels. `cost` is its negative log posterior, and `errors` are standard errors."""

    offsets: np.ndarray
    coefficients: np.ndarray
    errors: np.ndarray
    noise_dbm: float
    cost: float

    def levels(self, survey: Survey, gains: np.ndarray) -> np.ndarray:
        return with_noise(gains + self.offsets[survey.source], self.noise_dbm)


def with_noise(signal_dbm: np.ndarray, noise_dbm: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.logaddexp(signal_dbm * _NEPERS, noise_dbm * _NEPERS) / _NEPERS)


def linear(base: np.ndarray, slopes: np.ndarray) -> Predictor:
    return lambda coefficients: (base + slopes @ coefficients, slopes)


def fit_offsets(survey: Survey, rows: np.ndarray, gains: np.ndarray) -> Regression:
    """Fit only the offsets and the noise."""
    return regress(survey, rows, linear(gains, np.zeros((len(gains), 0))), np.zeros((0, 2)))


def regress(survey: Survey, rows: np.ndarray, predictor: Predictor, limits: np.ndarray) -> Regression:
    """Fit level = the predictor's gain + an offset for each transmitter, on some of a survey's rows.

    The coefficients have a standard normal prior and lie within the (K, 2) `limits`. A censored reading counts by the
    probability of being that low or lower. A noise power that adds to every reading is fitted too, if the readings
    show one. A transmitter with no reading above the noise floor gets NaN.
    """
    heard = np.bincount(survey.source[rows], ~survey.censored[rows], len(survey.stations)) > 0
    posterior = _Posterior(survey, rows & heard[survey.source], predictor, limits)
    found = posterior.find_peak(NO_NOISE_DBM, NO_NOISE_DBM)
    noisy = posterior.find_peak(posterior.levels.min() - 20, float(np.percentile(posterior.levels, 30)))
    if noisy.fun < found.fun - _NOISE_MARGIN:
        found = noisy
    count = len(limits)
    return Regression(
        offsets=np.where(heard, found.x[count:-2], np.nan),
        coefficients=found.x[:count],
        errors=posterior.errors(found.x)[:count],
        noise_dbm=float(found.x[-2]),
        cost=float(found.fun),
    )


class _Posterior:
    """The posterior that `regress` maximises.

    Its unknowns are the coefficients, the offsets, the noise in dBm and the logarithm of the spread.
    """

    def __init__(self, survey: Survey, rows: np.ndarray, predictor: Predictor, limits: np.ndarray) -> None:
        self.levels = survey.level_dbm[rows]
        self._censored = survey.censored[rows]
        self._senders = np.eye(len(survey.stations))[survey.source[rows]]
        self._rows = rows
        self._predictor = predictor
        self._limits = limits
        self._prior = np.diag(np.append(np.ones(len(limits)), np.full(len(survey.stations), 1e-8)))

    def find_peak(self, lowest_noise: float, highest_noise: float) -> Any:
        offsets = [(None, None)] * self._senders.shape[1]
        bounds = [*self._limits, *offsets, (lowest_noise, highest_noise), (np.log(_LEAST_SPREAD_DB), 5)]
        first = np.append(self._start(), [max(lowest_noise, highest_noise - 10), np.log(_USUAL_SPREAD_DB)])
        return minimize(self._cost, first, jac=True, bounds=bounds, method="L-BFGS-B", options={"ftol": 1e-11})

    def errors(self, x: np.ndarray) -> np.ndarray:
        signal, design = self._signal(x[:-2])
        # Readings that are mostly noise say little.
        telling = (design * expit((signal - x[-2]) * _NEPERS)[:, None])[~self._censored]
        covariance = np.linalg.inv(telling.T @ telling / np.exp(2 * x[-1]) + self._prior)
        return np.asarray(np.sqrt(np.diag(covariance)))

    def _signal(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels without noise, and their slopes, for some coefficients and offsets."""
        count = len(self._limits)
        gains, slopes = self._predictor(unknowns[:count])
        signal = gains[self._rows] + self._senders @ unknowns[count:]
        return signal, np.column_stack([slopes[self._rows], self._senders])

    def _start(self) -> np.ndarray:
        """The first guess at the coefficients and offsets: one step of plain least squares from the prior."""
        signal, design = self._signal(np.zeros(len(self._prior)))
        design = design[~self._censored] / _USUAL_SPREAD_DB
        wanted = (self.levels - signal)[~self._censored] / _USUAL_SPREAD_DB
        return np.asarray(np.linalg.solve(design.T @ design + self._prior, design.T @ wanted))

    def _cost(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log posterior, and its gradient."""
        unknowns = x[:-2]
        noise_dbm, log_spread = x[-2:]
        spread = np.exp(log_spread)
        signal, design = self._signal(unknowns)
        z = (self.levels - with_noise(signal, noise_dbm)) / spread
        share = expit((signal - noise_dbm) * _NEPERS)
        each = np.where(self._censored, -log_ndtr(z), z**2 / 2 + log_spread)
        rate = np.where(self._censored, -np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi), z)
        gradient = [
            *(-design.T @ (rate * share) / spread + self._prior @ unknowns),
            -rate @ (1 - share) / spread,
            (~self._censored).sum() - rate @ z,
        ]
        return float(each.sum() + unknowns @ self._prior @ unknowns / 2), np.array(gradient)

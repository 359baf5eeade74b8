"""Least squares with a prior, for readings of which some are only upper bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit, log_ndtr

from gpuwise.survey.devices import DEVICE_SPREAD_DB
from gpuwise.survey.survey import Survey

# From K coefficients to the gain in dB of each of a survey's N links, and its (N, K) slopes.
Predictor = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_LEAST_SPREAD_DB = 0.5
# The search starts from this spread.
_USUAL_SPREAD_DB = 5.0
# So wide a prior on a transmitter's offset, in dB, decides nothing.
_ANY_OFFSET_DB = 1e4
# The log-odds that a scan misses a link however strong it is: as good as never, where the search starts, and the most.
_NEVER_MISSED = -14.0
_USUALLY_MISSED = -3.0
_MOST_MISSED = 2.0
_NEPERS = np.log(10) / 10
_NO_NOISE_DBM = -400.0
# A receiver's noise power is looked for this many dB under its noise floor.
_UNDER_THE_FLOOR_DB = 20.0
# It is kept only if it makes the readings this much likelier, as a logarithm.
_NOISE_MARGIN = 5.0


@dataclass(frozen=True)
class Regression:
    """A fitted model of the levels. `errors` are standard errors.

    `cost` is its negative log posterior, and `row_costs` has each row's part in that.
    """

    offsets: np.ndarray
    device_offsets: np.ndarray
    coefficients: np.ndarray
    errors: np.ndarray
    noise_dbm: float
    cost: float
    row_costs: np.ndarray

    def signal(self, survey: Survey, gains: np.ndarray) -> np.ndarray:
        return np.asarray(gains + self.offsets[survey.source] + survey.device_design @ self.device_offsets)

    def levels(self, survey: Survey, gains: np.ndarray) -> np.ndarray:
        return _with_noise(self.signal(survey, gains), self.noise_dbm)


def _with_noise(signal_dbm: np.ndarray, noise_dbm: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.logaddexp(signal_dbm * _NEPERS, noise_dbm * _NEPERS) / _NEPERS)


def linear(base: np.ndarray, slopes: np.ndarray) -> Predictor:
    return lambda coefficients: (base + slopes @ coefficients, slopes)


def fit_offsets(survey: Survey, rows: np.ndarray, gains: np.ndarray) -> Regression:
    """Fit only the offsets."""
    return regress(survey, rows, linear(gains, np.zeros((len(gains), 0))), np.zeros((0, 2)))


def regress(survey: Survey, rows: np.ndarray, predictor: Predictor, limits: np.ndarray) -> Regression:
    """Fit level = the predictor's gain + an offset for each transmitter and each device, on some of a survey's rows.

    The coefficients have a standard normal prior and lie within the (K, 2) `limits`. The devices' offsets average zero.
    A censored reading counts by the probability of being that low, or of being missed: scans drop some links at any
    level, and that share is fitted too. A transmitter with no reading above the noise floor gets NaN.

    A noise power that adds to every reading is fitted only under a noise floor. Anywhere higher it would stand in for
    the paths that the model lacks, and let walls grow far too heavy for a study, which has no such power.
    """
    heard = np.bincount(survey.source[rows], ~survey.censored[rows], len(survey.stations)) > 0
    posterior = _Posterior(survey, rows & heard[survey.source], predictor, limits)
    found = posterior.find_peak(_NO_NOISE_DBM, _NO_NOISE_DBM)
    if survey.noise_floor_dbm is not None:
        noisy = posterior.find_peak(survey.noise_floor_dbm - _UNDER_THE_FLOOR_DB, survey.noise_floor_dbm)
        found = noisy if noisy.fun < found.fun - _NOISE_MARGIN else found
    coefficients, offsets, devices = np.split(found.x[:-3], [len(limits), len(limits) + len(heard)])
    return Regression(
        offsets=np.where(heard, offsets, np.nan),
        device_offsets=devices - devices.sum() / max(len(devices), 1),
        coefficients=coefficients,
        errors=posterior.errors(found.x)[: len(limits)],
        noise_dbm=float(found.x[-3]),
        cost=float(found.fun),
        row_costs=posterior.row_costs(found.x),
    )


class _Posterior:
    """The posterior that `regress` maximises.

    Its unknowns are the coefficients, the offsets of the transmitters and of the devices, the noise in dBm, the
    log-odds of a miss and the logarithm of the spread.
    """

    def __init__(self, survey: Survey, rows: np.ndarray, predictor: Predictor, limits: np.ndarray) -> None:
        self._levels = survey.level_dbm[rows]
        self._censored = survey.censored[rows]
        self._offsets = np.column_stack([np.eye(len(survey.stations))[survey.source], survey.device_design])[rows]
        self._rows = rows
        self._predictor = predictor
        self._limits = limits
        counts = [len(limits), len(survey.stations), len(survey.devices)]
        self._prior = np.diag(np.repeat([1, _ANY_OFFSET_DB, DEVICE_SPREAD_DB], counts) ** -2.0)

    def find_peak(self, lowest_noise: float, highest_noise: float) -> Any:
        offsets = [(None, None)] * self._offsets.shape[1]
        most_missed = _MOST_MISSED if self._censored.any() else _NEVER_MISSED
        noise = (lowest_noise, highest_noise)
        bounds = [*self._limits, *offsets, noise, (_NEVER_MISSED, most_missed), (np.log(_LEAST_SPREAD_DB), 5)]
        first = np.append(self._start(), [np.mean(noise), min(_USUALLY_MISSED, most_missed), np.log(_USUAL_SPREAD_DB)])
        return minimize(self._cost, first, jac=True, bounds=bounds, method="L-BFGS-B", options={"ftol": 1e-11})

    def errors(self, x: np.ndarray) -> np.ndarray:
        # Readings that are mostly noise say little.
        share = expit((self._signal(x[:-3])[0] - x[-3]) * _NEPERS)
        design = (self._design(x[:-3]) * share[:, None])[~self._censored]
        covariance = np.linalg.inv(design.T @ design / np.exp(2 * x[-1]) + self._prior)
        return np.asarray(np.sqrt(np.diag(covariance)))

    def row_costs(self, x: np.ndarray) -> np.ndarray:
        costs = np.zeros(len(self._rows))
        z = (self._levels - _with_noise(self._signal(x[:-3])[0], x[-3])) / np.exp(x[-1])
        costs[self._rows] = self._costs(z, *x[-2:])
        return costs

    def _costs(self, z: np.ndarray, missed_odds: float, log_spread: float) -> np.ndarray:
        """Each row's negative log likelihood, from its error in spreads."""
        costs = z**2 / 2 + log_spread
        costs[self._censored] = -np.logaddexp(missed_odds, log_ndtr(z[self._censored]))
        return np.asarray(costs - log_expit(-missed_odds))

    def _signal(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels for some coefficients and offsets, and their slopes with the coefficients."""
        count = len(self._limits)
        gains, slopes = self._predictor(unknowns[:count])
        return gains[self._rows] + self._offsets @ unknowns[count:], slopes[self._rows]

    def _design(self, unknowns: np.ndarray) -> np.ndarray:
        return np.column_stack([self._signal(unknowns)[1], self._offsets])

    def _start(self) -> np.ndarray:
        """The first guess at the coefficients and offsets: one step of plain least squares from the prior."""
        zero = np.zeros(len(self._prior))
        design = self._design(zero)[~self._censored] / _USUAL_SPREAD_DB
        wanted = (self._levels - self._signal(zero)[0])[~self._censored] / _USUAL_SPREAD_DB
        return np.asarray(np.linalg.solve(design.T @ design + self._prior, design.T @ wanted))

    def _cost(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log posterior, and its gradient."""
        unknowns = x[:-3]
        noise_dbm, missed_odds, log_spread = x[-3:]
        spread = np.exp(log_spread)
        signal, slopes = self._signal(unknowns)
        z = (self._levels - _with_noise(signal, noise_dbm)) / spread
        bounds = z[self._censored]
        log_bounded = np.logaddexp(missed_odds, log_ndtr(bounds))
        cost = self._costs(z, missed_odds, log_spread).sum()
        rate = z.copy()
        rate[self._censored] = -np.exp(-(bounds**2) / 2 - log_bounded) / np.sqrt(2 * np.pi)
        by_signal = rate * expit((signal - noise_dbm) * _NEPERS)
        gradient = [
            *(self._prior @ unknowns - np.append(by_signal @ slopes, by_signal @ self._offsets) / spread),
            (by_signal - rate).sum() / spread,
            len(z) * expit(missed_odds) - np.exp(missed_odds - log_bounded).sum(),
            len(z) - len(bounds) - rate @ z,
        ]
        return float(cost + unknowns @ self._prior @ unknowns / 2), np.array(gradient)

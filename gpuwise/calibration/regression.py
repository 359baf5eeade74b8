"""Least squares with a prior, for readings of which some are only upper bounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr

from gpuwise.calibration.survey import Survey

_LEAST_SPREAD_DB = 0.5
_NEPERS = np.log(10) / 10
NO_NOISE_DBM = -400.0
# A noise level is fitted only if it makes the readings this much likelier, as a logarithm.
_NOISE_MARGIN = 5.0


@dataclass(frozen=True)
class Regression:
    """`cost` is the negative log posterior, and `errors` are the coefficients' standard errors."""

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


def regress(
    survey: Survey,
    rows: np.ndarray,
    base: np.ndarray,
    slopes: np.ndarray | None = None,
    limits: np.ndarray | None = None,
) -> Regression:
    """Fit level = base + slopes @ coefficients + an offset for each transmitter, on some of a survey's rows.

    The coefficients have a standard normal prior and lie within the (N, 2) `limits`. A censored reading counts by the
    probability of being that low or lower. A noise power that adds to every reading is fitted too, if the readings
    show one. A transmitter with no reading above the noise floor gets NaN.
    """
    slopes = np.zeros((len(base), 0)) if slopes is None else slopes
    count, senders = slopes.shape[1], len(survey.stations)
    heard = np.bincount(survey.source[rows], ~survey.censored[rows], senders) > 0
    rows = rows & heard[survey.source]
    design = np.column_stack([slopes, np.eye(senders)[survey.source]])[rows]
    wanted, censored = (survey.level_dbm - base)[rows], survey.censored[rows]
    prior = np.diag(np.append(np.ones(count), np.full(senders, 1e-8)))
    start = np.linalg.solve(
        design[~censored].T @ design[~censored] / 25 + prior, design[~censored].T @ wanted[~censored] / 25
    )

    base, levels = base[rows], survey.level_dbm[rows]

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        *_, noise_dbm, log_spread = x
        spread, signal = np.exp(log_spread), base + design @ x[:-2]
        z, share = (levels - with_noise(signal, noise_dbm)) / spread, expit((signal - noise_dbm) * _NEPERS)
        each = np.where(censored, -log_ndtr(z), z**2 / 2 + log_spread)
        rate = np.where(censored, -np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi), z)
        gradient = [
            *(-design.T @ (rate * share) / spread + prior @ x[:-2]),
            -rate @ (1 - share) / spread,
            (~censored).sum() - rate @ z,
        ]
        return float(each.sum() + x[:-2] @ prior @ x[:-2] / 2), np.array(gradient)

    def solve(lowest_noise: float, highest_noise: float) -> Any:
        free = [*([(None, None)] * count if limits is None else limits), *[(None, None)] * senders]
        bounds = [*free, (lowest_noise, highest_noise), (np.log(_LEAST_SPREAD_DB), 5)]
        first = np.append(start, [max(lowest_noise, highest_noise - 10), np.log(5)])
        return minimize(cost, first, jac=True, bounds=bounds, method="L-BFGS-B", options={"ftol": 1e-11})

    found = solve(NO_NOISE_DBM, NO_NOISE_DBM)
    noisy = solve(levels.min() - 20, float(np.percentile(levels, 30)))
    found = noisy if noisy.fun < found.fun - _NOISE_MARGIN else found
    # Readings that are mostly noise say little.
    telling = (design * expit((base + design @ found.x[:-2] - found.x[-2]) * _NEPERS)[:, None])[~censored]
    covariance = np.linalg.inv(telling.T @ telling / np.exp(2 * found.x[-1]) + prior)
    offsets = np.where(heard, found.x[count:-2], np.nan)
    return Regression(
        offsets, found.x[:count], np.sqrt(np.diag(covariance))[:count], float(found.x[-2]), float(found.fun)
    )

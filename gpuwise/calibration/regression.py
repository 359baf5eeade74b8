"""Least squares with a prior, for readings of which some are only upper bounds."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from gpuwise.calibration.survey import Survey

_LEAST_SPREAD_DB = 0.5


@dataclass(frozen=True)
class Regression:
    """`cost` is the negative log posterior, and `errors` are the coefficients' standard errors."""

    offsets: np.ndarray
    coefficients: np.ndarray
    errors: np.ndarray
    cost: float


def regress(
    survey: Survey,
    rows: np.ndarray,
    base: np.ndarray,
    slopes: np.ndarray | None = None,
    limits: np.ndarray | None = None,
) -> Regression:
    """Fit level = base + slopes @ coefficients + an offset for each transmitter, on some of a survey's rows.

    The coefficients have a standard normal prior and lie within the (N, 2) `limits`. A censored reading counts by the
    probability of being that low or lower. A transmitter with no reading above the noise floor gets NaN.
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

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        spread = np.exp(x[-1])
        z = (wanted - design @ x[:-1]) / spread
        each = np.where(censored, -log_ndtr(z), z**2 / 2 + x[-1])
        rate = np.where(censored, -np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi), z)
        gradient = np.append(-design.T @ rate / spread + prior @ x[:-1], (~censored).sum() - rate @ z)
        return float(each.sum() + x[:-1] @ prior @ x[:-1] / 2), gradient

    bounds = [
        *([(None, None)] * count if limits is None else limits),
        *[(None, None)] * senders,
        (np.log(_LEAST_SPREAD_DB), 5),
    ]
    found = minimize(
        cost, np.append(start, np.log(5)), jac=True, bounds=bounds, method="L-BFGS-B", options={"ftol": 1e-12}
    )
    covariance = np.linalg.inv(design[~censored].T @ design[~censored] / np.exp(2 * found.x[-1]) + prior)
    offsets = np.where(heard, found.x[count:-1], np.nan)
    return Regression(offsets, found.x[:count], np.sqrt(np.diag(covariance))[:count], float(found.fun))

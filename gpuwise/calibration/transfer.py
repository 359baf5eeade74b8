"""Keeping only as much of a fit as helps on transmitters that it never saw.

The links of one transmitter share its mounting, its pattern and the furniture near it. So thousands of them outweigh
any prior, yet may say little of the next transmitter, which is what a plan needs.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuwise.calibration.regression import Predictor, Regression, fit_offsets, regress
from gpuwise.calibration.walls import Fit
from gpuwise.survey.survey import Survey

# The shares of a fit's changes that are tried. With none, the model stays as it was.
_SHARES = (1.0, 0.75, 0.5, 0.25)
# More transmitters than this are left out in groups.
_MOST_GROUPS = 8
# Where there is only one, its links are left out by their direction, in this many sectors.
_SECTORS = 4


class Solution(NamedTuple):
    """What a fitter found: the `coefficients`, within their `limits`.

    The `stand_in` gives the gains near them without tracing. `traced` gives the fit for any coefficients.
    It `is_divisible` if coefficients of zero give the model as it was, so that a share of it lies between the two.
    """

    coefficients: np.ndarray
    limits: np.ndarray
    stand_in: Predictor
    traced: Callable[[np.ndarray], Fit]
    is_divisible: bool


@dataclass(frozen=True)
class Transfer:
    """The `share` of a fit that is kept, and the spreads on transmitters left out: unfitted, and at the best share.

    With `by_sector`, the survey had one transmitter, and sectors round it were left out instead.
    """

    share: float
    before_db: float
    after_db: float
    by_sector: bool

    def describe(self) -> str:
        spreads = f"a spread of {self.after_db:.1f} dB against {self.before_db:.1f} dB before"
        parts = "sectors" if self.by_sector else "transmitters"
        if not self.share:
            return (
                f"The fit doesn't clearly help on {parts} left out of it ({spreads}), so the model is left as it was."
            )
        kept = "" if self.share == 1 else f" That is with {self.share:.0%} of each change, which is what is kept."
        doubt = " One transmitter can't show that it holds for others: survey a second." if self.by_sector else ""
        return f"On {parts} left out of the fit, it has {spreads}.{kept}{doubt}"


def choose(
    survey: Survey, rows: np.ndarray, solutions: Sequence[Solution], unfitted: np.ndarray
) -> tuple[Solution, Transfer]:
    """Find the solution and the share of it that best predict transmitters left out of the fit."""
    heard = rows & ~survey.censored
    transmitters = np.unique(survey.source[heard])
    by_sector = len(transmitters) < 2
    labels = _sectors(survey, rows) if by_sector else np.searchsorted(transmitters, survey.source) % _MOST_GROUPS
    groups = np.equal.outer(np.unique(labels[heard]), labels)
    if len(groups) < 2:
        return solutions[0], Transfer(0.0, np.nan, np.nan, by_sector)
    best = min((each for solution in solutions for each in _trials(survey, rows, groups, solution)), key=_Trial.cost)
    before = fit_offsets(survey, rows, unfitted)
    gained = groups @ (before.row_costs - best.offsets.row_costs)
    # With many shares to choose from, one may win by chance. So it must win by more than its standard error.
    helps = gained.mean() > gained.std(ddof=1) / np.sqrt(len(gained))
    before_db, after_db = (
        float(survey.errors_db(offsets.levels(survey, gains))[heard].std())
        for offsets, gains in ((before, unfitted), (best.offsets, best.gains))
    )
    return best.solution, Transfer(best.share if helps else 0.0, before_db, after_db, by_sector)


class _Trial(NamedTuple):
    """A share of a solution. Each link's gain is from a fit that left its group out."""

    solution: Solution
    share: float
    gains: np.ndarray
    offsets: Regression

    def cost(self) -> float:
        return self.offsets.cost


def _trials(survey: Survey, rows: np.ndarray, groups: np.ndarray, solution: Solution) -> Iterator[_Trial]:
    fits = [regress(survey, rows & ~left_out, solution.stand_in, solution.limits) for left_out in groups]
    for share in _SHARES if solution.is_divisible else _SHARES[:1]:
        gains = np.zeros(len(rows))
        for left_out, fit in zip(groups, fits, strict=True):
            gains[left_out] = solution.stand_in(share * fit.coefficients)[0][left_out]
        yield _Trial(solution, share, gains, fit_offsets(survey, rows, gains))


def _sectors(survey: Survey, rows: np.ndarray) -> np.ndarray:
    """Each link's sector round its transmitter. The sectors share the heard `rows` evenly."""
    east, north, _ = (survey.points - np.array([each.position for each in survey.stations])[survey.source]).T
    # By rank, so that a walk along one line is parted too.
    rank = np.argsort(np.argsort(np.arctan2(east, north), kind="stable"))
    return np.searchsorted(np.quantile(rank[rows & ~survey.censored], np.arange(1, _SECTORS) / _SECTORS), rank)

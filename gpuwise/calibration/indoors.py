"""The fit for a building: Gauss-Newton on its walls, tracing again at each step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuwise.calibration.links import SurveyLinks
from gpuwise.calibration.regression import Predictor, Regression, fit_offsets, linear, regress
from gpuwise.calibration.transfer import Solution
from gpuwise.calibration.walls import Fit, WallUnknowns

_STEPS = 5
# The slopes are found again after these steps, for the losses whose spread is under this share of the prior's.
_NEW_SLOPES_AFTER = (0, 2)
_TELLING = 0.9
# In units of the priors: the longest first step, and one so short that the fit has ended.
_FIRST_REACH = 2.0
_SETTLED = 0.04
# A step isn't worth its trace unless it promises to shrink the spread by this share.
_LEAST_PROMISE = 0.001
# The slopes still hold after a step shorter than this, in units of the priors.
_SHORT_STEP = 0.5
# Losses that don't vary with the angle are used only if they are this much likelier, as a logarithm.
_FLAT_MARGIN = 3.0


class _Descent(NamedTuple):
    flat: bool
    x: np.ndarray
    gains: np.ndarray
    slopes: np.ndarray
    errors: np.ndarray
    cost: float


class IndoorFitter:
    def __init__(self, links: SurveyLinks, walls: WallUnknowns) -> None:
        self._links = links
        self._rough = links.traced_with(replace(links.radio, accuracy="low"))
        self._walls = walls
        self._starts = {flat: self._start(flat) for flat in (False, True)}

    def solve(self, rows: np.ndarray) -> list[Solution]:
        physical = self._descend(rows, flat=False)
        flat = self._descend(rows, flat=True)
        descents = [physical, flat] if flat.cost < physical.cost - _FLAT_MARGIN else [physical]
        return [self._solution(rows, each) for each in descents]

    def _solution(self, rows: np.ndarray, found: _Descent) -> Solution:
        def traced(x: np.ndarray) -> Fit:
            materials = self._walls.determined(x, found.errors, flat=found.flat)
            gains = self._links.gains(materials)
            return Fit(
                gains=gains,
                regression=fit_offsets(self._links.survey, rows, gains),
                materials=materials,
                uncertainty_db=self._walls.uncertainty_db(found.errors),
            )

        limits = self._walls.pinned(self._walls.limits, found.errors)
        return Solution(
            found.x, limits, _parabola(found, self._starts[found.flat][0]), traced, is_divisible=not found.flat
        )

    def _start(self, flat: bool) -> tuple[np.ndarray, np.ndarray]:
        """The gains and their slopes at the prior."""
        x = np.zeros(len(self._walls))
        gains = self._links.gains(self._walls.materials(x, flat=flat))
        return gains, self._walls.slopes(self._rough, x, np.arange(len(x)), flat=flat)

    def _descend(self, rows: np.ndarray, *, flat: bool) -> _Descent:
        survey = self._links.survey
        x = np.zeros(len(self._walls))
        gains, slopes = self._starts[flat]
        cost = fit_offsets(survey, rows, gains).cost
        reach = _FIRST_REACH
        for step in range(_STEPS):
            limits = np.clip(self._walls.limits, x[:, None] - reach, x[:, None] + reach)
            proposal = self._propose(rows, linear(gains - slopes @ x, slopes), limits)
            new_x = proposal.coefficients
            stride = np.abs(new_x - x).max(initial=0)
            if stride < _SETTLED or cost - proposal.cost < _LEAST_PROMISE * rows.sum():
                break
            new_gains = self._links.gains(self._walls.determined(new_x, proposal.errors, flat=flat))
            new_cost = fit_offsets(survey, rows, new_gains).cost + float(new_x @ new_x) / 2
            if new_cost >= cost:
                reach = stride / 3
                continue
            x = new_x
            gains = new_gains
            cost = new_cost
            if step in _NEW_SLOPES_AFTER and stride > _SHORT_STEP:
                telling = np.flatnonzero(self._walls.of_losses(proposal.errors) < _TELLING)
                slopes = slopes.copy()
                slopes[:, telling] = self._walls.slopes(self._rough, x, telling, flat=flat)
        return _Descent(flat, x, gains, slopes, proposal.errors, cost)

    def _propose(self, rows: np.ndarray, predictor: Predictor, limits: np.ndarray) -> Regression:
        """A step that moves only the materials that the survey can tell, since only those are saved."""
        free = regress(self._links.survey, rows, predictor, limits)
        pinned = regress(self._links.survey, rows, predictor, self._walls.pinned(limits, free.errors))
        return replace(pinned, errors=free.errors)


def _parabola(found: _Descent, start_gains: np.ndarray) -> Predictor:
    """Gains that have the traced values and slopes at what was found, and bend so as to meet those at the start."""
    tangent = linear(found.gains - found.slopes @ found.x, found.slopes)
    if not found.x.any():
        return tangent
    bend = start_gains - tangent(np.zeros_like(found.x))[0]
    outwards = found.x / (found.x @ found.x)

    def predict(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        short = max(1 - x @ outwards, 0.0)
        return tangent(x)[0] + bend * short**2, found.slopes - np.outer(2 * short * bend, outwards)

    return predict

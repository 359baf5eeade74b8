"""The fit for a building: Gauss-Newton on its walls, tracing again at each step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuwise.calibration.links import SurveyLinks
from gpuwise.calibration.regression import Regression, fit_offsets, linear, regress
from gpuwise.calibration.walls import Fit, WallUnknowns

_STEPS = 5
# The slopes are found again after these steps, for the losses whose spread is under this share of the prior's.
_NEW_SLOPES_AFTER = (0, 2)
_TELLING = 0.9
# In units of the priors: the longest first step, and one so short that the fit has ended.
_FIRST_REACH = 2.0
_SETTLED = 0.04
# Losses that don't vary with the angle are used only if they are this much likelier, as a logarithm.
_FLAT_MARGIN = 3.0


class _Descent(NamedTuple):
    flat: bool
    x: np.ndarray
    gains: np.ndarray
    regression: Regression
    errors: np.ndarray
    cost: float


class IndoorFitter:
    def __init__(self, links: SurveyLinks, walls: WallUnknowns) -> None:
        self._links = links
        self._rough = links.traced_with(replace(links.radio, accuracy="low"))
        self._walls = walls
        self._starts = {flat: self._start(flat) for flat in (False, True)}

    def fit(self, rows: np.ndarray) -> Fit:
        physical = self._descend(rows, flat=False)
        flat = self._descend(rows, flat=True)
        best = flat if flat.cost < physical.cost - _FLAT_MARGIN else physical
        return Fit(
            gains=best.gains,
            regression=best.regression,
            materials=self._walls.determined(best.x, best.errors, flat=best.flat),
            uncertainty_db=self._walls.uncertainty_db(best.errors),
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
        now = fit_offsets(survey, rows, gains)
        cost = now.cost
        reach = _FIRST_REACH
        for step in range(_STEPS):
            limits = np.clip(self._walls.limits, x[:, None] - reach, x[:, None] + reach)
            proposal = regress(survey, rows, linear(gains - slopes @ x, slopes), limits)
            new_x = proposal.coefficients
            stride = np.abs(new_x - x).max(initial=0)
            if stride < _SETTLED:
                break
            new_gains = self._links.gains(self._walls.materials(new_x, flat=flat))
            trial = fit_offsets(survey, rows, new_gains)
            new_cost = trial.cost + float(new_x @ new_x) / 2
            if new_cost >= cost:
                reach = stride / 3
                continue
            x = new_x
            gains = new_gains
            now = trial
            cost = new_cost
            if step in _NEW_SLOPES_AFTER:
                telling = np.flatnonzero(self._walls.of_losses(proposal.errors) < _TELLING)
                slopes = slopes.copy()
                slopes[:, telling] = self._walls.slopes(self._rough, x, telling, flat=flat)
        return _Descent(flat, x, gains, now, proposal.errors, cost)

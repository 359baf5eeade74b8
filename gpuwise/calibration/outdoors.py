"""The fit for a campus, where a trace is dear: each kind of path is traced once, and the fit works on those sums."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuwise.calibration.links import SurveyLinks
from gpuwise.calibration.regression import Predictor, fit_offsets, regress
from gpuwise.calibration.transfer import Solution
from gpuwise.calibration.walls import Fit, WallMaterial, WallUnknowns
from gpuwise.radio.clutter import FREE_SPACE_EXPONENT, NO_CLUTTER, USUAL_EXPONENT, Clutter
from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.materials import Material


class _Prior(NamedTuple):
    mean: float
    spread: float
    lowest: float
    highest: float


_PRIORS = (
    # The logarithm of a factor on every material's scattering share.
    _Prior(0.0, 1.0, -4.0, 4.0),
    # The clutter's dB a metre. A tenth of the way through woods of 0.3 dB/m would give one spread.
    _Prior(0.0, 0.03, 0.0, 1.0),
    # The background's loss in dB, which is about a shadow's, and its exponent.
    _Prior(20.0, 15.0, 0.0, 80.0),
    _Prior(USUAL_EXPONENT, 1.0, FREE_SPACE_EXPONENT, 6.0),
)
_MEAN, _SPREAD, _LOWEST, _HIGHEST = np.transpose(_PRIORS)
# A background hides what the model knows, so it is kept only if it is this much likelier, as a logarithm.
_BACKGROUND_MARGIN = 5.0
# The clutter, in dB a metre, whose cost tells the length of a link's paths.
_TRIAL_CLUTTER = 0.02
# The walls' slopes are found once, and are trusted for this many spreads of their priors.
_WALLS_REACH = 3.0
# The step of a slope that is found from the sums, in spreads of a prior.
_SMALL_STEP = 1e-5


class _GainsByPathKind(NamedTuple):
    """Each link's linear gain without clutter, by the kind of path, and the length that its power travels."""

    direct: np.ndarray
    reflected: np.ndarray
    scattered: np.ndarray
    length: np.ndarray


def _trace_path_kinds(links: SurveyLinks) -> _GainsByPathKind:
    """Trace the links with some kinds of path left out, to find each kind's share. Diffracted paths count as direct."""
    radio = links.radio
    every_db = links.gains(clutter=NO_CLUTTER)
    unreflected_db = links.traced_with(replace(radio, max_reflections=0)).gains(clutter=NO_CLUTTER)
    direct_db = links.traced_with(replace(radio, max_reflections=0, scattering=False)).gains(clutter=NO_CLUTTER)
    cluttered_db = links.gains(clutter=Clutter(loss_db_per_m=_TRIAL_CLUTTER))
    every, unreflected, direct = 10 ** (np.array([every_db, unreflected_db, direct_db]) / 10)
    return _GainsByPathKind(
        direct=direct,
        reflected=np.maximum(every - unreflected, 0),
        scattered=np.maximum(unreflected - direct, 0),
        length=np.maximum((every_db - cluttered_db) / _TRIAL_CLUTTER, links.distance),
    )


def _clutter_at(values: np.ndarray, *, background: bool) -> Clutter:
    _, loss_db_per_m, loss_db, exponent = values.tolist()
    if not background:
        return Clutter(loss_db_per_m=loss_db_per_m)
    return Clutter(loss_db_per_m=loss_db_per_m, background_loss_db=loss_db, background_exponent=exponent)


class OutdoorFitter:
    """Fits a campus's scattering, clutter and walls.

    The unknowns are those of `_PRIORS` and then the walls', each in spreads from its prior's mean.
    """

    def __init__(self, links: SurveyLinks, walls: WallUnknowns, every_wall: Sequence[WallMaterial]) -> None:
        self._links = links
        self._walls = walls
        self._sums = _trace_path_kinds(links)
        self._scatterers = [
            wall.material for wall in every_wall if links.radio.scattering and wall.material.scattering > 0
        ]
        self._share = max((material.scattering for material in self._scatterers), default=0.0)
        rough = links.traced_with(replace(links.radio, accuracy="low"))
        self._wall_slopes = walls.slopes(
            rough, np.zeros(len(walls)), np.arange(len(walls)), flat=False, clutter=NO_CLUTTER
        )
        spreading = LIGHT_SPEED / (4 * np.pi * links.radio.frequency * np.maximum(links.distance, 1.0))
        self._unobstructed = spreading**2 * 10 ** (links.antenna_db / 10)

    def solve(self, rows: np.ndarray) -> list[Solution]:
        survey = self._links.survey
        found = regress(survey, rows, self._predictor(background=False), self._limits())
        filled = regress(survey, rows, self._predictor(background=True), self._limits())
        background = filled.cost < found.cost - _BACKGROUND_MARGIN
        if background:
            found = filled
        wall_errors = found.errors[len(_PRIORS) :]

        def traced(x: np.ndarray) -> Fit:
            """Trace afresh, so that the gains are what a study will get."""
            values = _MEAN + _SPREAD * x[: len(_PRIORS)]
            materials = self._materials(x[len(_PRIORS) :], wall_errors, factor=float(np.exp(values[0])))
            clutter = _clutter_at(values.round(4), background=background)
            gains = self._links.gains(materials, clutter)
            return Fit(
                gains=gains,
                regression=fit_offsets(survey, rows, gains),
                materials=materials,
                uncertainty_db=self._walls.uncertainty_db(wall_errors),
                clutter=clutter,
            )

        own, walls = np.split(self._limits(), [len(_PRIORS)])
        limits = np.vstack([own, self._walls.pinned(walls, wall_errors)])
        stand_in = self._predictor(background=background)
        return [Solution(found.coefficients, limits, stand_in, traced, is_divisible=not background)]

    def _limits(self) -> np.ndarray:
        highest = _HIGHEST.copy()
        highest[0] = min(highest[0], -np.log(self._share)) if self._share else 0  # No share passes 1.
        own = (np.column_stack([_LOWEST, highest]) - _MEAN[:, None]) / _SPREAD[:, None]
        return np.vstack([own, np.clip(self._walls.limits, -_WALLS_REACH, _WALLS_REACH)])

    def _materials(self, x: np.ndarray, errors: np.ndarray, *, factor: float) -> list[Material]:
        tuned = self._walls.determined(x, errors, flat=False)
        materials = {material.name: material for material in tuned}
        for material in self._scatterers:
            share = min(float(f"{material.scattering * factor:.3g}"), 1.0)
            materials[material.name] = replace(materials.get(material.name, material), scattering=share)
        return list(materials.values())

    def _predictor(self, *, background: bool) -> Predictor:
        def predict(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own = x[: len(_PRIORS)]
            walls_db = self._wall_slopes @ x[len(_PRIORS) :]
            gains = self._gains(own, walls_db, background=background)
            moved = [
                self._gains(own + step, walls_db, background=background) for step in _SMALL_STEP * np.eye(len(own))
            ]
            traced_share = (self._gains(own, walls_db + _SMALL_STEP, background=background) - gains) / _SMALL_STEP
            own_slopes = (np.transpose(moved) - gains[:, None]) / _SMALL_STEP
            return gains, np.column_stack([own_slopes, self._wall_slopes * traced_share[:, None]])

        return predict

    def _gains(self, own: np.ndarray, walls_db: np.ndarray, *, background: bool) -> np.ndarray:
        sums = self._sums
        values = _MEAN + _SPREAD * own
        factor = np.exp(values[0])
        clutter = _clutter_at(values, background=background)
        still_specular = max(1 - factor * self._share, 0) / (1 - self._share) if self._share < 1 else 1
        traced = sums.direct + sums.reflected * still_specular + sums.scattered * factor
        traced = traced * 10 ** ((walls_db - clutter.loss_db_per_m * sums.length) / 10)
        filling = self._unobstructed * clutter.background_share(self._links.distance)
        return np.asarray(10 * np.log10(np.maximum(traced + filling, 1e-300)))

"""Correcting a transmitter's traced levels by its readings.

The residuals, measured less traced in dB, are kriged. A reading that the trace has no useful path to has no residual
worth spreading. Such readings are *shadowed*: they are kriged apart, over free space, and fill only the shadow nearby.

Real shadows are mostly shallower than traced ones, since a model lacks ways round. So the residuals first lose a
*trend*: a slope against the trace's gain over free space.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from gpuwise.survey.kriging import Covariance, KrigedField, Samples, fit_covariance, weighted

# The middles of what real surveys gave.
_USUAL_INDOORS = Covariance(deviation_db=6.0, range_m=6.0, nugget_db=3.0)
_USUAL_OUTDOORS = Covariance(deviation_db=6.0, range_m=30.0, nugget_db=3.0)
# A trace this many dB under the weakest reading has missed the path that was heard: it is three usual errors.
SHADOW_DB = 20.0
# A plan's power and antenna gain may be this many dB too low. A larger offset comes of missing paths.
_LARGEST_OFFSET_DB = 30.0
# An upper bound says something if the readings that were heard give it this chance of being broken.
_TELLING_CHANCE = 0.1
# Free space is level within this many metres of a transmitter.
_NEAREST = 1.0


@dataclass(frozen=True)
class TransmitterReadings:
    """One transmitter's readings, of which at least one was heard, and their `traced_dbm`, which may be -inf.

    A `censored` one means "no more than". `weakest_dbm` is the weakest reading of the whole survey.
    """

    position: tuple[float, float, float]
    points: np.ndarray
    level_dbm: np.ndarray
    censored: np.ndarray
    traced_dbm: np.ndarray
    weakest_dbm: float

    @cached_property
    def residual_db(self) -> np.ndarray:
        return np.asarray(self.level_dbm - self.traced_dbm)

    @cached_property
    def shadow_dbm(self) -> float:
        """The traced level under which a place is in shadow."""
        offset_db = min(float(np.median(self.residual_db[~self.censored])), _LARGEST_OFFSET_DB)
        return self.weakest_dbm - offset_db - SHADOW_DB

    @cached_property
    def is_lit(self) -> np.ndarray:
        """Whether each reading was heard, and has a useful trace."""
        return np.asarray(~self.censored & (self.traced_dbm >= self.shadow_dbm))

    @cached_property
    def is_shadowed(self) -> np.ndarray:
        return np.asarray(~self.censored & ~self.is_lit)

    def drift_db(self, points: np.ndarray, traced_dbm: np.ndarray) -> np.ndarray:
        """The trace's gain over free space, about its mean at the lit readings, and never beyond their span."""
        seen_db = (self.traced_dbm - self.spreading_db(self.points))[self.is_lit]
        return np.asarray(
            np.clip(traced_dbm - self.spreading_db(points), seen_db.min(), seen_db.max()) - seen_db.mean()
        )

    def lit_samples(self) -> Samples:
        points = self.points[self.is_lit]
        return Samples.of(
            points, self.residual_db[self.is_lit], drift=self.drift_db(points, self.traced_dbm[self.is_lit])
        )

    def spreading_db(self, points: np.ndarray) -> np.ndarray:
        """How free space falls off to some points, but for a constant."""
        return np.asarray(-20 * np.log10(np.maximum(np.linalg.norm(points - self.position, axis=1), _NEAREST)))


@dataclass(frozen=True)
class ResidualFit:
    """The covariance of a survey's residuals, and the variance of readings that repeat a place about their mean.

    A shadow is filled for `reach_m`: the range, but no more than the usual one, since no shadow was fitted.
    `slope` is the trend's.
    """

    covariance: Covariance
    repeat_variance: float
    reach_m: float
    slope: float = 0.0

    @staticmethod
    def of(transmitters: Sequence[TransmitterReadings], *, outdoor: bool) -> "ResidualFit":
        usual = _USUAL_OUTDOORS if outdoor else _USUAL_INDOORS
        sets = [each.lit_samples() for each in transmitters if each.is_lit.any()]
        if not sets:
            return ResidualFit(usual, 0.0, usual.range_m)
        repeats = np.concatenate([each.repeat_variance for each in sets])
        covariance, slope = fit_covariance(sets, usual)
        return ResidualFit(covariance, float(repeats.mean()), min(covariance.range_m, usual.range_m), slope)

    @property
    def nugget_db(self) -> float:
        """The deviation of what a single reading has of its own."""
        return math.sqrt(self.covariance.nugget_db**2 + self.repeat_variance)


class Correction:
    """What one transmitter's readings say of its map."""

    def __init__(self, readings: TransmitterReadings, fit: ResidualFit) -> None:
        self._readings = readings
        self._fit = fit
        self._lit = _lit_field(readings, fit) if readings.is_lit.any() else None

    @property
    def offset_db(self) -> float | None:
        """The mean of the residuals; or None if no reading has a useful trace."""
        return self._lit.mean if self._lit else None

    def apply(self, points: np.ndarray, traced_dbm: np.ndarray, error_db: float) -> tuple[np.ndarray, np.ndarray]:
        """The corrected levels at (R, 3) points, and the deviation of a new reading about each.

        That is `error_db` where the readings say nothing.
        """
        level_dbm = traced_dbm.astype(float)
        variance = np.full(len(points), float(error_db) ** 2)
        if self._lit:
            residual_db, variance = self._lit.at(points)
            level_dbm += residual_db + self._fit.slope * self._readings.drift_db(points, traced_dbm)
            variance += self._fit.repeat_variance
        if len(filled := self._filled_shadow(points, traced_dbm)):
            excess_db, shadow_variance = self._shadow_field().at(points[filled])
            level_dbm[filled] = self._readings.spreading_db(points[filled]) + excess_db
            variance[filled] = shadow_variance + self._fit.repeat_variance
        return level_dbm, np.sqrt(variance)

    def _shadow_field(self) -> KrigedField:
        readings = self._readings
        points = readings.points[readings.is_shadowed]
        excess_db = readings.level_dbm[readings.is_shadowed] - readings.spreading_db(points)
        return KrigedField(Samples.of(points, excess_db), self._fit.covariance)

    def _filled_shadow(self, points: np.ndarray, traced_dbm: np.ndarray) -> np.ndarray:
        """The numbers of the points in shadow whose nearest reading is too, within reach or the survey's pitch."""
        readings = self._readings
        if not readings.is_shadowed.any():
            return np.zeros(0, dtype=int)
        places = np.unique(weighted(readings.points), axis=0)
        pitch = np.median(scipy.spatial.KDTree(places).query(places, k=2)[0][:, 1]) if len(places) > 1 else 0.0
        in_shadow = np.flatnonzero(traced_dbm < readings.shadow_dbm)
        distance, nearest = scipy.spatial.KDTree(weighted(readings.points)).query(weighted(points[in_shadow]))
        return np.asarray(in_shadow[readings.is_shadowed[nearest] & (distance <= max(self._fit.reach_m, pitch))])


def _lit_field(readings: TransmitterReadings, fit: ResidualFit) -> KrigedField:
    """The field of the residuals, less the trend.

    An upper bound that the heard readings might break joins them, as the mean and variance of their prediction under
    it.
    """
    residual_db = readings.residual_db - fit.slope * readings.drift_db(readings.points, readings.traced_dbm)
    heard = KrigedField(Samples.of(readings.points[readings.is_lit], residual_db[readings.is_lit]), fit.covariance)
    bounds = np.flatnonzero(readings.censored & np.isfinite(readings.traced_dbm))
    expected_db, variance = heard.at(readings.points[bounds])
    room = (residual_db[bounds] - expected_db) / np.sqrt(variance)
    is_telling = scipy.special.ndtr(-room) > _TELLING_CHANCE
    if not is_telling.any():
        return heard
    # The moments of a normal distribution that is cut off above, by the inverse Mills ratio.
    mills = math.sqrt(2 / math.pi) / scipy.special.erfcx(-room / math.sqrt(2))
    under_db = (expected_db - np.sqrt(variance) * mills)[is_telling]
    under_variance = (variance * np.maximum(1 - room * mills - mills**2, 0))[is_telling]
    samples = Samples.of(
        np.vstack([readings.points[readings.is_lit], readings.points[bounds[is_telling]]]),
        np.append(residual_db[readings.is_lit], under_db),
        np.append(np.zeros(readings.is_lit.sum()), under_variance),
    )
    return KrigedField(samples, fit.covariance)

"""The materials as a fit sees them: a loss and a permittivity each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuwise.calibration.links import SurveyLinks
from gpuwise.calibration.regression import Regression
from gpuwise.geometry.vectors import weighted_median
from gpuwise.radio.clutter import Clutter
from gpuwise.radio.materials import Material, constant_bands
from gpuwise.radio.slab import Layer, normal_loss_db
from gpuwise.scene.scene import Scene

# A wall that loses more than this is opaque whatever the survey.
_OPAQUE_DB = 100.0
# The prior's spread: of a loss, in dB plus a share of itself, and of the logarithm of a permittivity.
_LOSS_DB = 3.0
_LOSS_SHARE = 0.4
_PERMITTIVITY = 0.15
# How many of those spreads each may move.
_MOST_LOSS = 8.0
_MOST_PERMITTIVITY = 4.0
# A loss is determined if the survey shrinks its spread to this share of the prior's.
_DETERMINED = 0.6
# A link that changes by more in one step has lost or gained its only path.
_LARGEST_CHANGE_DB = 12.0


@dataclass(frozen=True)
class WallMaterial:
    """A material at its usual thickness in the model."""

    material: Material
    thickness: float
    frequency: float

    def loss_db(self, material: Material | None = None) -> float:
        return normal_loss_db((Layer(material or self.material, self.thickness),), self.frequency)

    @property
    def opaque(self) -> bool:
        return self.loss_db() > _OPAQUE_DB

    def tuned(self, loss_db: float, log_factor: float, flat: bool) -> Material:
        """The material with its permittivity scaled, and with that loss head-on.

        The loss comes from its conductivity, or if `flat` is the same at any angle.
        """
        material = self.material.in_band(self.frequency)
        permittivity = max(material.permittivity(self.frequency) * math.exp(log_factor), 1.0)

        def conducting(log_conductivity: float) -> Material:
            return replace(material, bands=constant_bands(permittivity, math.exp(log_conductivity)))

        if flat or material.loss_db is not None:
            reflecting = conducting(math.log(material.conductivity(self.frequency) + 1e-9))
            return replace(reflecting, loss_db=round(max(float(loss_db), 0.0), 2))
        from scipy.optimize import brentq

        def excess(log_conductivity: float) -> float:
            return self.loss_db(conducting(log_conductivity)) - min(loss_db, 2 * _OPAQUE_DB)

        return conducting(
            -14.0 if excess(-14) >= 0 else 14.0 if excess(14) <= 0 else brentq(excess, -14, 14, xtol=1e-4)
        )


def walls_of(scene: Scene, frequency: float) -> list[WallMaterial]:
    """Each material of the scene's walls, at its median thickness by area."""
    areas = np.bincount(scene.surfaces.slab, scene.surfaces.facets.area, len(scene.surfaces.slabs))
    uses: dict[str, list[tuple[Layer, float]]] = {}
    for slab, area in zip(scene.surfaces.slabs, areas, strict=True):
        for layer in slab:
            if layer.material.loss_db_per_m is not None:
                continue  # A loss by the metre is kept as it was given.
            uses.setdefault(layer.material.name, []).append((layer, area))
    uses.pop("vacuum", None)
    return [
        WallMaterial(
            found[0][0].material,
            weighted_median(*np.array([(layer.thickness, area) for layer, area in found]).T),
            frequency,
        )
        for _, found in sorted(uses.items())
    ]


@dataclass(frozen=True, kw_only=True)
class Fit:
    """What a fit found: the `materials` that it changed, and the links' `gains` with them.

    `uncertainty_db` has the materials whose loss the survey determines.
    """

    gains: np.ndarray
    regression: Regression
    materials: list[Material]
    uncertainty_db: dict[str, float]
    clutter: Clutter | None = None


class WallUnknowns:
    """The walls as a fit's unknowns: each one's change of loss, then of permittivity, in spreads of their priors."""

    def __init__(self, walls: Sequence[WallMaterial]) -> None:
        self._walls = walls
        self._losses = np.array([wall.loss_db() for wall in walls])
        self._spreads = _LOSS_DB + _LOSS_SHARE * self._losses
        losses = np.column_stack([-self._losses / self._spreads, np.full(len(walls), _MOST_LOSS)])
        self.limits = np.vstack([losses, np.tile([-_MOST_PERMITTIVITY, _MOST_PERMITTIVITY], (len(walls), 1))])

    def __len__(self) -> int:
        return 2 * len(self._walls)

    def of_losses(self, values: np.ndarray) -> np.ndarray:
        return values[: len(self._walls)]

    def materials(self, x: np.ndarray, *, flat: bool) -> list[Material]:
        losses = self._losses + self.of_losses(x) * self._spreads
        factors = x[len(self._walls) :] * _PERMITTIVITY
        return [wall.tuned(loss, factor, flat) for wall, loss, factor in zip(self._walls, losses, factors, strict=True)]

    def determined(self, x: np.ndarray, errors: np.ndarray, *, flat: bool) -> list[Material]:
        """The materials whose loss the survey can tell."""
        known = self.uncertainty_db(errors)
        return [material for material in self.materials(x, flat=flat) if material.name in known]

    def pinned(self, limits: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Some limits, closed round the starting values of the materials whose loss the survey can't tell."""
        return np.where(np.tile(self.of_losses(errors) < _DETERMINED, 2)[:, None], limits, 0.0)

    def uncertainty_db(self, errors: np.ndarray) -> dict[str, float]:
        """The standard error of each loss that the survey can tell, by material."""
        each = zip(self._walls, self.of_losses(errors), self._spreads, strict=True)
        return {wall.material.name: float(error * spread) for wall, error, spread in each if error < _DETERMINED}

    def slopes(
        self, links: SurveyLinks, x: np.ndarray, columns: np.ndarray, *, flat: bool, clutter: Clutter | None = None
    ) -> np.ndarray:
        """(links, columns): how each link's gain changes with some of the unknowns, by finite differences.

        The steps are long, a dB or a whole spread, since paths come and go at the cut-off.
        """
        steps = np.append(1 / self._spreads, np.ones(len(self._walls)))
        gains = links.gains(self.materials(x, flat=flat), clutter)
        changes = np.zeros((len(gains), len(columns)))
        for place, moved in enumerate(x + np.diag(steps)[columns]):
            changes[:, place] = links.gains(self.materials(moved, flat=flat), clutter) - gains
        return np.asarray(np.clip(changes, -_LARGEST_CHANGE_DB, _LARGEST_CHANGE_DB) / steps[columns])

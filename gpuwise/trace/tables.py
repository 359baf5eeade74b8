"""A scene's physics at one frequency, as the tables that every back end reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuwise.geometry.vectors import norm
from gpuwise.radio.slab import Slab, coefficients
from gpuwise.scene.geometry.crests import Crests, find_crests
from gpuwise.scene.geometry.ground import Ground
from gpuwise.scene.geometry.solids import Surfaces
from gpuwise.scene.geometry.wedges import Wedges
from gpuwise.trace.furnishing.compartments import Compartments
from gpuwise.trace.patches import Patches, scattering_shares
from gpuwise.trace.settings import TraceSettings

# The sizes of the tables, as in kernels/job.h.
SLAB_STEPS = 512
POWER_BINS = 64
TRANSITION_STEPS = 256
# A face that passes this share of the power head on is no obstacle in a vertical profile, as a wood's isn't.
CLEAR_SHARE = 0.9
# The root of the cosine at a slab's first step. It stands for all that is nearly grazing, where metal's TM reflection
# has yet to flip.
_FIRST_STEP = 1e-4
# The SBR rays' first bin starts at this cosine, just off grazing.
_FIRST_BIN = 1e-3
# Beyond this w, the transition function is taken to be 1. It is within 1 / (2 w^2) of that.
_FAR_FROM_BOUNDARY = 100


@dataclass(frozen=True)
class TraceModel:
    """All that a back end needs to know. `wedges` is None without diffraction, and `patches` without scattering.

    `paving` marks the facets that are ground without being terrain. Only a furnished building has `compartments`.
    """

    surfaces: Surfaces
    wedges: Wedges | None
    settings: TraceSettings
    paving: np.ndarray | None = None
    patches: Patches | None = None
    compartments: Compartments | None = None

    @cached_property
    def ground(self) -> Ground:
        terrain = self.surfaces.terrain
        return Ground.of(self.surfaces, terrain if self.paving is None else terrain | self.paving)

    @cached_property
    def opaque(self) -> np.ndarray:
        """Whether each facet is an obstacle in a vertical profile."""
        return np.asarray(self.slab_powers[self.surfaces.slab, -1, 0] < CLEAR_SHARE)

    @cached_property
    def crests(self) -> Crests:
        return find_crests(self.surfaces.facets, opaque=self.opaque, terrain=self.surfaces.terrain)

    @cached_property
    def extent(self) -> float:
        """A distance from the centre that no facet reaches. The spare metre keeps it above 0 in an empty scene."""
        return float(norm(self.surfaces.facets.corners).max(initial=0)) + 1

    @cached_property
    def slab_fields(self) -> np.ndarray:
        """The slabs' coefficients by (slab, T or R, step, TE or TM), evenly spaced in the root of the cosine."""
        cosine = np.linspace(_FIRST_STEP, 1, SLAB_STEPS + 1) ** 2
        table = _tabulate(self.surfaces.slabs, self.settings.frequency, cosine)
        table[list(self.surfaces.terrain_slabs), 0] = 0
        if self.patches is not None:
            # What a wall scatters, it doesn't reflect.
            for row, share in zip(table, scattering_shares(self.surfaces.slabs), strict=False):
                row[1] *= np.sqrt(1 - share)
        return table

    @cached_property
    def slab_powers(self) -> np.ndarray:
        """(slab, bin of the cosine, 4): T and R, each TE and TM, at the strongest within the bin."""
        cosine = np.clip((np.arange(POWER_BINS)[:, None] + [0, 0.5, 1]) / POWER_BINS, _FIRST_BIN, 1)
        steps = np.round(np.sqrt(cosine) * SLAB_STEPS).astype(int)
        strongest = (np.abs(self.slab_fields[:, :, steps]) ** 2).max(axis=3)
        return strongest.transpose(0, 2, 1, 3).reshape(-1, POWER_BINS, 4)


def _tabulate(slabs: Sequence[Slab], frequency: float, cosine: np.ndarray) -> np.ndarray:
    table = np.zeros((max(len(slabs), 1), 2, len(cosine), 2), dtype=complex)
    for row, slab in zip(table, slabs, strict=False):
        row[:] = coefficients(slab, frequency, cosine)
    # Only the phase between TE and TM matters, and without the common delay the rows interpolate well.
    table[:, 0] *= np.exp(-1j * np.angle(table[:, 0, :, :1]))
    return table


def transition(w: np.ndarray) -> np.ndarray:
    """F(w^2) (1 + w) / w, for the UTD transition function F of ITU-R P.526-16 (92). It goes from sqrt(j pi) to 1."""
    from scipy.special import modfresnelm

    far = w > _FAR_FROM_BOUNDARY
    near = np.where(far, 0, w)
    exact = 2j * (1 + near) * np.exp(1j * near**2) * modfresnelm(near)[0]
    return np.where(far, 1 + 1 / np.maximum(w, _FAR_FROM_BOUNDARY), exact)

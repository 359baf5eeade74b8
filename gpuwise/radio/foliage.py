"""What woodland costs, by ITU-R P.833, section 2.1."""

from dataclasses import replace

import numpy as np

from gpuwise.radio.materials import LIKE_AIR, Material

# It has no loss until `at_frequency` gives it one. No object's name is matched to it.
WOODLAND = Material("woodland", 1.0, LIKE_AIR, is_foliage=True)

# Figure 2, vertical polarisation: dB/m, in straight lines on logarithmic axes. Above 1 GHz it rises as the frequency.
_FIGURE_MHZ = (30.0, 1e3, 1e6)
_FIGURE_DB_PER_M = (0.02, 0.2, 200.0)
# Equation 2, with the constants measured at Mulhouse: the greatest loss is A1 f^alpha dB, with f in MHz.
_A1_DB = 1.15
_ALPHA = 0.43


def at_frequency(material: Material, frequency: float) -> Material:
    """Foliage with its rate and its limit. Any other material has its loss in that band."""
    if not material.is_foliage:
        return material.in_band(frequency)
    megahertz = frequency / 1e6
    rate = np.exp(np.interp(np.log(megahertz), np.log(_FIGURE_MHZ), np.log(_FIGURE_DB_PER_M)))
    return replace(material, loss_db_per_m=float(rate), limit_db=_A1_DB * megahertz**_ALPHA)


def levelled_off(loss_db: np.ndarray | float, limit_db: float) -> np.ndarray:
    """A loss by the metre, bent towards its limit by equation (1). Deep in a wood the signal comes over the top."""
    return np.asarray(-limit_db * np.expm1(-np.asarray(loss_db) / limit_db))

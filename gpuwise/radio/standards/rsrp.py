"""RSRP, the power of one resource element, which is what planners of LTE and 5G mean by a level."""

import math

from gpuwise.core.errors import InputError
from gpuwise.radio.frequency import describe

_SUBCARRIERS_A_BLOCK = 12
# Resource blocks by subcarrier spacing in kHz and bandwidth in MHz: LTE's up to 20 MHz at 15 kHz (3GPP TS 36.101),
# and otherwise NR's (TS 38.101-1 and -2, table 5.3.2-1).
_BLOCKS: dict[float, dict[float, int]] = {
    15: {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100, 25: 133, 30: 160, 40: 216, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 40: 51, 50: 65, 60: 79, 80: 107, 90: 121, 100: 135, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}
# A bandwidth that no table has is taken to be filled to this share, as LTE's are.
_OCCUPIED = 0.9


def usual_subcarrier_spacing(frequency: float) -> float:
    """The spacing in Hz: LTE's under 3 GHz, NR's mid-band one above, and its widest from 24 GHz."""
    return 15e3 if frequency < 3e9 else 30e3 if frequency < 24e9 else 120e3


def rsrp_offset_db(bandwidth: float, subcarrier_spacing: float) -> float:
    """How far RSRP lies under the whole carrier's power: 10 log10 of the number of subcarriers."""
    estimate = _OCCUPIED * bandwidth / subcarrier_spacing / _SUBCARRIERS_A_BLOCK
    blocks = _BLOCKS.get(round(subcarrier_spacing / 1e3), {}).get(bandwidth / 1e6, max(math.floor(estimate), 1))
    return 10 * math.log10(_SUBCARRIERS_A_BLOCK * blocks)


def check_subcarrier_spacing(spacing: float) -> float:
    if spacing / 1e3 not in _BLOCKS:
        raise InputError(f"a subcarrier spacing of {describe(spacing)} isn't known. Give 15, 30, 60 or 120 kHz.")
    return spacing

"""Channels by their real numbers."""

from collections.abc import Sequence
from itertools import pairwise

from gpuwise.core.errors import InputError
from gpuwise.radio.frequency import describe
from gpuwise.radio.standards.wifi import CHANNEL_STEP, band_at

# For each of Wi-Fi's bands and widths, the channels that don't overlap and that most countries allow indoors.
_USUAL: dict[str | None, dict[float, Sequence[int]]] = {
    "2.4 GHz": {20e6: (1, 6, 11)},
    "5 GHz": {20e6: range(36, 65, 4), 40e6: range(38, 63, 8), 80e6: (42, 58), 160e6: (50,)},
    "6 GHz": {20e6: range(1, 94, 4), 40e6: range(3, 92, 8), 80e6: range(7, 88, 16), 160e6: (15, 47, 79)},
}


def usual_channels(frequency: float) -> dict[float, Sequence[int]]:
    """The usual channels at a frequency, by their width. There are none outside Wi-Fi's bands."""
    return _USUAL.get(band_at(frequency), {})


def channel_numbers(channels: int | str | Sequence[int], frequency: float, bandwidth: float) -> tuple[int, ...]:
    """The channels of a plan: from a count, which numbers them from 1; from a list; or from "usual"."""
    if isinstance(channels, int):
        return tuple(range(1, channels + 1))
    widths = usual_channels(frequency)
    if isinstance(channels, str):
        if bandwidth not in widths:
            raise InputError(
                f"there is no usual set of {describe(bandwidth)} channels at {describe(frequency)}. "
                "List the channels, or give their number."
            )
        return tuple(widths[bandwidth])
    for lower, upper in pairwise(sorted(channels)):
        if lower == upper or (widths and (upper - lower) * CHANNEL_STEP < bandwidth):
            raise InputError(
                f"the channels {lower} and {upper} overlap at a width of {describe(bandwidth)}. "
                'List only channels that don\'t, such as [1, 6, 11], or write "usual".'
            )
    return tuple(channels)

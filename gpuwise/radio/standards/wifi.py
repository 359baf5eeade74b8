"""Wi-Fi's three bands, and the numbers of their channels."""

from typing import NamedTuple

# In Hz: a primary channel's width, and the step from one channel number to the next.
NARROWEST = 20e6
CHANNEL_STEP = 5e6
_NUMBERS_A_CHANNEL = 4


class WifiBand(NamedTuple):
    """A band, in Hz. Channel 0 would lie at `zero`. Wide channels are made of primary ones, from `firsts`."""

    low: float
    high: float
    usual: float
    zero: float
    firsts: tuple[int, ...]


WIFI_BANDS = {
    "2.4 GHz": WifiBand(2.4e9, 2.5e9, 2.437e9, 2.407e9, ()),
    "5 GHz": WifiBand(5.0e9, 5.925e9, 5.2e9, 5.0e9, (36, 100, 149)),
    "6 GHz": WifiBand(5.925e9, 7.125e9, 6.135e9, 5.95e9, (1,)),
}
_LAST_OF_THE_LOWEST_BAND = 14


def band_at(frequency: float) -> str | None:
    return next((name for name, band in WIFI_BANDS.items() if band.low <= frequency < band.high), None)


def band_of_channel(channel: int) -> str:
    """A channel's band, where nothing else tells. The numbers at 6 GHz repeat those of the older bands."""
    return "2.4 GHz" if channel <= _LAST_OF_THE_LOWEST_BAND else "5 GHz"


def channel_at(frequency: float) -> tuple[str, int] | None:
    """The band and the number of the channel that is centred there."""
    band = band_at(frequency)
    if band is None:
        return None
    number = round((frequency - WIFI_BANDS[band].zero) / CHANNEL_STEP)
    return band, min(number, _LAST_OF_THE_LOWEST_BAND) if band == "2.4 GHz" else number


def centre_channel(band: str, primary: int, width: float) -> int:
    """The number of the channel of some width that holds a primary one. At 2.4 GHz it goes by the primary's."""
    firsts = [first for first in WIFI_BANDS[band].firsts if first <= primary]
    if not firsts or width <= NARROWEST:
        return primary
    span = round(width / CHANNEL_STEP)
    return primary - (primary - firsts[-1]) % span + (span - _NUMBERS_A_CHANNEL) // 2


def primary_channel(band: str, centre: int, width: float) -> int:
    """The lowest primary channel that a wide one holds. A number that is no centre is primary already."""
    if width <= NARROWEST or centre_channel(band, centre, width) != centre or not WIFI_BANDS[band].firsts:
        return centre
    return centre - (round(width / CHANNEL_STEP) - _NUMBERS_A_CHANNEL) // 2

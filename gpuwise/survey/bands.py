"""Which rows of a survey were measured in the band that is calibrated."""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

from gpuwise.core.csv.numerals import readings
from gpuwise.core.csv.tables import Row
from gpuwise.core.errors import InputError
from gpuwise.radio.frequency import HERTZ_PER_UNIT, describe, split_unit

log = logging.getLogger(__name__)

BAND_COLUMNS: dict[str, Sequence[str]] = {
    "frequency": ("freq", "center frequency", "centre frequency", "carrier frequency", "mhz", "ghz"),
    "band": ("frequency band",),
    "channel": ("ch", "chan", "channel number", "wifi channel"),
}
# Outside Wi-Fi, a band reaches this share either side of the frequency. Free space differs by under 1 dB over it.
_HALF_WIDTH = 0.1


class _SurveyBand(NamedTuple):
    low: float
    high: float
    channels: frozenset[int]


_WIFI_2 = _SurveyBand(2.4e9, 2.5e9, frozenset(range(1, 15)))
_WIFI_5 = _SurveyBand(4.9e9, 5.925e9, frozenset([*range(32, 145, 2), *range(149, 178, 2)]))
_WIFI_6 = _SurveyBand(5.925e9, 7.125e9, frozenset(range(1, 234, 4)))


def rows_in_band(rows: list[Row], frequency: float) -> list[Row]:
    """The rows in a frequency's band, by their frequencies, Wi-Fi bands or channels. A warning counts the others."""
    wifi = next((band for band in (_WIFI_2, _WIFI_5, _WIFI_6) if band.low <= frequency < band.high), None)
    low, high = (wifi.low, wifi.high) if wifi else (frequency * (1 - _HALF_WIDTH), frequency * (1 + _HALF_WIDTH))
    column = _telling_column(rows)
    if column == "frequency" or (column == "band" and _names_wifi_bands(rows)):
        kept = [row for row in rows if any(low <= each < high for each in _frequencies(row, column))]
    elif column == "channel" and wifi:
        kept = _on_channels(rows, wifi)
    else:
        _warn_if_mixed(rows, column)
        return rows
    path = rows[0].path
    if not kept:
        raise InputError(
            f"{path}: no row is in the band of {describe(frequency)}; line {rows[0].line} has the {column} "
            f"'{rows[0].text(column)}'. Pass the survey's own --frequency."
        )
    if left_out := len(rows) - len(kept):
        log.warning("%s: left out %d rows whose %s does not go with %s.", path, left_out, column, describe(frequency))
    return kept


def _telling_column(rows: list[Row]) -> str:
    """The filled column that says most of the band. Empty if there is none."""
    filled = [column for column in BAND_COLUMNS if any(row.text(column) for row in rows)]
    if filled == ["band", "channel"] and not _names_wifi_bands(rows):
        return "channel"
    return filled[0] if filled else ""


def _names_wifi_bands(rows: list[Row]) -> bool:
    """Whether the column of bands holds "2.4", "5 GHz" and their like, and not a cellular band's number."""
    return all(re.fullmatch(r"((2[.,]4|5|6)\s*(ghz)?)?", row.text("band").lower()) for row in rows)


def _frequencies(row: Row, column: str) -> list[float]:
    """What a cell may mean, in Hz. The meanings are a thousandfold apart, so at most one is in any band."""
    digits, unit = split_unit(row.text(column))
    numbers = readings(digits)
    if digits and not numbers:
        raise InputError(f"{row.path}, line {row.line}: '{row.text(column)}' is not a frequency. Write it like 5180.")
    unit = unit or row.unit(column, HERTZ_PER_UNIT)
    factors = [HERTZ_PER_UNIT[unit]] if unit else list(HERTZ_PER_UNIT.values())
    return [round(number * factor, 3) for number in numbers for factor in factors]


def _on_channels(rows: list[Row], band: _SurveyBand) -> list[Row]:
    channels = [int(found[0]) if (found := re.search(r"\d{1,9}", row.text("channel"))) else 0 for row in rows]
    used = set(channels)
    # The 6 GHz band reuses the numbers of the other two.
    older = _WIFI_2.channels | _WIFI_5.channels
    others = older if band is _WIFI_6 else _WIFI_6.channels
    own = _WIFI_6.channels if band is _WIFI_6 else older
    shared = used & band.channels & others
    if shared and used & (others - own):
        raise InputError(
            f"{rows[0].path}: channel {min(shared)} exists in two Wi-Fi bands, and the survey may hold both. "
            "Add a column of frequencies."
        )
    return [row for row, channel in zip(rows, channels, strict=True) if channel in band.channels]


def _warn_if_mixed(rows: list[Row], column: str) -> None:
    if column and len({row.text(column) for row in rows}) > 1:
        log.warning(
            "%s: its rows differ in their %s, and all are used. If they span bands, add a column of frequencies.",
            rows[0].path,
            column,
        )

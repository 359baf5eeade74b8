"""The antennas of a survey's transmitters, and where they point."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from gpuwise.core.csv.tables import Row
from gpuwise.core.errors import InputError
from gpuwise.radio.antennas.patterns import is_directional, is_pattern_file, pattern
from gpuwise.radio.station import Station

log = logging.getLogger(__name__)

AIM_COLUMNS: dict[str, Sequence[str]] = {
    "tx_azimuth": ("azimuth", "antenna azimuth", "cell azimuth"),
    "tx_tilt": ("tilt", "downtilt", "tx downtilt", "antenna tilt"),
    "tx_antenna": ("antenna", "pattern", "antenna pattern"),
}
_STEEPEST_TILT = 90.0
# No site has more sectors.
_MOST_SECTORS = 6


def aim_transmitters(rows: list[Row], transmitters: list[Station]) -> list[Station]:
    """Give each row's transmitter what the row says of its antenna. A blank cell changes nothing."""
    # Logs of a drive have such columns for the car, and they change from row to row.
    columns = [
        column
        for column in AIM_COLUMNS
        if column in rows[0].headings and not _is_the_receivers(rows, column, transmitters)
    ]
    folder = rows[0].path.parent

    @cache
    def antenna_of(text: str) -> str:
        beside = is_pattern_file(text) and (folder / text).is_file()
        antenna = str(folder / text) if beside else text
        pattern(antenna)
        return antenna

    def aim(row: Row, station: Station) -> Station:
        given = [column for column in columns if row.text(column)]
        if "tx_azimuth" in given:
            station = replace(station, azimuth=_degrees(row, "tx_azimuth") % 360)
        if "tx_tilt" in given:
            station = replace(station, tilt=_tilt(row))
        if "tx_antenna" in given:
            try:
                station = replace(station, antenna=antenna_of(row.text("tx_antenna")))
            except InputError as error:
                raise InputError(f"{row.path}, line {row.line}: {error}") from error
        return station

    return [aim(row, station) for row, station in zip(rows, transmitters, strict=True)]


def warn_if_unaimed(rows: list[Row], stations: list[Station]) -> None:
    """Warn of directional antennas that have no azimuth. `stations` are those that no plan describes."""
    names = [station.name for station in stations if station.azimuth == 0 and is_directional(station.antenna)]
    if names and "tx_azimuth" not in rows[0].headings:
        log.warning(
            "%s: the antennas of %s are directional, and are taken to point along +Y. Add a column tx_azimuth.",
            rows[0].path,
            ", ".join(names),
        )


def _is_the_receivers(rows: list[Row], column: str, transmitters: list[Station]) -> bool:
    """Whether a column whose heading names no owner changes too often to be the transmitters'. A warning says so."""
    heading = rows[0].headings[column].text
    settings = {(station, row.text(column)) for row, station in zip(rows, transmitters, strict=True)}
    if heading.lower().startswith("tx") or len(settings) <= _MOST_SECTORS * len(set(transmitters)):
        return False
    log.warning("%s: left out the column '%s', which changes too often to be the transmitters'.", rows[0].path, heading)
    return True


def _degrees(row: Row, column: str) -> float:
    row.unit(column, ["deg"])
    return row.number(column)


def _tilt(row: Row) -> float:
    tilt = _degrees(row, "tx_tilt")
    if abs(tilt) > _STEEPEST_TILT:
        raise InputError(f"{row.path}, line {row.line}: the tilt is {tilt:g}. Give degrees downwards, from -90 to 90.")
    return tilt

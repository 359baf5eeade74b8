"""A survey's levels in dBm, and the rows in which nothing was heard."""

import logging
import math
from dataclasses import replace

import numpy as np

from gpuwise.core.csv.tables import Row
from gpuwise.core.errors import InputError
from gpuwise.core.names import list_names

log = logging.getLogger(__name__)

_DB_OVER_DBM = {"dbm": 0.0, "dbw": 30.0}
_MILLIWATTS = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9}
_WEAKEST_DBM = -200.0
_STRONGEST_DBM = 30.0
# What scanners write for "not heard": words, numbers that no receiver shows, and numbers that one might.
_WORDS = {"", "-", "--", "n/a", "#n/a", "na", "nan", "none", "null", "-inf", "not heard", "no signal"}
_IMPOSSIBLE = {99, 100, 127, 255, 999, 9999, 2**15 - 1, 2**16 - 1, 2**31 - 1}
_DOUBTFUL = (1, 0, -1, -127, -128)
# A doubtful number is a level only if another reading comes this close to it, in dB.
_COMPANY_DB = 8.0


def read_levels(rows: list[Row], unheard_dbm: float | None) -> tuple[list[Row], np.ndarray]:
    """The rows and their levels. Those that say "not heard" get `unheard_dbm`, or without it are left out."""
    unit = rows[0].unit("level_dbm", [*_DB_OVER_DBM, *_MILLIWATTS]) or "dbm"
    written = np.array([_written(row) for row in rows])
    if unit in _MILLIWATTS:
        levels = np.array([_power_in_dbm(row, value, unit) for row, value in zip(rows, written, strict=True)])
    else:
        levels = np.where(_is_placeholder(written), np.nan, written + _DB_OVER_DBM[unit])
    heard = np.isfinite(levels)
    for row, level in zip(rows, levels, strict=True):
        if level > _STRONGEST_DBM or level < _WEAKEST_DBM:
            raise _no_level(row)
    if not heard.any():
        raise InputError(f"{rows[0].path}: no row has a level. Give them in dBm, such as -67.")
    if not heard.all():
        _warn_of_unheard([row for row, kept in zip(rows, heard, strict=True) if not kept], unheard_dbm)
    if unheard_dbm is not None:
        return rows, np.where(heard, levels, unheard_dbm)
    return [row for row, kept in zip(rows, heard, strict=True) if kept], levels[heard]


def _warn_of_unheard(rows: list[Row], unheard_dbm: float | None) -> None:
    marks = list_names(sorted({row.text("level_dbm") or "blank" for row in rows}))
    which = f"{len(rows)} rows that have no level, or one that means 'not heard' ({marks})"
    if unheard_dbm is None:
        remedy = "To count them as weak readings, write them like <-95, or calibrate with --noise-floor"
        log.warning("%s: left out %s. %s.", rows[0].path, which, remedy)
    else:
        remedy = "Delete any that weren't measured"
        log.warning("%s: counted %s, as %g dBm or less. %s.", rows[0].path, which, unheard_dbm, remedy)


def _written(row: Row) -> float:
    text = row.text("level_dbm")
    if text.lower() in _WORDS:
        return math.nan
    return replace(row, cells={"level_dbm": text.lstrip("<= ")}).number("level_dbm")


def _is_placeholder(written: np.ndarray) -> np.ndarray:
    placeholder = np.isin(written, list(_IMPOSSIBLE)) | (written <= _WEAKEST_DBM)
    sound = written[~placeholder & ~np.isin(written, _DOUBTFUL)]
    for value in _DOUBTFUL:
        if not (np.abs(sound - value) <= _COMPANY_DB).any():
            placeholder |= written == value
    return placeholder


def _power_in_dbm(row: Row, power: float, unit: str) -> float:
    if power < 0 and power != -1:
        raise _no_level(row)
    return 10 * (math.log10(power) + math.log10(_MILLIWATTS[unit])) if power > 0 else math.nan


def _no_level(row: Row) -> InputError:
    return InputError(
        f"{row.path}, line {row.line}: {row.text('level_dbm')} under '{row.headings['level_dbm'].text}' is no "
        "received level. Give it in dBm, such as -67."
    )

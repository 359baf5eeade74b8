"""Antenna patterns in NSMA's format (WG16.99.050, TIA/EIA-804-B): lines of "KEY:,value", and of "angle,value"."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.radio.antennas.cuts import PatternCuts
from gpuwise.radio.antennas.notation import DIPOLE_DBI, read_frequencies, read_gain, read_number
from gpuwise.radio.frequency import describe

log = logging.getLogger(__name__)

_DB_OVER_DBI = {"DBI": 0.0, "DBD": DIPOLE_DBI}
# A relative field of zero is taken as this, which is 100 dB down.
_WEAKEST_FIELD = 1e-5
# Values may pass the stated peak by this much, in dB, since that is the gain in the middle of the band.
_SLACK_DB = 1.0


@dataclass
class _Cut:
    plane: str
    frequencies: tuple[float, ...]
    polarisation: str = ""
    count: float = 0
    points: list[list[float]] = field(default_factory=list)

    @property
    def is_copolar(self) -> bool:
        return len({side.strip() for side in self.polarisation.split("/")}) == 1


def read_adf(path: Path, text: str) -> PatternCuts:
    """Read an NSMA file's co-polar cuts from its `text`, which is in upper case."""
    fields, cuts = _parse(path, text)
    gain_unit, cut_unit = _units(path, fields)
    if "MDGAIN" not in fields:
        raise InputError(f"{path}: there is no MDGAIN line. Add one, such as: MDGAIN:,15.0")
    line, gain = fields["MDGAIN"]
    peak_dbi = read_gain(gain, path, line) + _DB_OVER_DBI[gain_unit]
    band = tuple(each for key in ("LOWFRQ", "HGHFRQ") if key in fields for each in read_frequencies(fields[key][1]))
    chosen = _at_one_frequency(path, cuts, band)
    horizontal = _losses(_copolar(path, chosen, ("H", "AZ")), cut_unit, peak_dbi)
    vertical = _losses(_copolar(path, chosen, ("V", "EL")), cut_unit, peak_dbi)
    vertical[:, 0] *= -1  # The format's elevations are positive upwards.
    excess = -min(horizontal[:, 1].min(), vertical[:, 1].min())
    if excess > _SLACK_DB:
        raise InputError(f"{path}: read as {cut_unit}, its cuts pass MDGAIN by {excess:.1f} dB. Correct it or GUNITS.")
    is_whole_band = len(band) == 2 and len(chosen) == len(cuts)
    return PatternCuts(path, peak_dbi, horizontal, vertical, band if is_whole_band else chosen[0].frequencies)


def _parse(path: Path, text: str) -> tuple[dict[str, tuple[int, str]], list[_Cut]]:
    """Each filled key's line and value, and the cuts."""
    fields = {}
    cuts: list[_Cut] = []
    frequencies: tuple[float, ...] = ()
    for number, whole in enumerate(text.splitlines(), 1):
        line = whole.partition("!")[0].strip()
        key, _, value = line.partition(":")
        value = value.strip(", \t")
        if key == "PATFRE":
            frequencies = read_frequencies(value)
        elif key == "PATCUT":
            cuts.append(_Cut(value, frequencies))
        elif cuts and key == "POLARI":
            cuts[-1].polarisation = value
        elif cuts and key == "NUPOIN":
            cuts[-1].count = read_number(value, path, number)
        elif cuts and re.match(r"[-+.\d]", line):
            cuts[-1].points.append([read_number(word, path, number) for word in [*line.split(","), ""][:2]])
        elif value:
            fields[key] = (number, value)
    return fields, cuts


def _units(path: Path, fields: dict[str, tuple[int, str]]) -> tuple[str, str]:
    """The units of the peak gain, and of the cuts."""
    stated = fields["GUNITS"][1] if "GUNITS" in fields else ""
    units = re.fullmatch(r"(DBI|DBD)\s*/\s*(DBI|DBD|DBR|LIN)", stated)
    if units is None:
        raise InputError(
            f"{path}: GUNITS is '{stated}'. Give the gain's unit, DBI or DBD, and then the cuts', DBR, DBI, DBD or "
            "LIN, such as: GUNITS:,DBI/DBR"
        )
    return units[1], units[2]


def _at_one_frequency(path: Path, cuts: list[_Cut], band: tuple[float, ...]) -> list[_Cut]:
    """Of patterns at several frequencies, that nearest the middle of the band, where the gain is stated."""
    measured = sorted({cut.frequencies[0] for cut in cuts if cut.frequencies})
    if len(measured) < 2:
        return cuts
    middle = float(np.mean(band or measured))
    nearest = min(measured, key=lambda frequency: abs(frequency - middle))
    log.warning("%s has patterns at %d frequencies; taking that at %s.", path, len(measured), describe(nearest))
    return [cut for cut in cuts if cut.frequencies[:1] == (nearest,)]


def _copolar(path: Path, cuts: list[_Cut], planes: tuple[str, str]) -> np.ndarray:
    cut = next((cut for cut in cuts if cut.plane in planes and cut.is_copolar), None)
    # Some files count the point at which the circle closes, and leave it out.
    if cut is None or len(cut.points) < max(cut.count - 1, 1):
        raise InputError(
            f"{path}: the co-polar {' or '.join(planes)} cut is missing or cut short. Get the whole NSMA file."
        )
    return np.array(cut.points)


def _losses(points: np.ndarray, unit: str, peak_dbi: float) -> np.ndarray:
    angles, values = points.T
    if unit == "LIN":
        losses = -20 * np.log10(np.maximum(values, _WEAKEST_FIELD))
    elif unit == "DBR":
        losses = -values
    else:
        losses = peak_dbi - _DB_OVER_DBI[unit] - values
    return np.column_stack([angles, losses])

"""Vendors' antenna patterns in the MSI/Planet text format."""

import logging
import re
from pathlib import Path

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.radio.antennas.cuts import PatternCuts
from gpuwise.radio.antennas.notation import DIPOLE_DBI, read_frequencies, read_gain, read_number

log = logging.getLogger(__name__)

_CUTS = ("HORIZONTAL", "VERTICAL")
# Rounding and ripple carry a cut this far past its peak, or leave it this far short, in dB.
_SLACK_DB = 1.0
# Cuts that never come within half the power of the peak may not be losses under it.
_SUSPECT_DB = 3.0


def read_msi(path: Path, text: str) -> PatternCuts:
    """Read an MSI file's cuts from its `text`, which is in upper case."""
    peak_dbi = None
    frequencies: tuple[float, ...] = ()
    cuts: dict[str, list[list[float]]] = {}
    counts: dict[str, str] = {}
    current = None
    for number, line in enumerate(text.splitlines(), 1):
        key, *rest = re.split(r"[\s;]+", line.strip())
        if key in _CUTS:
            current = cuts.setdefault(key, [])
            counts[key] = "".join(rest[:1])
        elif key == "GAIN":
            peak_dbi = _peak_dbi("".join(rest), path, number)
        elif key == "FREQUENCY":
            frequencies = read_frequencies(" ".join(rest))
        elif current is not None and re.match(r"[-+.\d]", key):
            current.append([read_number(word, path, number) for word in [key, *rest, ""][:2]])
    _check_whole(path, cuts, counts)
    if peak_dbi is None:
        raise InputError(f"{path}: there is no GAIN line. Add one, such as: GAIN 15.0 dBi")
    horizontal, vertical = _as_losses(path, [np.array(cuts[key]) for key in _CUTS], peak_dbi)
    return PatternCuts(path, peak_dbi, horizontal, vertical, frequencies)


def _check_whole(path: Path, cuts: dict[str, list[list[float]]], counts: dict[str, str]) -> None:
    """Refuse a file that lacks a cut, or has fewer points in one than its heading states."""
    for key in _CUTS:
        found = len(cuts.get(key, []))
        if found == 0 or (counts[key].isdecimal() and found < int(counts[key])):
            raise InputError(f"{path}: the {key} cut is missing or cut short. Get the whole MSI/Planet file.")


def _peak_dbi(text: str, path: Path, line: int) -> float:
    value = read_gain(text.removesuffix("DBI").removesuffix("DBD"), path, line)
    if not text.endswith(("DBI", "DBD")):
        log.warning("%s gives its gain no unit; taking dBd, as the format does. Add dBi if that is wrong.", path)
    return value if text.endswith("DBI") else value + DIPOLE_DBI


def _as_losses(path: Path, cuts: list[np.ndarray], peak_dbi: float) -> list[np.ndarray]:
    """The cuts as the losses that the format asks for. Some vendors write negative numbers, and some gains."""
    top = max(cut[:, 1].max() for cut in cuts)
    if _are_gains(cuts, peak_dbi):
        log.warning("%s: its cuts peak at its GAIN, so they are read as gains and not as losses.", path)
        reference = min((peak_dbi, peak_dbi - DIPOLE_DBI), key=lambda peak: abs(peak - top))
        return [np.column_stack([cut[:, 0], reference - cut[:, 1]]) for cut in cuts]
    if any(cut[:, 1].min() < -_SLACK_DB and cut[:, 1].max() > _SLACK_DB for cut in cuts):
        raise InputError(
            f"{path}: a cut has values of both signs, so they are not losses, and as gains they peak at {top:g}, "
            "which is not its GAIN. Write each as the loss in dB under the peak."
        )
    losses = [np.column_stack([cut[:, 0], np.abs(cut[:, 1])]) for cut in cuts]
    least = min(cut[:, 1].min() for cut in losses)
    if least > _SUSPECT_DB:
        log.warning("%s: its cuts stay %.1f dB under its GAIN. Check that they are losses under the peak.", path, least)
    return losses


def _are_gains(cuts: list[np.ndarray], peak_dbi: float) -> bool:
    """Whether the cuts are gains, which rise to the peak. Losses may reach it too, but are 0 at the beam."""
    values = np.concatenate([cut[:, 1] for cut in cuts])
    top = values.max()
    if abs(top) <= _SLACK_DB or min(abs(top - peak_dbi), abs(top - peak_dbi + DIPOLE_DBI)) > _SLACK_DB:
        return False
    if values.min() < -_SLACK_DB or values.min() > _SLACK_DB:
        return True
    ahead = [np.interp(0, cut[:, 0], cut[:, 1], period=360) for cut in cuts]
    return bool(min(ahead) == top)

"""The devices that received a survey. Phones side by side read several dB apart, so each gets an offset."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gpuwise.core.csv.tables import Row
from gpuwise.survey.names import names_in

log = logging.getLogger(__name__)

# Each spelling is a column of its own, since a file may well have several. The likelier to tell devices apart come
# first.
DEVICE_COLUMNS: dict[str, Sequence[str]] = {
    f"{owner} {what}".strip(): ()
    for owner in ("rx device", "phone", "handset", "device", "receiver", "rx", "scanner", "client")
    for what in ("id", "", "name", "model")
}
# A device is carried about. A name that is seen at fewer places than this is more likely that of a point.
_FEWEST_PLACES = 4
# The prior's spread of a device's offset. It decides only what a survey can't: devices that heard no transmitter in
# common.
DEVICE_SPREAD_DB = 10.0


def read_devices(rows: list[Row], points: np.ndarray, source: np.ndarray) -> list[str]:
    """Each row's device, from the first column that names several. Empty if there is no such column."""
    for column in DEVICE_COLUMNS:
        names = names_in(rows, column) if column in rows[0].headings else []
        if len(set(names)) < 2 or len(set(zip(names, source, strict=True))) == source.max() + 1:
            continue  # One device throughout, or one for each transmitter, whose own offset then holds it.
        if _median_places(names, points) >= _FEWEST_PLACES:
            return [name or "(blank)" for name in names]
        log.warning(
            "%s: left out the column '%s', whose names stay at too few places to be receiving devices.",
            rows[0].path,
            rows[0].headings[column].text,
        )
    return []


def _median_places(names: list[str], points: np.ndarray) -> float:
    places = defaultdict(set)
    for name, point in zip(names, points, strict=True):
        places[name].add(tuple(point))
    return float(np.median([len(each) for each in places.values()]))

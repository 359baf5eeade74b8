"""A survey: levels measured between known points."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gpuwise.core.csv.tables import Row, read_table
from gpuwise.core.errors import InputError
from gpuwise.radio.station import Station
from gpuwise.scene.positions import PLACE_COLUMNS, distance_outside, metres, read_places
from gpuwise.scene.scene import Scene
from gpuwise.survey.aims import AIM_COLUMNS, aim_transmitters, warn_if_unaimed
from gpuwise.survey.bands import BAND_COLUMNS, rows_in_band
from gpuwise.survey.devices import DEVICE_COLUMNS, read_devices
from gpuwise.survey.names import names_in
from gpuwise.survey.readings import read_levels

log = logging.getLogger(__name__)

# A pile at the noise floor is so many dB wide, and so many times as dense as the readings above it. A narrow one must
# be denser, since it is likelier to be chance.
_PILES = ((0.5, 3), (2.0, 1.5), (4.0, 1.5))
# The density above a pile is that of this many dB, and of this many readings at least.
_ABOVE_PILE_DB = 8
_LEAST_ABOVE = 4
# Fewer readings than this, or than this share of all, are no pile.
_LEAST_PILE = 5
_LEAST_PILE_SHARE = 0.04


def _columns_of(prefix: str, owners: tuple[str, ...]) -> dict[str, list[str]]:
    """The columns of a position, each spelled after any of the words for its owner."""
    return {
        prefix + name: [f"{owner} {spelling}" for owner in owners for spelling in (name, *others)]
        for name, others in PLACE_COLUMNS.items()
    }


_RSRP = ("rsrp", "ss rsrp", "lte rsrp", "nr rsrp")
_COLUMNS: dict[str, Sequence[str]] = {
    "tx": ("transmitter", "station", "ap", "tx name", "tx id", "name", "bssid", "cell"),
    **_columns_of("tx_", ("tx", "station", "ap", "transmitter")),
    **_columns_of("", ("", "rx", "receiver")),
    "level_dbm": ("level", "rssi", "rss", "signal", "dbm", "measured dbm", *_RSRP),
    **AIM_COLUMNS,
    **BAND_COLUMNS,
    **DEVICE_COLUMNS,
}
_REQUIRED = [
    (*transmitter, *point, "z", "level_dbm")
    for point in (("x", "y"), ("longitude", "latitude"))
    for transmitter in (("tx_x", "tx_y", "tx_z"), ("tx",), ("tx_longitude", "tx_latitude", "tx_z"))
]
_FEWEST = 12
# No receiver is as deaf as this. Stronger levels crowd because the far end of a room has the most points.
_HIGHEST_FLOOR_DBM = -60.0
# In metres from the model's bounds: more than a surveyor's slip, and so far that no wall bears on the level.
_OUTSIDE = 1.0
_FAR_OUTSIDE = 50.0


@dataclass(frozen=True)
class Survey:
    """Measured levels. Reading i is `level_dbm[i]` at `points[i]` from `stations[source[i]]`.

    A `censored` one means "no more than". `received_by` names each reading's device, if there were several.
    """

    stations: list[Station]
    source: np.ndarray
    points: np.ndarray
    level_dbm: np.ndarray
    censored: np.ndarray
    noise_floor_dbm: float | None
    is_rsrp: bool
    received_by: Sequence[str] = ()

    @cached_property
    def devices(self) -> list[str]:
        return sorted(set(self.received_by))

    @cached_property
    def device_design(self) -> np.ndarray:
        """(N, D): turns an offset for each device into one for each reading, less the mean of the offsets."""
        if not self.devices:
            return np.zeros((len(self.source), 0))
        return np.asarray(np.equal.outer(np.array(self.received_by), np.array(self.devices)) - 1 / len(self.devices))

    def errors_db(self, predicted_dbm: np.ndarray) -> np.ndarray:
        """Measured less predicted. The receiver would have shown its floor for anything weaker, so that is compared."""
        floor = -np.inf if self.noise_floor_dbm is None else self.noise_floor_dbm
        return np.asarray(self.level_dbm - np.maximum(predicted_dbm, floor))


def read_survey(
    path: Path,
    known: Mapping[str, Station],
    template: Station,
    noise_floor_dbm: float | None,
    *,
    scene: Scene,
    frequency: float,
) -> Survey:
    """Read a survey's CSV file, keeping the readings in the band of `frequency`.

    A transmitter is one of the `known` stations, by name, or else the template at the row's position.
    Rows that say "not heard" are upper bounds at `noise_floor_dbm`, and are left out if that isn't given.
    """
    rows = read_table(path, _COLUMNS, _REQUIRED, labels=("tx", "tx_antenna", *BAND_COLUMNS, *DEVICE_COLUMNS))
    rows, levels = read_levels(rows_in_band(rows, frequency), noise_floor_dbm)
    stations, source = _number_transmitters(path, aim_transmitters(rows, _transmitters(rows, known, template, scene)))
    warn_if_unaimed(rows, [station for station in stations if station.name not in known])
    points = _positions(rows, scene)
    if (
        len(rows) >= _FEWEST
        and noise_floor_dbm is None
        and (noise_floor_dbm := _detect_noise_floor(levels)) is not None
    ):
        _tell_of_pile(path, levels, noise_floor_dbm)
    floor = -np.inf if noise_floor_dbm is None else noise_floor_dbm
    censored = (levels <= floor) | np.array([row.text("level_dbm").startswith("<") for row in rows], dtype=bool)
    if (~censored).sum() < _FEWEST or len(np.unique(points, axis=0)) < 4:
        raise InputError(
            f"{path}: only {(~censored).sum()} readings are above the noise floor. Give at least {_FEWEST}, at "
            "several points."
        )
    _check_points(path, points, scene)
    _check_transmitters(path, stations, scene)
    is_rsrp = "rsrp" in rows[0].headings["level_dbm"].text.lower()
    received_by = read_devices(rows, points, source)
    return Survey(stations, source, points, np.maximum(levels, floor), censored, noise_floor_dbm, is_rsrp, received_by)


def _tell_of_pile(path: Path, levels: np.ndarray, floor_dbm: float) -> None:
    log.info(
        "Readings pile up at %g dBm and under; taking that as the noise floor (calibrate's --noise-floor overrides).",
        floor_dbm,
    )
    next_dbm = levels[levels > floor_dbm].min(initial=np.inf)
    if floor_dbm + _ABOVE_PILE_DB < next_dbm < np.inf:
        log.warning(
            "%s: no reading lies between %g and %g dBm, so the lower may only mean 'not heard'. If so, give the "
            "weakest level that the receiver hears to calibrate, with --noise-floor.",
            path,
            levels[levels <= floor_dbm].max(),
            next_dbm,
        )


def _positions(rows: list[Row], scene: Scene, prefix: str = "") -> np.ndarray:
    return np.column_stack([read_places(rows, scene, prefix), [metres(row, f"{prefix}z") for row in rows]])


def _transmitters(rows: list[Row], known: Mapping[str, Station], template: Station, scene: Scene) -> list[Station]:
    """Each row's transmitter."""
    names = names_in(rows, "tx", known)
    if not {"tx_x", "tx_longitude"} & rows[0].headings.keys():
        return [_known_station(row, name, known) for row, name in zip(rows, names, strict=True)]
    return [
        replace(known.get(name, template), position=position, name=name)
        for name, position in zip(names, _positions(rows, scene, "tx_"), strict=True)
    ]


def _known_station(row: Row, name: str, known: Mapping[str, Station]) -> Station:
    if name not in known:
        raise InputError(
            f"{row.path}, line {row.line}: where '{name}' stands isn't known. Add the columns tx_x, tx_y and "
            "tx_z, or use a plan that has it."
        )
    return replace(known[name], name=name)


def _number_transmitters(path: Path, transmitters: list[Station]) -> tuple[list[Station], np.ndarray]:
    """The distinct transmitters, each with a name, and every row's index into them."""
    numbers: dict[Station, int] = {}
    source = [numbers.setdefault(station, len(numbers)) for station in transmitters]
    names = [station.name for station in numbers]
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        moves = len({station.position for station in numbers if station.name == twice}) > 1
        what = "position" if moves else "azimuth, tilt or antenna"
        raise InputError(f"{path}: the transmitter '{twice}' has more than one {what}. Give each its own name.")
    return [replace(station, name=station.name or f"T{i}") for i, station in enumerate(numbers, 1)], np.array(source)


def _check_points(path: Path, points: np.ndarray, scene: Scene) -> None:
    distance = distance_outside(points, scene)
    if np.median(distance) > _FAR_OUTSIDE:
        raise InputError(f"{path}: most of its points lie far outside {scene.source}. Give them in the model's metres.")
    outside = distance > _OUTSIDE
    # A drive round a campus passes outside its last buildings, so outdoors only a majority is odd.
    if outside.mean() > (0.5 if scene.outdoor else 0):
        log.warning(
            "%s: %d of its %d readings lie outside %s, by up to %.0f m. Check that the two share an origin and a unit.",
            path,
            outside.sum(),
            len(points),
            scene.source,
            distance.max(),
        )


def _check_transmitters(path: Path, stations: list[Station], scene: Scene) -> None:
    distances = distance_outside(np.array([station.position for station in stations]), scene)
    allowed = _FAR_OUTSIDE if scene.outdoor else _OUTSIDE
    if names := [station.name for station, distance in zip(stations, distances, strict=True) if distance > allowed]:
        log.warning("%s: check the transmitters that stand outside %s: %s.", path, scene.source, ", ".join(names))


def _detect_noise_floor(levels: np.ndarray) -> float | None:
    """The noise floor, if the readings crowd at their weakest. Real levels would thin out there."""
    lowest = float(np.percentile(levels, 1, method="lower"))
    if lowest > _HIGHEST_FLOOR_DBM:
        return None
    for width, crowding in _PILES:
        in_pile = (levels <= lowest + width).sum()
        above = ((levels > lowest + width) & (levels <= lowest + width + _ABOVE_PILE_DB)).sum()
        is_large = in_pile >= max(_LEAST_PILE_SHARE * len(levels), _LEAST_PILE)
        # Levels are whole decibels, so no pile is narrower than one.
        is_crowded = in_pile / max(width, 1) > crowding * max(above, _LEAST_ABOVE) / _ABOVE_PILE_DB
        if is_large and is_crowded:
            return round(lowest + width, 1)
    return None

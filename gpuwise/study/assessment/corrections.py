"""Tracing the maps of a band that has a survey, and correcting them by it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpuwise.radio.station import Station, with_more_power
from gpuwise.result.corrections import CorrectionRow
from gpuwise.scene.receivers.grid import Grid
from gpuwise.service.received import as_received
from gpuwise.study.study import BandSurvey, Study
from gpuwise.survey.correction import SHADOW_DB, Correction, ResidualFit, TransmitterReadings
from gpuwise.survey.levelling import levelled
from gpuwise.survey.survey import Survey


@dataclass(frozen=True)
class BandMaps:
    """A band's (S, R) levels and their deviations. With a survey comes what it did, and the (N, 3) points it used."""

    received_dbm: np.ndarray
    uncertainty_db: np.ndarray
    row: CorrectionRow | None = None
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    warnings: Sequence[str] = ()


def to_trace(study: Study, band: int, stations: Sequence[Station]) -> Sequence[Station]:
    """The stations as a band's tracer is to take them. A surveyed one is traced as deep as its readings are."""
    in_band = with_more_power(stations, study.goal.demands.bands[band].power_offset_db)
    found = study.survey_of(band)
    if found is None:
        return in_band
    return [_deepened(study, found, each) if number in found.sources else each for number, each in enumerate(in_band)]


def _deepened(study: Study, found: BandSurvey, station: Station) -> Station:
    """The station with so much more power that paths are looked for down to its shadow. That changes no gain."""
    depth_db = study.bands[found.band].weakest_dbm - (found.survey.level_dbm.min() - SHADOW_DB)
    return replace(station, power_dbm=station.power_dbm + max(depth_db, 0))


def band_maps(study: Study, band: int, stations: Sequence[Station], gain_db: np.ndarray) -> BandMaps:
    """A band's maps, from the stations' gains at the points that the grid traces."""
    grid = study.receivers
    error_db = study.goal.prediction_error_db
    stations = with_more_power(stations, study.goal.demands.bands[band].power_offset_db)
    received_dbm = as_received(gain_db, grid, stations)
    found = study.survey_of(band)
    if found is None or not found.sources:
        return BandMaps(received_dbm, np.broadcast_to(np.float32(error_db), received_dbm.shape))

    is_used, warnings = _usable(study, found.survey)
    readings, devices_db = _levelled_readings(found, _traced_levels(study, found), is_used)
    fit = ResidualFit.of(list(readings.values()), outdoor=study.scene.outdoor)
    uncertainty_db = np.full(received_dbm.shape, error_db, dtype=np.float32)
    offsets_db = {}
    for number, own in readings.items():
        correction = Correction(own, fit)
        surveyed_dbm = found.survey.stations[found.sources[number]].power_dbm
        level_dbm, deviation_db = correction.apply(grid.traced, gain_db[number] + surveyed_dbm, error_db)
        corrected_db = (level_dbm - surveyed_dbm)[None]
        received_dbm[number] = as_received(corrected_db, grid, [stations[number]])[0]
        uncertainty_db[number] = _at_receivers(grid, deviation_db, corrected_db, error_db)
        if correction.offset_db is not None:
            offsets_db[stations[number].name] = round(correction.offset_db, 2)

    points = np.unique(np.vstack([np.zeros((0, 3)), *(each.points for each in readings.values())]), axis=0)
    row = CorrectionRow(
        frequency=study.bands[band].frequency,
        stations=[stations[number].name for number in readings],
        readings=sum(len(each.points) for each in readings.values()),
        points=len(points),
        deviation_db=round(fit.covariance.deviation_db, 2),
        range_m=round(fit.covariance.range_m, 2),
        nugget_db=round(fit.nugget_db, 2),
        shadowing_kept=round(1 + fit.slope, 2),
        offsets_db=offsets_db,
        devices_db={name: round(offset_db, 2) for name, offset_db in devices_db.items()},
    )
    return BandMaps(received_dbm, uncertainty_db, row, points, [*warnings, *_shadow_warnings(list(readings.values()))])


def _traced_levels(study: Study, found: BandSurvey) -> np.ndarray:
    """Each reading's traced level. It is NaN for a transmitter that is none of the stations."""
    survey = found.survey
    traced_dbm = np.full(len(survey.source), np.nan)
    for source in set(found.sources.values()):
        sender = survey.stations[source]
        own = survey.source == source
        gain_db = study.tracers[found.band].path_gain([_deepened(study, found, sender)], survey.points[own])[0]
        traced_dbm[own] = gain_db + sender.power_dbm
    return traced_dbm


def _levelled_readings(
    found: BandSurvey, traced_dbm: np.ndarray, is_used: np.ndarray
) -> tuple[dict[int, TransmitterReadings], dict[str, float]]:
    """The readings of each station that was heard, as the average device would have them, and each device's offset."""
    survey = found.survey
    heard = set(survey.source[is_used & ~survey.censored].tolist())
    sources = {number: source for number, source in found.sources.items() if source in heard}
    is_lit = np.zeros(len(is_used), dtype=bool)
    for source in sources.values():
        is_lit[is_used & (survey.source == source)] = _readings_of(survey, source, traced_dbm, is_used).is_lit
    survey, devices_db = levelled(survey, np.where(is_lit, traced_dbm, np.nan))
    return {number: _readings_of(survey, source, traced_dbm, is_used) for number, source in sources.items()}, devices_db


def _readings_of(survey: Survey, source: int, traced_dbm: np.ndarray, is_used: np.ndarray) -> TransmitterReadings:
    own = is_used & (survey.source == source)
    return TransmitterReadings(
        position=survey.stations[source].position,
        points=survey.points[own],
        level_dbm=survey.level_dbm[own],
        censored=survey.censored[own],
        traced_dbm=traced_dbm[own],
        weakest_dbm=float(survey.level_dbm.min()),
    )


def _usable(study: Study, survey: Survey) -> tuple[np.ndarray, list[str]]:
    """Whether each reading can be used. With an entry loss nothing is traced inside a hollow building."""
    if study.receivers.entries is None:
        return np.ones(len(survey.source), dtype=bool), []
    heights = study.scene.ground_model.heights(survey.points[:, :2])
    is_inside = heights.built & (heights.layers <= 1) & (survey.points[:, 2] < heights.top)
    warning = (
        f"Left out {is_inside.sum():,} of the survey's readings, for lying inside buildings: levels there follow from "
        "those outside and entry_loss_db."
    )
    return ~is_inside, [warning] if is_inside.any() else []


def _at_receivers(grid: Grid, deviation_db: np.ndarray, gain_db: np.ndarray, error_db: float) -> np.ndarray:
    """The deviations at the receivers, from those at the traced points. An entry loss wasn't measured."""
    found = grid.at_receivers(deviation_db[None], gain_db)[0]
    if grid.entries is None:
        return np.asarray(found)
    is_inside = np.diff(grid.entries.first, append=len(grid.entries.probe)) > 1
    return np.where(is_inside, np.maximum(found, error_db), found)


def _shadow_warnings(readings: Sequence[TransmitterReadings]) -> list[str]:
    count = sum(int(each.is_shadowed.sum()) for each in readings)
    warning = (
        f"The trace finds next to no signal at {count:,} of the survey's readings. Those fill in the map "
        "only close by. Check the model's materials and the transmitters' places."
    )
    return [warning] if count else []

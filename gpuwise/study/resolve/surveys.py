"""A prediction's survey: its readings in each band, and the stations that they are of."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.core.names import distinct_names, list_names
from gpuwise.radio.frequency import describe
from gpuwise.radio.station import Station, with_more_power
from gpuwise.result.corrections import SurveyedBand, TransmitterRow
from gpuwise.scene.scene import Scene
from gpuwise.study.request.plan import Equipment, Existing, Plan
from gpuwise.study.request.sources import Request
from gpuwise.study.resolve.radio import Radio
from gpuwise.study.study import BandSurvey, named
from gpuwise.survey.matching import AIM_KEYS, is_in_place, match_stations
from gpuwise.survey.survey import Survey, read_survey

log = logging.getLogger(__name__)

# Frequencies within this share of each other are of one band. Free space differs by under 1 dB over it.
_SAME_BAND = 0.1


@dataclass(frozen=True)
class _BandReading:
    """The survey as it was read for a band, and the transmitters that an earlier result `remembers` there."""

    band: int
    survey: Survey
    remembers: Mapping[str, Station]
    stated: list[tuple[str, ...]]


def resolve_survey(request: Request, scene: Scene, bands: Sequence[Radio]) -> tuple[Request, tuple[BandSurvey, ...]]:
    """Read the plan's survey. The request gains the warnings, and the survey's transmitters if it has no stations."""
    plan = request.plan
    if plan.survey is None:
        return request, ()
    if request.is_search:
        warning = (
            "The survey isn't used, because a search goes by the trace alone, for existing stations too. To correct "
            "their maps, run predict on the result with --survey."
        )
        return replace(
            request, plan=plan.model_copy(update={"survey": None}), warnings=(*request.warnings, warning)
        ), ()
    readings, warnings = _read_bands(request, scene, bands)
    if not (plan.stations or plan.existing):
        plan = plan.model_copy(update={"existing": _as_existing(readings, bands[0], scene)})
        log.info(
            "Using the survey's transmitters as the stations: %s.", list_names(each.name for each in plan.existing)
        )
    surveys = []
    for reading in readings:
        surveys.append(_band_survey(reading, _stations_in(plan, bands, reading.band), bands[reading.band], scene))
        warnings += _warnings_about(surveys[-1], plan, bands, scene)
    return replace(request, plan=plan, warnings=(*request.warnings, *warnings)), tuple(surveys)


def _stations_in(plan: Plan, bands: Sequence[Radio], band: int) -> Sequence[Station]:
    """The plan's stations, with the names that a result gives them and their powers in a band."""
    listed = [bands[0].station(each, each.position) for each in plan.existing]
    listed += [bands[0].station(each, each.position) for each in plan.new_stations]
    return with_more_power(named(listed), bands[band].power_dbm - bands[0].power_dbm)


def _read_bands(request: Request, scene: Scene, bands: Sequence[Radio]) -> tuple[list[_BandReading], list[str]]:
    """The readings in each band that has any, and a warning for each other band.

    A file that doesn't tell its bands apart reads the same in all. It is then of the band that it first corrected.
    """
    plan = request.plan
    home = request.surveyed[0].frequency if request.surveyed else bands[0].frequency
    found: list[_BandReading] = []
    faults: dict[str, InputError] = {}
    for number, radio in enumerate(bands):
        try:
            reading = _read_band(request, scene, bands, number, radio.frequency)
            others = [each.survey for each in found]
            if not others and not _is_near(radio.frequency, home):
                others = _readable(request, scene, bands, number, home)
            if any(np.array_equal(reading.survey.level_dbm, other.level_dbm) for other in others):
                raise InputError(
                    f"{plan.survey}: it is taken to be at {describe(home)}, not {describe(radio.frequency)}. "
                    "Give it a column of frequencies, or run the model afresh."
                )
            found.append(reading)
        except InputError as error:
            faults[radio.name] = error
    if not found:
        raise faults[bands[0].name]
    warnings = [f"The survey doesn't correct the band {name}. {error}" for name, error in faults.items()]
    if plan.frequency is None and not plan.bands:
        warnings.append(f"No frequency was given, so the survey is taken to be at {describe(home)}. Pass --frequency.")
    return found, warnings


def _is_near(frequency: float, other: float) -> bool:
    return abs(frequency / other - 1) <= _SAME_BAND


def _readable(request: Request, scene: Scene, bands: Sequence[Radio], band: int, frequency: float) -> list[Survey]:
    """The survey at a frequency, or nothing if it has no readings there."""
    try:
        return [_read_band(request, scene, bands, band, frequency).survey]
    except InputError:
        return []


def _read_band(request: Request, scene: Scene, bands: Sequence[Radio], band: int, frequency: float) -> _BandReading:
    earlier = min(request.surveyed, key=lambda each: abs(each.frequency - frequency), default=None)
    rows = earlier.transmitters if earlier and _is_near(frequency, earlier.frequency) else []
    remembers = {row.name: Station(**row.model_dump()) for row in rows}
    known = {station.name: station for station in _stations_in(request.plan, bands, band)} | remembers
    template = bands[band].station(Equipment())
    survey = read_survey(Path(str(request.plan.survey)), known, template, None, scene=scene, frequency=frequency)
    remembers = {
        each.name: remembers[each.name]
        for each in survey.stations
        if each.name in remembers and is_in_place(each, remembers[each.name], outdoor=scene.outdoor)
    }
    # The reader fills in what the file leaves out, so only a column that changed something was there.
    in_file = tuple(
        key
        for key in AIM_KEYS
        if any(getattr(each, key) != getattr(known.get(each.name, template), key) for each in survey.stations)
    )
    return _BandReading(
        band,
        replace(survey, stations=[remembers.get(each.name, each) for each in survey.stations]),
        remembers,
        [AIM_KEYS if each.name in remembers else in_file for each in survey.stations],
    )


def _as_existing(readings: Sequence[_BandReading], radio: Radio, scene: Scene) -> list[Existing]:
    """The transmitters of the first band that has any, and those of the others that stand elsewhere."""
    found: list[Station] = []
    for reading in readings:
        found += [
            each
            for each in reading.survey.stations
            if not any(is_in_place(each, other, outdoor=scene.outdoor) for other in found)
        ]
    return [
        Existing(
            name=name,
            position=np.round(each.position, 3).tolist(),
            antenna=None if each.antenna == radio.antenna else each.antenna,
            azimuth=each.azimuth,
            tilt=each.tilt,
        )
        for each, name in zip(found, distinct_names(each.name for each in found), strict=True)
    ]


def _band_survey(reading: _BandReading, stations: Sequence[Station], radio: Radio, scene: Scene) -> BandSurvey:
    """Pair the stations with the transmitters. A transmitter is traced as its station, at the power that it had."""
    survey = reading.survey
    pairs = match_stations(stations, survey.stations, reading.stated, outdoor=scene.outdoor)
    senders = list(survey.stations)
    described = dict(reading.remembers)
    for number, other in pairs.items():
        name = senders[other].name
        surveyed = described.setdefault(name, replace(stations[number], name=name))
        senders[other] = replace(stations[number], power_dbm=surveyed.power_dbm, name=name)
    heard = set(survey.source[~survey.censored].tolist())
    return BandSurvey(
        band=reading.band,
        survey=replace(survey, stations=senders, level_dbm=survey.level_dbm + (radio.rsrp_offset_db * survey.is_rsrp)),
        sources={number: other for number, other in sorted(pairs.items()) if other in heard},
        surveyed=SurveyedBand(
            frequency=radio.frequency, transmitters=[TransmitterRow(**vars(each)) for each in described.values()]
        ),
    )


def _warnings_about(found: BandSurvey, plan: Plan, bands: Sequence[Radio], scene: Scene) -> list[str]:
    """Say which stations aren't corrected and why, and whose readings go unused."""
    survey = found.survey
    where = f" in {bands[found.band].name}" if len(bands) > 1 else ""
    stations = _stations_in(plan, bands, found.band)
    unused = [number for number in range(len(survey.stations)) if number not in found.sources.values()]
    by_reason: dict[str, list[str]] = {}
    for number, station in enumerate(stations):
        if number not in found.sources:
            by_reason.setdefault(_why_not(station, survey, unused, scene), []).append(station.name)
    warnings = [
        f"The survey doesn't correct {list_names(names)}{where}: {reason}. Such a station keeps its traced levels at "
        f"the plan's power, with an uncertainty of {plan.prediction_error_db:g} dB."
        for reason, names in by_reason.items()
    ]
    names = {station.name for station in stations}
    if strangers := [survey.stations[number].name for number in unused if survey.stations[number].name not in names]:
        warnings.append(f"The survey's readings of {list_names(strangers)}{where} aren't used: no station is the same.")
    return warnings


def _why_not(station: Station, survey: Survey, unused: Sequence[int], scene: Scene) -> str:
    here = [number for number in unused if is_in_place(station, survey.stations[number], outdoor=scene.outdoor)]
    namesakes = [number for number in unused if survey.stations[number].name == station.name]
    if not here:
        return "moved from the surveyed place" if namesakes else "not surveyed"
    if survey.censored[np.isin(survey.source, here)].all():
        return "never heard"
    if len(here) == 1 or set(here) & set(namesakes):
        return "surveyed with another antenna or aim, or under another station's name"
    return "several transmitters stand there, so give it the name of its own"

"""A finished plan's record: its figures, its verdict, and all that a report draws."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

import gpuwise
from gpuwise.geometry.georeference import NORTH_UP, to_degrees
from gpuwise.geometry.shapes import polygons
from gpuwise.placement.problem import Outcome
from gpuwise.placement.search.pool import Step
from gpuwise.placement.zone_index import NamedPrism
from gpuwise.radio.station import Station
from gpuwise.result.building import floors_in_use, pack_building
from gpuwise.result.record import (
    Arrays,
    DrawingFrame,
    FloorRow,
    MaterialRow,
    Record,
    StationRow,
    StepRow,
    Summary,
    ZoneRow,
)
from gpuwise.result.robustness import Robustness
from gpuwise.result.rooms import pack_rooms
from gpuwise.result.underlays import pack_underlays
from gpuwise.scene.section import section
from gpuwise.study.assessment.assumptions import tail_share_of, wall_guess_of
from gpuwise.study.assessment.band_rows import band_rows, check_rows
from gpuwise.study.assessment.holes import largest_holes
from gpuwise.study.assessment.maps import Maps
from gpuwise.study.assessment.requirements import requirements_of
from gpuwise.study.study import Study

log = logging.getLogger(__name__)

# A result keeps this many of the search's last improvements, and about as many of those before.
_STEPS_KEPT = 200


def assess(study: Study, maps: Maps, robustness: Robustness, *, placed: bool = False) -> Record:
    """The record of some stations' maps.

    With `placed`, a search has put the new stations where they may be, so only the existing ones' places are checked.
    """
    scene = study.scene
    goal = study.goal
    covered = maps.received_dbm[0].max(axis=0) >= study.radio.threshold_dbm
    served = maps.evaluation.served
    requirements = requirements_of(study, maps)
    warnings = _warnings_about(study, maps.stations[: len(study.existing)] if placed else maps.stations)
    for warning in maps.warnings:
        log.warning("%s", warning)
    place = scene.georeference
    summary = Summary(
        version=gpuwise.__version__,
        coverage=goal.demands.share(covered),
        receivers=len(study.receivers.points),
        stations=_station_rows(study, maps),
        backend=study.tracer.backend,
        backend_reason=study.tracer.backend_reason,
        objective=goal.name,
        score=maps.score,
        success=all(each.met for each in requirements),
        requirements=requirements,
        robustness=robustness,
        wall_guess=wall_guess_of(study, maps),
        tail=tail_share_of(study, maps),
        corrections=[each.row for each in maps.bands if each.row],
        surveyed=[each.surveyed for each in study.surveys],
        floors=_floor_rows(study, covered),
        cad_frames=_cad_frames(study),
        holes=largest_holes(study.receivers, ~served & goal.demands.counted) if study.is_grid else [],
        bands=band_rows(study, maps),
        checks=check_rows(study, maps),
        zones=[_zone_row(kind, prism) for kind, prism in study.rules.zones],
        materials=[MaterialRow(**use._asdict()) for use in scene.materials],
        notes=list(scene.notes),
        warnings=[*scene.warnings, *study.provenance.warnings, *warnings, *maps.warnings],
        outdoor=scene.outdoor,
        origin=(place.longitude, place.latitude) if place else None,
        to_map=place.to_map if place else NORTH_UP,
        plan=dict(study.provenance.resolved),
        written=dict(study.provenance.written),
        files={str(path): known for path, known in study.provenance.files.items()},
    )
    arrays = _arrays(study, maps, summary.floors)
    if scene.outdoor:
        return Record(summary, arrays)
    building = section(scene, floors_in_use(summary), study.environment.walls, study.radio.frequency)
    return Record(summary, replace(arrays, floorplans=pack_building(building)))


def _cad_frames(study: Study) -> list[DrawingFrame]:
    return [
        DrawingFrame(floor=index, unit=storey.unit, offset=storey.offset)
        for index, storey in enumerate(study.scene.drawn_storeys)
        if storey.is_cad
    ]


def _arrays(study: Study, maps: Maps, floors: Sequence[FloorRow]) -> Arrays:
    walls = [study.environment.walls(floor.index)[1] for floor in floors]
    facets = study.scene.surfaces.facets
    underlays = dict(enumerate(study.scene.underlays))
    return Arrays(
        points=study.receivers.points,
        floor=study.receivers.floor.astype(np.int16),
        weights=study.goal.demands.weights.astype(np.float32),
        received_dbm=maps.received_dbm[0],
        sinr_db=maps.evaluation.sinr_db[0].astype(np.float32),
        delay_spread_ns=maps.spread_ns,
        covered=maps.evaluation.served,
        from_tail=maps.from_tail,
        walls=np.concatenate(walls),
        wall_floor=np.repeat([floor.index for floor in floors], [len(each) for each in walls]).astype(np.int16),
        mesh=facets.corners.astype(np.float32),
        mesh_origin=facets.centre,
        failures=np.array(list(maps.evaluation.failures.values())),
        other_signal_dbm=maps.received_dbm[1:].max(axis=1),
        other_sinr_db=maps.evaluation.sinr_db[1:].astype(np.float32),
        **_survey_arrays(study, maps),
        **pack_rooms([room for floor in floors for room in study.environment.rooms(floor.index)]),
        **pack_underlays({floor.index: underlays.get(floor.index) for floor in floors}),
    )


def _survey_arrays(study: Study, maps: Maps) -> dict[str, np.ndarray]:
    """The first band's uncertainty and the points that it comes from, if a survey corrected that band."""
    first = maps.bands[0]
    if not len(first.points):
        return {}
    floors = study.environment.floors_of(first.points).astype(np.int16)
    return {"uncertainty_db": first.uncertainty_db, "survey_points": first.points, "survey_floor": floors}


def _warnings_about(study: Study, stations: Sequence[Station]) -> list[str]:
    warnings = []
    for station in stations:
        if warning := study.environment.warning_about(np.array(station.position)):
            position = ",".join(f"{value:.12g}" for value in station.position)
            warnings.append(f"The station {station.name} at {position} {warning}")
            log.warning("%s", warnings[-1])
    return warnings


def _station_rows(study: Study, maps: Maps) -> list[StationRow]:
    stations = maps.stations
    positions = np.array([station.position for station in stations])
    floors = study.environment.floors_of(positions)
    installations = study.environment.installations(positions)
    place = study.scene.georeference
    degrees = to_degrees(place, positions).round(7).tolist() if place else [(None, None)] * len(stations)
    return [
        StationRow(
            **vars(station),
            **vars(installations[i]),
            floor=int(floors[i]),
            height=round(study.environment.height_over_floor(positions[i]), 3),
            channel=study.radio.channels[maps.evaluation.channels[0, i]],
            clients=round(float(maps.evaluation.clients[i]), 1) if study.goal.demands.clients.any() else None,
            existing=i < len(study.existing),
            longitude=degrees[i][0],
            latitude=degrees[i][1],
        )
        for i, station in enumerate(stations)
    ]


def _floor_rows(study: Study, covered: np.ndarray) -> list[FloorRow]:
    rows = []
    for index in np.unique(study.receivers.floor).tolist():
        weights = study.goal.demands.weights * (study.receivers.floor == index)
        label = study.environment.label(index, study.receivers)
        coverage = float(weights[covered].sum() / weights.sum()) if weights.any() else None
        rows.append(
            FloorRow(index=index, name=label.name, level=label.level, area=round(label.area, 1), coverage=coverage)
        )
    return rows


def _zone_row(kind: str, zone: NamedPrism) -> ZoneRow:
    name, prism = zone
    return ZoneRow(
        name=name,
        kind=kind,
        rings=[np.round(ring.coords, 3).tolist() for ring in shapely.get_rings(polygons(prism.outline))],
        bottom=float(prism.bottom) if np.isfinite(prism.bottom) else None,
        top=float(prism.top) if np.isfinite(prism.top) else None,
    )


def with_search(record: Record, outcome: Outcome, start_score: float, *, is_priced: bool) -> Record:
    """The record with what its search cost and found on the way."""
    summary = record.summary
    sites = outcome.history[-1].sites
    stations = list(summary.stations)
    if is_priced:
        for index, site in enumerate(sites, len(stations) - len(sites)):
            stations[index] = stations[index].model_copy(update={"type": site.station.name, "price": site.kind.price})
    earlier = outcome.history[: -_STEPS_KEPT : max(len(outcome.history) // _STEPS_KEPT, 1)]
    found = {
        "stations": stations,
        "evaluations": outcome.evaluations,
        "traces": outcome.traces,
        "stop_reason": outcome.stop_reason,
        "start_score": start_score,
        "curve": [*outcome.curve, (len(sites), summary.score)],
        "history": [_step_row(step) for step in earlier + outcome.history[-_STEPS_KEPT:]],
    }
    return replace(record, summary=summary.model_copy(update=found))


def _step_row(step: Step) -> StepRow:
    return StepRow(
        evaluations=step.evaluations,
        traces=step.traces,
        score=step.score,
        feasible=step.violation == 0,
        positions=[site.station.position for site in step.sites],
    )

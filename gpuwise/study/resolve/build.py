"""From a request and its scene to a study. Everything that can be checked without tracing is checked here."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.core.files import digest
from gpuwise.radio.frequency import describe
from gpuwise.scene.load import load_scene
from gpuwise.scene.receivers.grid import Grid, choose_floors
from gpuwise.scene.scene import Scene
from gpuwise.service.demands import Demands
from gpuwise.service.objectives import CustomObjective
from gpuwise.study.environments import environment_of
from gpuwise.study.environments.common import Environment
from gpuwise.study.request.plan import BACKUP_SEPARATION, SCENE_KEYS, Plan
from gpuwise.study.request.sites import read_points
from gpuwise.study.request.sources import Request
from gpuwise.study.request.unused import unused_settings
from gpuwise.study.resolve.demands import demands_of
from gpuwise.study.resolve.furnishing import with_materials_furnishing
from gpuwise.study.resolve.kinds import placing_of
from gpuwise.study.resolve.projects import no_radios, project_zones, with_access_points
from gpuwise.study.resolve.radio import Radio, or_default
from gpuwise.study.resolve.surveys import resolve_survey
from gpuwise.study.resolve.thresholds import describe_threshold
from gpuwise.study.resolve.zones import Zones, leakage_zones, resolve_zones
from gpuwise.study.study import Goal, PlacementRules, Provenance, SearchStudy, Study

log = logging.getLogger(__name__)

# A target of up to this many percent is likelier to be a share that was meant as one.
_LIKELY_A_SHARE = 1.0
# Listed points are drawn in at most this many cells across.
_MOST_CELLS_ACROSS = 1000


def scene_of(plan: Plan) -> Scene:
    return load_scene(plan.model, **plan.model_dump(include=SCENE_KEYS - {"model"}))


def check_request(request: Request) -> None:
    """Refuse what can be seen to be wrong before the model is loaded."""
    plan = request.plan
    if request.is_search:
        plan.check_optimizable()
    else:
        plan.check_predictable()
    if plan.objective == "custom" and request.function is None:
        raise InputError("this plan's objective was a Python function. Pass it again as objective, or choose another.")
    if plan.target is not None and plan.target <= _LIKELY_A_SHARE and plan.objective != "custom":
        raise InputError(f"the target is {plan.target:g}, in percent. Is {100 * plan.target:g} meant? Give that.")
    for name in (*plan.model, plan.elevation or "", *map(str, plan.named_files())):
        _check_storable(name)


def _check_storable(name: str) -> None:
    try:
        name.encode()
    except UnicodeEncodeError:
        shown = name.encode(errors="replace").decode()
        raise InputError(f"{shown}: its path isn't UTF-8, so a result couldn't name it. Rename it.") from None


def resolve(request: Request, scene: Scene) -> Study:
    """The study of a prediction."""
    return _resolve(with_access_points(request, scene), scene)


def _resolve(request: Request, scene: Scene) -> Study:
    request = with_materials_furnishing(request, scene)
    plan = request.plan
    if not (request.is_search or plan.stations or plan.existing or plan.survey):
        raise InputError(no_radios(scene, plan))
    environment = environment_of(scene, plan)
    bands = Radio.bands(plan, environment.defaults)
    request, surveys = resolve_survey(request, scene, bands)
    plan = request.plan
    radio = bands[0]
    height = or_default(plan.receiver_height, environment.defaults.receiver_height)
    receivers = _receivers(plan, scene, environment, height)
    zones = [*project_zones(scene, environment, plan), *resolve_zones(scene, environment, plan.zones)]
    rules = _rules(request, zones, environment, receivers.spacing, height)
    resolved = radio.plan_keys | {"spacing": receivers.spacing, "receiver_height": height}
    resolved |= {"min_separation": rules.separation} if rules.separation else {}
    study = Study(
        scene=scene,
        environment=environment,
        bands=bands,
        receivers=receivers,
        is_grid=plan.points is None,
        goal=_goal(request, demands_of(plan, bands, receivers, zones)),
        rules=rules,
        existing=tuple(radio.station(each, each.position) for each in plan.existing),
        given=tuple(radio.station(each, each.position) for each in plan.new_stations if each.position),
        provenance=_provenance(request, scene, resolved, unused_settings(request, environment, radio)),
        surveys=surveys,
    )
    _log_settings(study, plan, height)
    return study


def resolve_search(request: Request, scene: Scene) -> SearchStudy:
    """The study of a search."""
    request = with_access_points(request, scene)
    study = _resolve(request, scene)
    return SearchStudy(**vars(study), placing=placing_of(request.plan, study))


def _receivers(plan: Plan, scene: Scene, environment: Environment, height: float) -> Grid:
    spacing = or_default(plan.spacing, environment.defaults.spacing)
    if plan.points is None:
        return environment.receivers(spacing, height)
    if not scene.outdoor:
        choose_floors(scene, None)  # Results are given by floor, so there must be one.
    points = read_points(Path(plan.points), scene) if isinstance(plan.points, str) else np.array(plan.points)
    spacing = max(spacing, float(np.ptp(points[:, :2], axis=0).max()) / _MOST_CELLS_ACROSS)
    return Grid(spacing, points, environment.floors_of(points))


def _rules(request: Request, zones: Zones, environment: Environment, spacing: float, height: float) -> PlacementRules:
    plan = request.plan
    return PlacementRules(
        zones=tuple((zone.kind, prism) for zone, prism in zones),
        leakage=tuple(leakage_zones(zones, environment, spacing, height)),
        separation=or_default(plan.min_separation, BACKUP_SEPARATION if plan.wants_second_station else 0.0),
        separation_was_asked=plan.min_separation is not None,
    )


def _goal(request: Request, demands: Demands) -> Goal:
    plan = request.plan
    return Goal(
        name=plan.objective,
        custom=CustomObjective(request.function) if request.function else None,
        demands=demands,
        target=-math.inf if plan.target is None else plan.target / 100,
        prediction_error_db=plan.prediction_error_db,
    )


def _provenance(request: Request, scene: Scene, resolved: dict[str, Any], warnings: list[str]) -> Provenance:
    plan = request.plan
    # The materials go in whole, so that the result runs again without their file.
    materials = {"materials": scene.options["materials"]} if plan.materials else {}
    named = plan.model_copy(update={"materials": None}).named_files()
    # A band keeps only its own keys, so that it goes on taking the others from the plan.
    bands = {"bands": [band.model_dump(mode="json", exclude_unset=True, exclude_none=True) for band in plan.bands]}
    return Provenance(
        written=request.written,
        resolved=plan.model_dump(mode="json", exclude_none=True) | resolved | materials | bands,
        files={**scene.files, **{path: digest(path) for path in named}},
        warnings=(*request.warnings, *warnings),
    )


def _log_settings(study: Study, plan: Plan, height: float) -> None:
    powers = [study.radio.station(each).power_dbm for each in plan.equipment]
    furnished = ", furnished" if plan.furnished and not study.scene.outdoor else ""
    for band, demands in zip(study.bands, study.goal.demands.bands, strict=True):
        lowest = min(powers) + demands.power_offset_db
        highest = max(powers) + demands.power_offset_db
        power = f"{lowest:g}" if lowest == highest else f"{lowest:g} to {highest:g}"
        threshold = describe_threshold(band, with_rsrp=study.environment.is_cellular)
        log.info("%s, %s dBm, a threshold of %s%s.", describe(band.frequency), power, threshold, furnished)
    layout = f"{study.receivers.spacing:g} m apart and {height:g} m high" if study.is_grid else "as listed"
    log.info("%d receivers, %s.", len(study.receivers.points), layout)
    for warning in study.provenance.warnings:
        log.warning("%s", warning)

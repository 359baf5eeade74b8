"""Calibration, step by step: read the survey, fit, and judge the fit on points that it never saw."""

import itertools
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from gpuwise.calibration.cross_validation import FOLDS, left_out_levels, link_errors
from gpuwise.calibration.distance_law import law_levels
from gpuwise.calibration.findings import AFTER, BEFORE, LAW, Calibration, FittedMaterial
from gpuwise.calibration.indoors import IndoorFitter
from gpuwise.calibration.links import SurveyLinks
from gpuwise.calibration.outdoors import OutdoorFitter
from gpuwise.calibration.regression import fit_offsets
from gpuwise.calibration.saved_materials import materials_table
from gpuwise.calibration.transfer import Transfer, choose
from gpuwise.calibration.walls import Fit, WallMaterial, WallUnknowns, walls_of
from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike
from gpuwise.scene.scene import Scene
from gpuwise.study.environments import environment_of
from gpuwise.study.request.keywords import CalibrationSettings
from gpuwise.study.request.plan import Equipment, Plan
from gpuwise.study.request.sources import Source, read_request
from gpuwise.study.resolve.build import scene_of
from gpuwise.study.resolve.furnishing import with_materials_furnishing
from gpuwise.study.resolve.projects import with_access_points
from gpuwise.study.resolve.radio import Radio
from gpuwise.survey.survey import Survey, read_survey
from gpuwise.survey.unheard import with_missing_links

log = logging.getLogger(__name__)

# From the rows that it may see, to what it finds, and how that does on other transmitters.
Fitter = Callable[[np.ndarray], tuple[Fit, Transfer]]


def calibrate(
    source: Source,
    survey: PathLike,
    *,
    noise_floor_dbm: float | None = None,
    count_missing: bool = False,
    progress: Callable[[float], None] | None = None,
    **settings: Unpack[CalibrationSettings],
) -> Calibration:
    """Fit an offset for each transmitter and device, and each material's loss and permittivity, to a survey's CSV file.

    Outdoors it also fits the scattering share and the clutter. `source` and `settings` are those of `predict`.
    Readings at or under `noise_floor_dbm`, which is otherwise detected, count only as upper bounds. If it is
    given, so do rows that say "not heard". With `count_missing`, so does a transmitter with no row at a surveyed point.
    """
    if noise_floor_dbm is not None and not np.isfinite(noise_floor_dbm):
        raise InputError(f"the noise floor is {noise_floor_dbm}. Give it in dBm, such as -100.")
    request = read_request(source, settings, is_search=False)
    scene = source if isinstance(source, Scene) else scene_of(request.plan)
    request = with_materials_furnishing(request, scene)
    plan = with_access_points(request, scene).plan.model_copy(update={"frequency": request.plan.frequency})
    environment = environment_of(scene, plan)
    radio = Radio.of(plan, environment.defaults)
    data = _read_survey(Path(survey), plan, radio, scene, noise_floor_dbm)
    data = with_missing_links(data) if count_missing else data
    links = SurveyLinks.of(radio, scene, data)
    floors_crossed = np.abs(environment.floors_of(links.senders) - environment.floors_of(data.points))

    walls = walls_of(scene, radio.frequency)
    unfitted = links.gains()
    fitter = _with_progress(_fitter(links, walls, unfitted), progress)
    predictions = _left_out_predictions(links, fitter, unfitted, floors_crossed)
    fit, transfer = fitter(np.ones(len(data.source), dtype=bool))

    rsrp_offset_db = radio.rsrp_offset_db if data.is_rsrp else None
    found = Calibration(
        materials=_fitted_materials(walls, fit),
        offsets_dbm=_offsets_dbm(data, fit, rsrp_offset_db or 0),
        errors=link_errors(data, predictions, same_floor=floors_crossed == 0),
        noise_floor_dbm=data.noise_floor_dbm,
        materials_table=materials_table(scene, walls, fit, radio),
        rsrp_offset_db=rsrp_offset_db,
        device_offsets_db=dict(zip(data.devices, fit.regression.device_offsets.tolist(), strict=True)),
        _transfer=transfer,
        _fitted_dbm=fit.regression.signal(data, fit.gains),
        _survey=data,
        _predictions=predictions,
        _frequency=radio.frequency,
        _inputs=(Path(survey), *scene.files, *plan.named_files()),
    )
    if found.law_is_better or not transfer.share:
        log.warning("%s", found.verdict)
    return found


def _read_survey(path: Path, plan: Plan, radio: Radio, scene: Scene, noise_floor_dbm: float | None) -> Survey:
    if plan.frequency is None:
        gigahertz = radio.frequency / 1e9
        log.warning("No frequency was given, so the survey is taken to be at %g GHz. Pass --frequency.", gigahertz)
    template = radio.station(Equipment())
    known = radio.named_stations(plan)
    return read_survey(path, known, template, noise_floor_dbm, scene=scene, frequency=radio.frequency)


def _fitter(links: SurveyLinks, walls: Sequence[WallMaterial], unfitted: np.ndarray) -> Fitter:
    unknowns = WallUnknowns([wall for wall in walls if not wall.opaque])
    solver = OutdoorFitter(links, unknowns, walls) if links.scene.outdoor else IndoorFitter(links, unknowns)

    def fit(rows: np.ndarray) -> tuple[Fit, Transfer]:
        solution, transfer = choose(links.survey, rows, solver.solve(rows), unfitted)
        if transfer.share:
            return solution.traced(transfer.share * solution.coefficients), transfer
        offsets = fit_offsets(links.survey, rows, unfitted)
        return Fit(gains=unfitted, regression=offsets, materials=[], uncertainty_db={}), transfer

    return fit


def _with_progress(fitter: Fitter, progress: Callable[[float], None] | None) -> Fitter:
    """The fitter, with a call of `progress` after each fit. There is one for each fold, and one to all the rows."""
    done = itertools.count(1)

    def fit(rows: np.ndarray) -> tuple[Fit, Transfer]:
        found = fitter(rows)
        if progress:
            progress(next(done) / (FOLDS + 1))
        return found

    return fit


def _left_out_predictions(
    links: SurveyLinks, fitter: Fitter, unfitted: np.ndarray, floors_crossed: np.ndarray
) -> dict[str, np.ndarray]:
    """Each link's level before and after a fit, and by a log-distance law, from fits that never saw it."""
    survey = links.survey

    def before(rows: np.ndarray) -> np.ndarray:
        return fit_offsets(survey, rows, unfitted).levels(survey, unfitted)

    def after(rows: np.ndarray) -> np.ndarray:
        fit, _ = fitter(rows)
        return fit.regression.levels(survey, fit.gains)

    def law(rows: np.ndarray) -> np.ndarray:
        return law_levels(links, floors_crossed, rows)

    return {name: left_out_levels(survey, method) for name, method in ((BEFORE, before), (AFTER, after), (LAW, law))}


def _fitted_materials(walls: Sequence[WallMaterial], fit: Fit) -> list[FittedMaterial]:
    tuned = {material.name: material for material in fit.materials}
    return [
        FittedMaterial(
            name=wall.material.name,
            thickness=wall.thickness,
            loss_before_db=wall.loss_db(),
            loss_db=wall.loss_db(tuned.get(wall.material.name)),
            uncertainty_db=fit.uncertainty_db.get(wall.material.name),
        )
        for wall in walls
    ]


def _offsets_dbm(survey: Survey, fit: Fit, to_carrier_db: float) -> dict[str, float]:
    offsets = zip(survey.stations, fit.regression.offsets.tolist(), strict=True)
    return {station.name: offset + to_carrier_db for station, offset in offsets if np.isfinite(offset)}

"""Predicting and optimising."""

from collections.abc import Callable
from typing import Unpack

from gpuwise.scene.scene import Scene
from gpuwise.study.assessment.assess import assess
from gpuwise.study.assessment.maps import trace_maps
from gpuwise.study.assessment.robustness import is_cheap_to_misplace, robustness_of
from gpuwise.study.optimize.run import run_search
from gpuwise.study.request.keywords import Settings, Stations
from gpuwise.study.request.sources import Request, Source, read_request
from gpuwise.study.resolve.build import check_request, resolve, resolve_search, scene_of
from gpuwise.study.result import Result
from gpuwise.study.study import SearchStudy, Study

Progress = Callable[[float], None] | None


def predict(
    source: Source, stations: Stations | None = None, *, progress: Progress = None, **settings: Unpack[Settings]
) -> Result:
    """The coverage of given stations: positions, or `Station`s.

    `source` is a scene, model files, a plan file or an earlier result's folder. `settings` are a plan's keys, and
    override the plan's; `points` takes the place of the grid, and the readings in a `survey` correct the maps.
    `progress` is called now and then with the fraction done.
    """
    return run(study_of(source, read_request(source, {**settings, "stations": stations}, is_search=False)), progress)


def optimize(
    source: Source, stations: int | Stations | None = None, *, progress: Progress = None, **settings: Unpack[Settings]
) -> Result:
    """The best places for `stations`, a count or a list to start from; or the fewest that reach `target` percent.

    The arguments are those of `predict`. `objective` may be a function of the (S, R) received powers in dBm, to be
    maximised. A missed target or constraint raises nothing: see `Result.success`.
    """
    return run(study_of(source, read_request(source, {**settings, "stations": stations}, is_search=True)), progress)


def study_of(source: Source, request: Request) -> Study:
    """Check a request, load its scene unless `source` is one, and resolve the two into a study."""
    check_request(request)
    scene = source if isinstance(source, Scene) else scene_of(request.plan)
    return resolve_search(request, scene) if request.is_search else resolve(request, scene)


def run(study: Study, progress: Progress = None) -> Result:
    """Search if the study has stations to place, and otherwise map the given ones."""
    if isinstance(study, SearchStudy):
        return Result(run_search(study, progress))
    maps = trace_maps(study, study.given, progress)
    return Result(assess(study, maps, robustness_of(study, maps, misplace=is_cheap_to_misplace(study, maps))))

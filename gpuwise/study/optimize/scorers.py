"""The scorers of a study's searches."""

from dataclasses import replace

from gpuwise.service.demands import Demands
from gpuwise.service.scorers import Scorer, scorer_for
from gpuwise.study.study import SearchStudy, Study

# A search is worth doing roughly first if it may take at least this many evaluations.
_WORTH_A_ROUGH_PASS = 100


def scorer_of(study: Study, *, rough: bool) -> Scorer:
    """The study's scorer. A rough one traces at low accuracy, which ranks sites much alike at a third of the cost."""
    return _scorer(study, study.goal.demands, rough=rough)


def scorers_for(study: SearchStudy, demands: Demands, *, budget: int, has_target: bool) -> tuple[Scorer, Scorer | None]:
    """The exact scorer, and a rough one if the search is worth doing roughly first."""
    is_rough_first = (
        study.placing.method == "global"
        and not has_target
        and study.radio.accuracy != "low"
        and budget >= _WORTH_A_ROUGH_PASS
    )
    exact = _scorer(study, demands, rough=False)
    return exact, _scorer(study, demands, rough=True) if is_rough_first else None


def _scorer(study: Study, demands: Demands, *, rough: bool) -> Scorer:
    tracers = study.tracers
    if rough:
        tracers = tuple(
            replace(band, accuracy="low", backend=tracers[0].backend).tracer(study.scene) for band in study.bands
        )
    return scorer_for(tracers, study.receivers, demands, study.goal.custom)

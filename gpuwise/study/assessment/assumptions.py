"""How much of a plan's score rests on what was assumed of the building."""

from dataclasses import replace

from gpuwise.result.assumptions import TailShare, WallGuess
from gpuwise.scene.materials.wall_guess import rests_on_a_guess, with_other_guess
from gpuwise.service.margins import Evaluation
from gpuwise.study.assessment.maps import Maps
from gpuwise.study.study import Study


def wall_guess_of(study: Study, maps: Maps) -> WallGuess | None:
    """The plan's score with light walls and with masonry, which takes another trace. A survey overrules the guess."""
    if maps.is_corrected or not rests_on_a_guess(study.scene):
        return None
    other = replace(study, scene=with_other_guess(study.scene))
    scores = {
        study.scene.unnamed_walls: maps.evaluation.score,
        other.scene.unnamed_walls: Evaluation(
            study.goal.demands, other.trace_received(maps.stations), maps.stations
        ).score,
    }
    return WallGuess(walls=study.scene.unnamed_walls, light_score=scores["light"], masonry_score=scores["masonry"])


def tail_share_of(study: Study, maps: Maps) -> TailShare | None:
    if not study.tracer.is_furnished:
        return None
    share = study.goal.demands.share
    return TailShare(share=share(maps.from_tail), served=share(maps.from_tail & maps.evaluation.served))

"""A study: what the user wrote, resolved once against the scene. Nothing in it is optional."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.placement.constraints import Constraints, Leakage
from gpuwise.placement.variables import StationKind
from gpuwise.placement.zone_index import NamedPrism
from gpuwise.radio.station import Station
from gpuwise.result.corrections import SurveyedBand
from gpuwise.scene.receivers.grid import Grid
from gpuwise.scene.scene import Scene
from gpuwise.service.demands import Demands
from gpuwise.service.margins import Evaluation
from gpuwise.service.objectives import CustomObjective
from gpuwise.service.received import trace_received
from gpuwise.study.environments.common import Environment
from gpuwise.study.resolve.radio import Radio
from gpuwise.survey.survey import Survey
from gpuwise.trace.level_tracer import LevelTracer


def named(stations: Sequence[Station]) -> list[Station]:
    """The stations under the names that a result gives them."""
    return [replace(each, name=each.name or f"S{number}") for number, each in enumerate(stations, 1)]


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a plan is scored by: the share that meets the `demands`, unless the user has a `custom` objective.

    `target` is the score to reach, from 0 to 1, and minus infinity if none is asked.
    """

    name: str
    custom: CustomObjective | None
    demands: Demands
    target: float
    prediction_error_db: float

    def score(self, evaluation: Evaluation) -> float:
        return self.custom(evaluation.received_dbm) if self.custom else evaluation.score


@dataclass(frozen=True, kw_only=True)
class PlacementRules:
    """Where stations may not be, and what they may not do. `zones` pairs each kind of zone with its prism."""

    zones: tuple[tuple[str, NamedPrism], ...]
    leakage: tuple[Leakage, ...]
    separation: float
    separation_was_asked: bool

    def prisms(self, kind: str) -> list[NamedPrism]:
        return [prism for own, prism in self.zones if own == kind]


@dataclass(frozen=True, kw_only=True)
class Slot:
    """A station to place. Its `start` is empty unless the user gave a position."""

    name: str
    kind: StationKind
    start: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Placing:
    """What a search places: its `slots`, or for a target as few of the `types` as will do.

    `time_limit` may be infinite. `budget_was_asked` is false where `max_evaluations` is no limit.
    """

    slots: tuple[Slot, ...]
    types: tuple[StationKind, ...]
    is_priced: bool
    max_stations: int
    method: str
    seed: int
    starts: int
    restarts: int
    max_evaluations: int
    budget_was_asked: bool
    wants_bound: bool
    time_limit: float


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a result keeps of its question: the plan as `written` and as `resolved`, and the digest of each input."""

    written: Mapping[str, Any]
    resolved: Mapping[str, Any]
    files: Mapping[Path, str]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class BandSurvey:
    """The readings in one of a prediction's bands, as the whole carrier's power.

    `sources` gives each station that is corrected its transmitter, by their numbers. The existing stations come first.
    """

    band: int
    survey: Survey
    sources: Mapping[int, int]
    surveyed: SurveyedBand


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """A question about a scene: its bands, its receivers, what they demand, and the stations that it starts with.

    `given` are the new stations that have a place. `is_grid` is false where the receivers are the user's points.
    """

    scene: Scene
    environment: Environment
    bands: tuple[Radio, ...]
    receivers: Grid
    is_grid: bool
    goal: Goal
    rules: PlacementRules
    existing: tuple[Station, ...]
    given: tuple[Station, ...]
    provenance: Provenance
    surveys: tuple[BandSurvey, ...]

    def survey_of(self, band: int) -> BandSurvey | None:
        return next((each for each in self.surveys if each.band == band), None)

    @property
    def radio(self) -> Radio:
        """The first band, in which stations have their powers and `coverage` is counted."""
        return self.bands[0]

    @cached_property
    def tracers(self) -> tuple[LevelTracer, ...]:
        """A tracer for each band, all on one back end."""
        first = self.radio.tracer(self.scene)
        return first, *(replace(band, backend=first.backend).tracer(self.scene) for band in self.bands[1:])

    @property
    def tracer(self) -> LevelTracer:
        return self.tracers[0]

    def trace_received(self, stations: Sequence[Station]) -> np.ndarray:
        """The stations' full maps: (B, S, R) powers in dBm, for B bands."""
        return trace_received(self.tracers, self.receivers, self.goal.demands.bands, stations)

    @cached_property
    def constraints(self) -> Constraints:
        rules = self.rules
        return Constraints(
            self.tracer, rules.prisms("forbidden"), rules.prisms("allowed"), rules.leakage, rules.separation
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchStudy(Study):
    """A study that has stations to place."""

    placing: Placing

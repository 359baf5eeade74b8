"""Every site traced so far. A plan is a list of their numbers; the pool scores plans and keeps the budget."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpuwise.placement.constraints import Constraints
from gpuwise.placement.scorers import Farm, Scorer
from gpuwise.placement.variables import Kind, Site
from gpuwise.radio.station import Station

Plan = list[int]


class Stop(Exception):
    """The search must end now. The argument says why."""


class Step(NamedTuple):
    """A plan that was the best so far, after this many evaluations and traces."""

    evaluations: int
    traces: int
    score: float
    violation: float
    sites: list[Site]


@dataclass
class Pool:
    """`existing` stations are part of every plan. `rank` orders plans by (score, violation, price), highest best."""

    scorer: Scorer
    constraints: Constraints
    existing: Sequence[Station]
    budget: int
    rank: Callable[[float, float, float], tuple[float, ...]]
    deadline: float = np.inf
    progress: Callable[[float], None] | None = None
    farm: Farm | None = None
    # The penalty parameter of Wright's equations 5 and 6, in score for each metre or dB.
    penalty: float = 0.05
    # A score that can't be bettered.
    perfect: float = np.inf
    evaluations: int = 0
    sites: list[Site] = field(default_factory=list)
    history: list[Step] = field(default_factory=list)

    traces: int = 0

    def __post_init__(self) -> None:
        self.start_over(self.scorer, self.farm)

    def start_over(self, scorer: Scorer, farm: Farm | None) -> None:
        """Forget the sites and go on with another scorer, whose scores can't be compared with those so far."""
        self.scorer, self.farm, self.sites = scorer, farm, []
        self._numbers: dict[tuple[Kind, Station], int] = {}
        self._by_kind: dict[Kind, list[int]] = {}
        self._violation, self._position = np.zeros(0), np.zeros((0, 3))
        self._best: tuple[float, ...] = (-np.inf,)
        if self.existing:
            self._trace(self.existing, False)

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def of_kind(self, kind: Kind) -> np.ndarray:
        return np.array(self._by_kind.get(kind, []), dtype=np.int64)

    def add(self, groups: Sequence[Sequence[Site]]) -> list[Plan]:
        """Trace what is new, as one batch, and number the sites. A group with anything new is one evaluation."""
        self._check_time()
        fresh: dict[tuple[Kind, Station], Site] = {}
        spent, out_of_budget = 0, False
        for group in groups:
            new = {
                key: site
                for site in group
                if (key := (site.kind, site.station)) not in self._numbers and key not in fresh
            }
            if new and spent == self.remaining:
                out_of_budget = True
                break
            spent += bool(new)
            fresh |= new
        if fresh:
            self._trace([site.station for site in fresh.values()], True)
        for key, site in fresh.items():
            self._numbers[key] = len(self.sites)
            self._by_kind.setdefault(site.kind, []).append(len(self.sites))
            self.sites.append(site)
        self.evaluations += spent
        if self.progress:
            self.progress(self.evaluations / self.budget)
        if out_of_budget:
            raise Stop("budget")
        return [[self._numbers[site.kind, site.station] for site in group] for group in groups]

    def judge(self, plans: np.ndarray | Sequence[Plan]) -> tuple[np.ndarray, np.ndarray]:
        """The score and the total violation of each of some plans of one size."""
        self._check_time()
        fixed = len(self.existing)
        rows = np.column_stack([np.tile(np.arange(fixed), (len(plans), 1)), np.asarray(plans, dtype=np.int64) + fixed])
        violation = self._violation[rows].sum(axis=1)
        if self.constraints.separation:
            violation += self.constraints.of_pairs(self._position[rows], rows >= fixed)
        return self.scorer.score(rows), violation

    def values(self, plans: np.ndarray | Sequence[Plan]) -> np.ndarray:
        """Scores less the penalty."""
        score, violation = self.judge(plans)
        return score - self.penalty * violation

    def price(self, plan: Plan) -> float:
        return sum(self.sites[site].kind.price for site in plan)

    def offer(self, plan: Plan) -> tuple[float, float]:
        """Keep a plan if it is the best so far. Returns its score and violation."""
        score, violation = (float(column[0]) for column in self.judge([plan]))
        if (rank := self.rank(score, violation, self.price(plan))) > self._best:
            self._best = rank
            self.history.append(Step(self.evaluations, self.traces, score, violation, [self.sites[i] for i in plan]))
        if violation == 0 and score >= self.perfect and len(self.history) > 1:
            raise Stop("nothing left to gain")
        return score, violation

    def _check_time(self) -> None:
        if self.history and time.monotonic() > self.deadline:
            raise Stop("time limit")

    def _trace(self, stations: Sequence[Station], movable: bool) -> None:
        self.traces += len(stations)
        if self.farm:
            self.scorer.extend(self.farm(stations))
        else:
            self.scorer.add(stations)
        self._violation = np.append(
            self._violation, self.constraints.of_each(stations, np.full(len(stations), movable))
        )
        self._position = np.vstack([self._position, [station.position for station in stations]])

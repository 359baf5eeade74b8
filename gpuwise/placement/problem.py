"""What a search is asked, how it is to go about it, and what it answers."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpuwise.core.errors import BackendError
from gpuwise.placement.constraints import Constraints
from gpuwise.placement.convergence import Convergence
from gpuwise.placement.search.pool import Step
from gpuwise.placement.search.robust_tiebreak import Expectation
from gpuwise.placement.stopping import Clock
from gpuwise.placement.variables import Site, StationKind
from gpuwise.radio.station import Station
from gpuwise.service.scorers import RemoteTracer, Scorer

NO_BUDGET = sys.maxsize


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Place stations like those of `start`; or with a `target`, as few of the `types` as reach it.

    A `rough` scorer, if there is one, does most of the search, and `scorer` has the last word.
    """

    scorer: Scorer
    constraints: Constraints
    start: Sequence[Site]
    existing: Sequence[Station] = ()
    target: float | None = None
    types: Sequence[StationKind] = ()
    max_stations: int = 100
    rough: Scorer | None = None
    perfect: float = np.inf

    @property
    def kinds(self) -> list[StationKind]:
        return list(dict.fromkeys([*self.types, *(site.kind for site in self.start)]))

    @property
    def is_tunable(self) -> bool:
        """Whether a simplex would have anything to vary."""
        return any(len(kind.free(region)) for kind in self.kinds for region in kind.regions)


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """How a search goes about its problem, and when it stops.

    `advice` names sites that are worth trying, given the best so far. It is asked once, when those stop improving.
    """

    convergence: Convergence
    max_evaluations: int = NO_BUDGET
    method: str = "global"
    seed: int = 0
    starts: int = 1
    restarts: int = 1
    clock: Clock = field(default_factory=Clock)
    advice: Callable[[Sequence[Site]], list[Site]] | None = None
    expectation: Expectation | None = None
    progress: Callable[[float], None] | None = None
    # For the scorer and for the rough one.
    remotes: tuple[RemoteTracer | None, RemoteTracer | None] = (None, None)


@dataclass(frozen=True)
class Outcome:
    """What a search found, and what it cost.

    `history` begins with the start and ends with the best sites. `curve` holds (count, score) for fewer stations. If
    the search was stopped before it had traced its start, `evaluations` is 0 and the one step's score, 0, is no
    measurement. `stop_reason` is the text of a `StopReason`.
    """

    history: list[Step]
    evaluations: int
    traces: int
    stop_reason: str
    curve: list[tuple[int, float]] = field(default_factory=list)
    fault: BackendError | None = None

"""Why a search ends, and the clock that holds it to its time limit."""

import math
import time
from collections.abc import Iterator
from enum import StrEnum

# The work between two looks at the clock should take about this long, in seconds.
_SECONDS_A_PIECE = 0.2
# A piece is at most this many times the one before, whose speed may have been luck.
_MOST_GROWTH = 4


class StopReason(StrEnum):
    """Why a search ended. The values are stored in results."""

    CONVERGED = "converged"
    BUDGET = "budget"
    PERFECT = "nothing left to gain"
    TIME_LIMIT = "time limit"
    INTERRUPTED = "interrupted"
    BACKEND_FAILED = "back end failed"

    @property
    def is_early(self) -> bool:
        """Whether the search was cut short, so that nothing more may be traced than its result needs."""
        return self in (StopReason.TIME_LIMIT, StopReason.INTERRUPTED, StopReason.BACKEND_FAILED)


class Stop(Exception):
    """The search must end now."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


class Clock:
    """Stops a search `time_limit` seconds from now, or never."""

    def __init__(self, time_limit: float | None = None) -> None:
        self._deadline = time.monotonic() + (time_limit or math.inf)
        self._piece_sizes: dict[str, int] = {}

    def check(self) -> None:
        if time.monotonic() > self._deadline:
            raise Stop(StopReason.TIME_LIMIT)

    def pieces(self, work: str, count: int) -> Iterator[slice]:
        """Split `count` items of a sort of `work` into pieces short enough to stop between.

        The sizes follow the speed of the machine, so results must not depend on them.
        """
        if self._deadline == math.inf and count:
            yield slice(0, count)
            return
        done = 0
        while done < count:
            self.check()
            usual = self._piece_sizes.get(work, 1)
            size = min(usual, count - done)
            started = time.monotonic()
            yield slice(done, done + size)
            fitting = int(size * _SECONDS_A_PIECE / max(time.monotonic() - started, 1e-9))
            self._piece_sizes[work] = max(min(fitting, max(_MOST_GROWTH * size, usual)), 1)
            done += size

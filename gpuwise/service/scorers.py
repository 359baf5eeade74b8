"""A scorer keeps what each traced site delivers, so that a search can score selections of sites without tracing."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from gpuwise.radio.station import Station
from gpuwise.scene.receivers.grid import Grid
from gpuwise.service.demands import Demands
from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.service.host_scorer import HostScorer
from gpuwise.service.objectives import CustomObjective
from gpuwise.trace.level_tracer import LevelTracer

# Traces stations somewhere else, and returns what a scorer's `measure` gives for them there.
RemoteTracer = Callable[[Sequence[Station]], np.ndarray]


class Scorer(Protocol):
    """Scores selections of sites, which are numbered as they are added.

    A `quick` scorer can afford thousands of selections at a time. `full_batch` sites, traced together, keep its device
    busy.
    """

    quick: bool
    full_batch: int

    def add(self, stations: Sequence[Station]) -> None:
        """Trace some stations, and keep them as sites."""

    def clear(self) -> None:
        """Forget every site."""

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        """Trace some stations, and return a row for each, for another scorer's `extend`. It must hold no sites."""

    def extend(self, rows: np.ndarray) -> None:
        """Keep the sites that another scorer has measured."""

    def score(self, selections: np.ndarray) -> np.ndarray:
        """The score of each row of site numbers, in which the existing stations come first."""


def scorer_for(tracers: Sequence[LevelTracer], grid: Grid, demands: Demands, custom: CustomObjective | None) -> Scorer:
    """The device's scorer where it can be used, and otherwise the host's. There is a tracer for each band."""
    # The device traces one point for each receiver. One inside a hollow building takes the best of several.
    if custom or grid.entries is not None or tracers[0].device is None:
        return HostScorer(tracers, grid, demands, custom)
    return DeviceScorer(tracers, grid.points, demands)

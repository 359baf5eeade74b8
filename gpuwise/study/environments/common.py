"""What a study asks of its environment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gpuwise.geometry.prisms import Prism
from gpuwise.placement.convergence import Convergence
from gpuwise.placement.variables import Region
from gpuwise.result.record import WallDistance
from gpuwise.result.rooms import Room
from gpuwise.scene.receivers.grid import Grid
from gpuwise.study.request.sites import ListedSite

Limits = tuple[float, float]


@dataclass(frozen=True)
class Defaults:
    """The values of the plan's keys that depend on the environment."""

    frequency: float
    power_dbm: float
    threshold_dbm: float
    diffraction: bool
    scattering: bool
    spacing: float
    receiver_height: float


@dataclass(frozen=True)
class FloorLabel:
    name: str
    level: float
    area: float


@dataclass(frozen=True)
class Installation:
    """How a station is fixed and found, as a result's stations hold it."""

    mount: str
    room: str | None = None
    drop: float | None = None
    walls: list[WallDistance] = field(default_factory=list)


class Environment(Protocol):
    """All that differs between a building and a campus. Outdoors, the ground counts as floor 0."""

    @property
    def defaults(self) -> Defaults: ...

    @property
    def is_cellular(self) -> bool:
        """Whether planners think of LTE or 5G here, and not of Wi-Fi."""

    @property
    def unused_keys(self) -> Mapping[str, str]:
        """The plan's keys that mean nothing here, each with the reason."""

    def receivers(self, spacing: float, height: float) -> Grid: ...

    def receivers_in(self, zone: Prism, xy: np.ndarray, height: float) -> np.ndarray:
        """(N, 3) points at receiver height over some places in a zone."""

    def span_of(self, floor: int | str) -> Limits:
        """The heights between which a zone on a floor lies."""

    def mounts(self, z: Limits | None, *, z_is_free: bool = False) -> list[Region]:
        """Where stations can be put: between two heights if those are given, or at any if the plan frees z."""

    def height_of(self, site: ListedSite) -> float:
        """The z of a listed site that has none."""

    def search_step(self, spacing: float) -> float:
        """The distance in plan that counts as one to the simplex."""

    @property
    def convergence(self) -> Convergence:
        """How long a search waits for how small a gain, which depends on what a trace costs."""

    @property
    def lattice_sites(self) -> int:
        """How many sites a bound is proved over."""

    def floors_of(self, points: np.ndarray) -> np.ndarray:
        """The floor of each of (N, 3) points."""

    def height_over_floor(self, position: np.ndarray) -> float: ...

    def warning_about(self, position: np.ndarray) -> str:
        """Why a station can't be meant to stand somewhere, or ""."""

    def installations(self, positions: np.ndarray) -> list[Installation]: ...

    def rooms(self, floor: int) -> list[Room]: ...

    def label(self, floor: int, grid: Grid) -> FloorLabel: ...

    def walls(self, floor: int) -> tuple[np.ndarray, np.ndarray]:
        """The facets that a floor's plan shows, and (N, 4, 2) corners for each."""

    def plan_hints(self) -> tuple[str, str]:
        """Comments for a new plan file: among its keys, and among its tables."""

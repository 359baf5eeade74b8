"""What makes one plan better than another: a function of the (S, R) received powers in dBm, to be maximised."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuwise.errors import InputError

Objective = Callable[[np.ndarray], float]

_THERMAL_DBM_PER_HZ = -174.0


@dataclass(frozen=True)
class Coverage:
    """The weighted share of the receivers that hear at least `redundancy` stations."""

    threshold_dbm: float
    weights: np.ndarray
    redundancy: int = 1

    def covered(self, received_dbm: np.ndarray) -> np.ndarray:
        return np.asarray((received_dbm >= self.threshold_dbm).sum(axis=0) >= self.redundancy)

    def share(self, covered: np.ndarray) -> float:
        return float(self.weights[covered].sum() / self.weights.sum())

    def __call__(self, received_dbm: np.ndarray) -> float:
        return self.share(self.covered(received_dbm))


@dataclass(frozen=True)
class Sinr:
    """The weighted share of the receivers that are covered and whose SINR reaches `threshold_db`."""

    coverage: Coverage
    threshold_db: float
    channels: int
    bandwidth: float
    noise_figure_db: float

    @property
    def noise_dbm(self) -> float:
        return _THERMAL_DBM_PER_HZ + 10 * math.log10(self.bandwidth) + self.noise_figure_db

    def assign(self, received_dbm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each station's channel, from 0, and each receiver's SINR in dB from its best station.

        The most disturbed station chooses first, and takes the channel on which it meets the least interference.
        """
        power = np.exp(received_dbm * (math.log(10) / 10))
        server, wanted = power.argmax(axis=0), power.max(axis=0)
        serves = (np.arange(len(power))[:, None] == server) * self.coverage.weights
        clash = serves @ (power / np.maximum(wanted, 1e-30)).T
        clash += clash.T
        np.fill_diagonal(clash, 0)
        channel = np.full(len(power), -1)
        for station in np.argsort(-clash.sum(axis=1), kind="stable"):
            channel[station] = np.bincount(channel + 1, clash[station], self.channels + 1)[1:].argmin()
        others = (channel[:, None] == channel[server]) & (np.arange(len(power))[:, None] != server)
        with np.errstate(divide="ignore"):
            return channel, 10 * np.log10(wanted / ((power * others).sum(axis=0) + 10 ** (self.noise_dbm / 10)))

    def covered(self, received_dbm: np.ndarray) -> np.ndarray:
        return self.coverage.covered(received_dbm) & (self.assign(received_dbm)[1] >= self.threshold_db)

    def __call__(self, received_dbm: np.ndarray) -> float:
        return self.coverage.share(self.covered(received_dbm))


@dataclass(frozen=True)
class Custom:
    """The user's function, held to numbers that can be compared and stored."""

    function: Objective

    def __call__(self, received_dbm: np.ndarray) -> float:
        value = float(self.function(received_dbm.copy()))
        if math.isnan(value):
            raise InputError(
                "the objective returned NaN. Make it return a number; mind the -inf where no path is found."
            )
        return max(min(value, 1e30), -1e30)

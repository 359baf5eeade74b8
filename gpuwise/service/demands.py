"""What receivers demand of the stations. Both scorers, the full maps and the bound read it from here."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpuwise.trace.level_tracer import EarlyExit

# Clients are counted in these parts, so that their sums are whole numbers and the same in any order.
CLIENT_PARTS = 1024
# Its multiples, less their whole part, spread evenly over 0 to 1 along any run of receivers.
_GOLDEN_SECTION = 0.6180339887498949


class LinkDemand(NamedTuple):
    """So many `stations` must each deliver a receiver's `level_dbm`, over a path with its `gain_db` for the uplink."""

    level_dbm: np.ndarray
    gain_db: np.ndarray
    stations: int

    @staticmethod
    def downlink(level_dbm: np.ndarray, stations: int) -> "LinkDemand":
        """A demand for a level alone."""
        return LinkDemand(level_dbm, np.full(len(level_dbm), -np.inf), stations)


@dataclass(frozen=True, kw_only=True)
class BandDemands:
    """The demands in one band: a value for each receiver, with its margin, and minus infinity where there is none.

    One station must both reach `signal_dbm` and have a path gain of `uplink_gain_db`. Two must reach `secondary_dbm`.
    Channels are chosen for an SINR of `channel_sinr_db`. Every station sends `power_offset_db` more in this band than
    in the first. `kept_channels` are those of the existing stations, which come first: from 0, or -1 if one is free.
    """

    name: str
    signal_dbm: np.ndarray
    secondary_dbm: np.ndarray
    uplink_gain_db: np.ndarray
    sinr_db: np.ndarray
    channel_sinr_db: np.ndarray
    noise_dbm: float
    channel_count: int
    power_offset_db: float
    kept_channels: tuple[int, ...] = ()

    @property
    def links(self) -> list[LinkDemand]:
        """What is demanded of single stations: the serving link, and a second station's where any receiver wants it."""
        serving = LinkDemand(self.signal_dbm, self.uplink_gain_db, stations=1)
        if np.isfinite(self.secondary_dbm).any():
            return [serving, LinkDemand.downlink(self.secondary_dbm, stations=2)]
        return [serving]

    @property
    def demands_sinr(self) -> bool:
        return bool(np.isfinite(self.sinr_db).any())

    @property
    def early_exit(self) -> EarlyExit:
        """Where a trace may stop, if it only has to show which of the `links` a station meets."""
        levels = np.array([link.level_dbm for link in self.links])
        return EarlyExit(levels.max(axis=0), self.uplink_gain_db, float(levels[np.isfinite(levels)].min()))

    def raised_by(self, margin_db: float) -> "BandDemands":
        """With every demanded level so much higher."""
        levels = ("signal_dbm", "secondary_dbm", "uplink_gain_db", "sinr_db")
        return replace(self, **{name: getattr(self, name) + margin_db for name in levels})

    def of_receivers(self, chosen: np.ndarray) -> "BandDemands":
        """The demands of some of the receivers."""
        return replace(self, **{name: row[chosen] for name, row in vars(self).items() if isinstance(row, np.ndarray)})


@dataclass(frozen=True, kw_only=True)
class Demands:
    """All that a study's receivers demand. One with a weight of 0 doesn't count, and has no say in the channels.

    `clients` are each receiver's, in `CLIENT_PARTS`. They join their best station in the first band. A station that
    has more than `most_clients` keeps a fair share of them: those whose `lots` are under that share.
    """

    bands: tuple[BandDemands, ...]
    weights: np.ndarray
    clients: np.ndarray
    most_clients: float

    @property
    def counted(self) -> np.ndarray:
        """Whether each receiver counts."""
        return self.weights > 0

    @property
    def lots(self) -> np.ndarray:
        """A number from 0 to 1 for each receiver, evenly spread over any patch of them."""
        return (np.arange(1, len(self.weights) + 1) * _GOLDEN_SECTION % 1).astype(np.float32)

    @property
    def limits_clients(self) -> bool:
        return bool(np.isfinite(self.most_clients) and self.clients.any())

    @property
    def needs_levels(self) -> bool:
        """Whether it matters which station is strongest, and by how much. Otherwise a few bits a receiver will do."""
        return self.limits_clients or any(band.demands_sinr for band in self.bands)

    def share(self, chosen: np.ndarray) -> float:
        """The share of the weight that some receivers have."""
        return float(self.weights[chosen].sum() / self.weights.sum())

    def raised_by(self, margin_db: float) -> "Demands":
        """With every demanded level so much higher."""
        return replace(self, bands=tuple(band.raised_by(margin_db) for band in self.bands))

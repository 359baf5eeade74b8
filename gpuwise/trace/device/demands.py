"""What receivers demand of the stations, as both the host's judgement and the device's counts take it."""

from dataclasses import dataclass, replace

import numpy as np

# Clients are counted in these parts, so that their sums are whole numbers and the same in any order.
CLIENT_PARTS = 1024
# Its multiples, less their whole part, spread evenly over 0 to 1 along any run of receivers.
_GOLDEN_SECTION = 0.6180339887498949


@dataclass(frozen=True, kw_only=True)
class BandDemands:
    """A value for each receiver, with its margin, and minus infinity where nothing is demanded.

    One station must both reach `signal_dbm` and have a path gain of `uplink_gain_db`. Two must reach `secondary_dbm`.
    Channels are chosen for an SINR of `tuning_db`. Every station sends `power_offset_db` more in this band than in
    the first.
    """

    name: str
    signal_dbm: np.ndarray
    secondary_dbm: np.ndarray
    uplink_gain_db: np.ndarray
    sinr_db: np.ndarray
    tuning_db: np.ndarray
    noise_dbm: float
    channel_count: int
    power_offset_db: float
    # Of the existing stations: from 0, or -1 if it is free. Only the host's judgement holds them to it.
    stated_channels: tuple[int, ...] = ()

    def raised_by(self, margin_db: float) -> "BandDemands":
        levels = ("signal_dbm", "secondary_dbm", "uplink_gain_db", "sinr_db")
        return replace(self, **{name: getattr(self, name) + margin_db for name in levels})


@dataclass(frozen=True, kw_only=True)
class Demands:
    """`clients` are each receiver's, in `CLIENT_PARTS`. They join their best station in the first band.

    A station that has more than `most_clients` keeps a fair share of them: those whose `lots` are under that share.
    """

    bands: tuple[BandDemands, ...]
    weights: np.ndarray
    clients: np.ndarray
    most_clients: float

    @staticmethod
    def of_sinr(count: int, sinr_db: float, *, noise_dbm: float, channel_count: int) -> "Demands":
        """Of receivers that all want this SINR, and a signal over the noise."""
        nothing = np.full(count, -np.inf)
        band = BandDemands(
            name="",
            signal_dbm=np.full(count, noise_dbm),
            secondary_dbm=nothing,
            uplink_gain_db=nothing,
            sinr_db=np.full(count, sinr_db),
            tuning_db=np.full(count, sinr_db),
            noise_dbm=noise_dbm,
            channel_count=channel_count,
            power_offset_db=0,
        )
        return Demands(bands=(band,), weights=np.ones(count), clients=np.zeros(count), most_clients=np.inf)

    @property
    def lots(self) -> np.ndarray:
        """From 0 to 1, evenly spread over any patch of receivers."""
        return (np.arange(1, len(self.weights) + 1) * _GOLDEN_SECTION % 1).astype(np.float32)

    @property
    def limits_clients(self) -> bool:
        return bool(np.isfinite(self.most_clients) and self.clients.any())

    @property
    def needs_levels(self) -> bool:
        """Whether it matters which station is strongest, and by how much. Otherwise a few bits a receiver will do."""
        return self.limits_clients or any(np.isfinite(band.sinr_db).any() for band in self.bands)

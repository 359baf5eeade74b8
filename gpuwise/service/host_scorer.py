"""Which receivers are served: those that get all that is demanded for them, in every band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuwise.radio.station import Station
from gpuwise.service.channels import assign_channels, count_conflicts, sinr_db
from gpuwise.trace.device.demands import CLIENT_PARTS, BandDemands, Demands


@dataclass(frozen=True)
class Evaluation:
    """`failures` holds, for each thing that is demanded, the receivers that lack it.

    `channels` (from 0) and `sinr_db` have a row for each band. `clients` has each station's number.
    """

    failures: dict[str, np.ndarray]
    channels: np.ndarray
    sinr_db: np.ndarray
    clients: np.ndarray

    @property
    def served(self) -> np.ndarray:
        return np.asarray(~np.any(list(self.failures.values()), axis=0))


@dataclass(frozen=True, kw_only=True)
class Service(Demands):
    """As an objective, it gives the share of the receivers that are served, by weight.

    `received_dbm` is (B, S, R), for B bands and the S `stations` with their powers in the first band.
    """

    def __call__(self, received_dbm: np.ndarray, stations: Sequence[Station]) -> float:
        return self.share(self.evaluate(received_dbm, stations).served)

    def share(self, chosen: np.ndarray) -> float:
        return float(self.weights[chosen].sum() / self.weights.sum())

    def raised_by(self, margin_db: float) -> "Service":
        return replace(self, bands=tuple(band.raised_by(margin_db) for band in self.bands))

    def evaluate(self, received_dbm: np.ndarray, stations: Sequence[Station]) -> Evaluation:
        power_dbm = np.array([station.power_dbm for station in stations])
        failures: dict[str, np.ndarray] = {}
        channels = []
        ratios_db = []
        for band, received in zip(self.bands, received_dbm, strict=True):
            levels = np.float32(10) ** ((received - np.float32(band.noise_dbm)) / 10)
            channels.append(self._channels(band, levels))
            ratios_db.append(sinr_db(levels, channels[-1]))
            where = f" in {band.name}" if len(self.bands) > 1 else ""
            found = _failures(band, received, power_dbm + band.power_offset_db, ratios_db[-1])
            failures |= {name + where: lacking for name, lacking in found.items()}
        loads, turned_away = self._loads(received_dbm[0])
        if self.limits_clients:
            failures["room for clients"] = turned_away
        return Evaluation(failures, np.array(channels), np.array(ratios_db), loads / CLIENT_PARTS)

    def _channels(self, band: BandDemands, levels: np.ndarray) -> np.ndarray:
        counted = self.weights > 0
        ratio = (10 ** (band.tuning_db[counted] / 10)).astype(np.float32)
        return assign_channels(count_conflicts(levels[:, counted], ratio), band.channel_count, band.stated_channels)

    def _loads(self, received_dbm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each station's clients, and the receivers whose clients their station has no room for."""
        server = received_dbm.argmax(axis=0)
        clients = self.clients * (self.weights > 0) * np.isfinite(received_dbm).any(axis=0)
        loads = np.bincount(server, clients, len(received_dbm))
        return loads, (clients > 0) & (self.lots * loads[server] > self.most_clients * CLIENT_PARTS)


def _failures(
    band: BandDemands, received: np.ndarray, power_dbm: np.ndarray, ratio_db: np.ndarray
) -> dict[str, np.ndarray]:
    reaches = received >= band.signal_dbm
    failures = {"signal": np.asarray(~reaches.any(axis=0))}
    if np.isfinite(band.uplink_gain_db).any():
        hears = received - power_dbm[:, None] >= band.uplink_gain_db
        failures["uplink"] = np.where(failures["signal"], ~hears.any(axis=0), ~(reaches & hears).any(axis=0))
    if np.isfinite(band.secondary_dbm).any():
        failures["second station"] = ((received >= band.secondary_dbm).sum(axis=0) < 2) & np.isfinite(
            band.secondary_dbm
        )
    if np.isfinite(band.sinr_db).any():
        failures["SINR"] = ratio_db < band.sinr_db
    return failures

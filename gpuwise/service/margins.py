"""The one rule for "served": a receiver has a margin in dB for each thing that it demands, and none is negative.

A result's score, its map of holes, its robustness, the bound and the host's scorer all come from these margins. The
scoring kernels apply the same rule to bits, and a property test holds them to it.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpuwise.radio.station import Station
from gpuwise.service.channels import assign_channels, count_conflicts, sinr_db
from gpuwise.service.demands import CLIENT_PARTS, BandDemands, Demands, LinkDemand

# The normal distribution is read from a table that reaches this many standard deviations either way.
_DEVIATIONS = np.linspace(-6, 6, 1201)
_NORMAL_SHARES = np.array([(1 + math.erf(each / math.sqrt(2))) / 2 for each in _DEVIATIONS])


class Evaluation:
    """How some stations meet the demands. `received_dbm` is (B, S, R), for B bands and the S stations.

    Each part is worked out when it is first asked for, since channels cost far more than the rest.
    """

    def __init__(self, demands: Demands, received_dbm: np.ndarray, stations: Sequence[Station]) -> None:
        self._demands = demands
        self.received_dbm = received_dbm
        self._power_dbm = np.array([station.power_dbm for station in stations])

    @cached_property
    def margins(self) -> dict[str, np.ndarray]:
        """Each receiver's margin for each thing that is demanded, by name. It is infinite where nothing is asked."""
        bands = self._demands.bands
        margins: dict[str, np.ndarray] = {}
        for number, band in enumerate(bands):
            in_band = _link_margins(band, self.received_dbm[number], self._power_dbm + band.power_offset_db)
            if band.demands_sinr:
                in_band["SINR"] = _over(self.sinr_db[number], band.sinr_db)
            where = f" in {band.name}" if len(bands) > 1 else ""
            margins |= {name + where: margin for name, margin in in_band.items()}
        if self._demands.limits_clients:
            # No change of level makes room for a client, or takes it away.
            margins["room for clients"] = np.where(self._turned_away, -np.inf, np.inf)
        return margins

    @cached_property
    def margin_db(self) -> np.ndarray:
        """(R,): the most by which every demanded level could rise with the receiver served, or else must fall."""
        return np.asarray(np.min(list(self.margins.values()), axis=0))

    @property
    def served(self) -> np.ndarray:
        """(R,): whether each receiver gets all that it demands."""
        return self.margin_db >= 0

    @property
    def failures(self) -> dict[str, np.ndarray]:
        """For each thing that is demanded, the receivers that lack it."""
        return {name: margin < 0 for name, margin in self.margins.items()}

    @property
    def score(self) -> float:
        """The share of the receivers that are served, by weight."""
        return self._demands.share(self.served)

    @property
    def least_margin_db(self) -> float:
        """The margin of the weakest receiver that counts."""
        return float(self.margin_db[self._demands.counted].min())

    def expected_score(self, error_db: float | np.ndarray) -> float:
        """The share that is served on average, if a receiver's levels are off by a normal error of its `error_db`."""
        weights = self._demands.weights
        chance = self.served
        if np.all(error_db):
            chance = np.interp(self.margin_db / error_db, _DEVIATIONS, _NORMAL_SHARES, left=0, right=1)
        return float((weights * chance).sum() / weights.sum())

    @cached_property
    def channels(self) -> np.ndarray:
        """(B, S): each station's channel, from 0."""
        counted = self._demands.counted
        channels = []
        for band, levels in zip(self._demands.bands, self._levels, strict=True):
            wanted_sinr = (10 ** (band.channel_sinr_db[counted] / 10)).astype(np.float32)
            conflicts = count_conflicts(levels[:, counted], wanted_sinr)
            channels.append(assign_channels(conflicts, band.channel_count, band.kept_channels))
        return np.array(channels)

    @cached_property
    def sinr_db(self) -> np.ndarray:
        """(B, R): the SINR from each receiver's best station."""
        return np.array([sinr_db(*in_band) for in_band in zip(self._levels, self.channels, strict=True)])

    @property
    def clients(self) -> np.ndarray:
        """(S,): how many clients join each station, whether it has room for them or not."""
        return self._loads / CLIENT_PARTS

    @property
    def _levels(self) -> list[np.ndarray]:
        """Each band's (S, R) linear levels, in units of its noise and in the single precision that a device has."""
        in_bands = zip(self._demands.bands, self.received_dbm, strict=True)
        return [np.float32(10) ** ((received - np.float32(band.noise_dbm)) / 10) for band, received in in_bands]

    @cached_property
    def _server(self) -> np.ndarray:
        return np.asarray(self.received_dbm[0].argmax(axis=0))

    @cached_property
    def _joining(self) -> np.ndarray:
        """Each receiver's clients, in `CLIENT_PARTS`, if it counts and any station reaches it at all."""
        is_reached = np.isfinite(self.received_dbm[0]).any(axis=0)
        return np.asarray(self._demands.clients * self._demands.counted * is_reached)

    @cached_property
    def _loads(self) -> np.ndarray:
        return np.bincount(self._server, self._joining, len(self._power_dbm))

    @property
    def _turned_away(self) -> np.ndarray:
        """The receivers whose clients their station has no room for."""
        room = self._demands.most_clients * CLIENT_PARTS
        return np.asarray((self._joining > 0) & (self._demands.lots * self._loads[self._server] > room))


def station_margins(link: LinkDemand, received_dbm: np.ndarray, power_dbm: np.ndarray) -> np.ndarray:
    """(S, R): each station's margin for a demand on a link, in the worse of the link's two directions."""
    downlink = _over(received_dbm, link.level_dbm)
    if not np.isfinite(link.gain_db).any():
        return downlink
    return np.asarray(np.minimum(downlink, _over(received_dbm - power_dbm[:, None], link.gain_db)))


def _link_margins(band: BandDemands, received_dbm: np.ndarray, power_dbm: np.ndarray) -> dict[str, np.ndarray]:
    """The margins for a band's `links`, under the names that a result gives them."""
    serving, *second = (_nth_best(station_margins(link, received_dbm, power_dbm), link.stations) for link in band.links)
    margins = {"signal": serving}
    if np.isfinite(band.uplink_gain_db).any():
        # One station must manage both directions. That is held against the uplink, unless no signal is strong enough.
        downlink = _over(received_dbm.max(axis=0), band.signal_dbm)
        uplink = _over((received_dbm - power_dbm[:, None]).max(axis=0), band.uplink_gain_db)
        margins["signal"] = np.where(downlink < 0, serving, downlink)
        margins["uplink"] = np.where(downlink < 0, uplink, serving)
    if second:
        margins["second station"] = np.where(np.isfinite(band.secondary_dbm), second[0], np.inf)
    return margins


def _nth_best(margins: np.ndarray, rank: int) -> np.ndarray:
    """Of (S, R) margins, each receiver's best for a `rank` of 1, and its second best for 2."""
    if len(margins) < rank:
        return np.full(margins.shape[1], -np.inf)
    return np.asarray(margins.max(axis=0) if rank == 1 else np.partition(margins, -rank, axis=0)[-rank])


def _over(level: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """By how much a level exceeds a demand. Any level at all meets one of minus infinity."""
    is_demanded = np.isfinite(demand)
    return np.where(is_demanded, level - np.where(is_demanded, demand, 0), np.inf)

"""Demands for the scorers, without a study."""

import numpy as np

from gpuwise import Station
from gpuwise.service.demands import CLIENT_PARTS, BandDemands, Demands

RECEIVERS = 30


def demands_of(count, weights=None, *, signal_dbm, secondary_dbm=-np.inf, sinr_db=-np.inf):
    """Of `count` receivers that all demand the same, in one band with one channel."""
    band = BandDemands(
        name="",
        signal_dbm=np.full(count, float(signal_dbm)),
        secondary_dbm=np.full(count, float(secondary_dbm)),
        uplink_gain_db=np.full(count, -np.inf),
        sinr_db=np.full(count, float(sinr_db)),
        channel_sinr_db=np.full(count, 10.0),
        noise_dbm=-94.0,
        channel_count=1,
        power_offset_db=0.0,
    )
    weights = np.ones(count) if weights is None else weights
    return Demands(bands=(band,), weights=weights, clients=np.zeros(count), most_clients=np.inf)


def random_demands(rng, *, with_rivalry):
    """In two bands. With rivalry there are demands for SINR and room for clients too."""

    def demand(low, high):
        return np.where(rng.random(RECEIVERS) < 0.6, rng.uniform(low, high, RECEIVERS), -np.inf)

    bands = [
        BandDemands(
            name=name,
            signal_dbm=rng.uniform(-80, -65, RECEIVERS),
            secondary_dbm=demand(-90, -70),
            uplink_gain_db=demand(-100, -80),
            sinr_db=demand(0, 20) if with_rivalry else np.full(RECEIVERS, -np.inf),
            channel_sinr_db=np.full(RECEIVERS, 10.0),
            noise_dbm=-80.0,
            channel_count=2,
            power_offset_db=offset,
        )
        for name, offset in (("a", 0), ("b", -6))
    ]
    clients = np.full(RECEIVERS, CLIENT_PARTS)
    return Demands(
        bands=tuple(bands), weights=np.ones(RECEIVERS), clients=clients, most_clients=9 if with_rivalry else np.inf
    )


def random_plan(rng):
    """Some stations' powers at those receivers in the two bands, and the stations."""
    stations = [Station((0, 0, 0), power_dbm) for power_dbm in rng.uniform(10, 25, rng.integers(1, 5))]
    received = rng.uniform(-85, -45, (2, len(stations), RECEIVERS)).astype(np.float32)
    received[rng.random(received.shape) < 0.1] = -np.inf
    return received, stations

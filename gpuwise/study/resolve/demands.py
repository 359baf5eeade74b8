"""What each receiver demands: the plan's requirements, and over them those of the zones that it lies in."""

import math
from collections.abc import Sequence

import numpy as np

from gpuwise.scene.receivers.grid import Grid
from gpuwise.service.demands import CLIENT_PARTS, BandDemands, Demands
from gpuwise.study.request.plan import Plan, Requirements
from gpuwise.study.resolve.radio import Radio, or_default
from gpuwise.study.resolve.zones import Members, Zones, members_of, receiver_weights

_THERMAL_DBM_PER_HZ = -174.0


def demands_of(plan: Plan, radios: Sequence[Radio], grid: Grid, zones: Zones) -> Demands:
    """The demands of a grid's receivers, in each band."""
    members = members_of(grid, zones)
    count = len(grid.points)
    return Demands(
        bands=tuple(_band(plan, radio, radios[0], members, count) for radio in radios),
        weights=receiver_weights(count, members),
        clients=_clients(members, count),
        most_clients=or_default(plan.max_clients, math.inf),
    )


def _band(plan: Plan, radio: Radio, first: Radio, members: Members, count: int) -> BandDemands:
    def everywhere(key: str, default: float = math.nan) -> np.ndarray:
        """The plan's value, and a later zone's over an earlier one's. NaN where there is none."""
        values = np.full(count, or_default(_stated(plan, key), default))
        for zone, inside in members:
            if _stated(zone, key) is not None:
                values[inside] = _stated(zone, key)
        return values

    margin_db = everywhere("margin_db", 0.0)
    # Where the threshold is RSRP, so are the other levels that a receiver must get.
    as_carrier = radio.rsrp_offset_db if radio.is_rsrp else 0.0
    signal_dbm = np.full(count, radio.threshold_dbm)
    for zone, inside in members:
        if zone.threshold_dbm is not None:
            signal_dbm[inside] = zone.threshold_dbm + as_carrier
    secondary_dbm = everywhere("secondary_dbm") + as_carrier
    if plan.objective == "backup":
        secondary_dbm = np.where(np.isnan(secondary_dbm), signal_dbm, secondary_dbm)
    sinr_db = everywhere("min_sinr_db", plan.sinr_threshold_db if plan.objective == "sinr" else math.nan) + margin_db
    uplink_dbm = everywhere("uplink_dbm")
    uplink_gain_db = np.where(np.isnan(uplink_dbm), signal_dbm, uplink_dbm) - everywhere("client_power_dbm")
    return BandDemands(
        name=radio.name,
        signal_dbm=signal_dbm + margin_db,
        secondary_dbm=_or_nothing(secondary_dbm + margin_db),
        uplink_gain_db=_or_nothing(uplink_gain_db + margin_db),
        sinr_db=_or_nothing(sinr_db),
        channel_sinr_db=np.where(np.isnan(sinr_db), plan.sinr_threshold_db, sinr_db),
        noise_dbm=_THERMAL_DBM_PER_HZ + 10 * math.log10(radio.bandwidth) + plan.noise_figure_db,
        channel_count=len(radio.channels),
        power_offset_db=radio.power_dbm - first.power_dbm,
        kept_channels=_kept_channels(plan, radio) if radio is first else (),
    )


def _kept_channels(plan: Plan, radio: Radio) -> tuple[int, ...]:
    return tuple(radio.channels.index(each.channel) if each.channel in radio.channels else -1 for each in plan.existing)


def _stated(requirements: Requirements, key: str) -> float | None:
    value: float | None = getattr(requirements, key)
    return value


def _or_nothing(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), -np.inf, values)


def _clients(members: Members, count: int) -> np.ndarray:
    """Each receiver's clients. A zone's are spread evenly over it, in whole parts that add up to their number."""
    clients = np.zeros(count, dtype=np.int64)
    for zone, inside in members:
        if zone.clients:
            so_far = np.arange(len(inside) + 1) * zone.clients * CLIENT_PARTS // len(inside)
            clients[inside] += so_far[1:] - so_far[:-1]
    return clients

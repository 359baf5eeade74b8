"""Saying which level a threshold is."""

from gpuwise.radio.frequency import describe
from gpuwise.study.resolve.radio import Radio


def describe_threshold(radio: Radio, *, with_rsrp: bool) -> str:
    """A threshold in words: as it was given, and as the other kind of level where that could be mistaken for it."""
    carrier = f"{radio.threshold_dbm:.4g} dBm of the whole carrier's power"
    rsrp = f"an RSRP of {radio.threshold_dbm - radio.rsrp_offset_db:.4g} dBm"
    basis = f"{describe(radio.bandwidth)} with subcarriers of {describe(radio.subcarrier_spacing)}"
    if radio.is_rsrp:
        return f"{rsrp}, which is {carrier} for {basis}"
    return f"{carrier}, which is {rsrp} for {basis} (--rsrp gives the threshold as RSRP)" if with_rsrp else carrier

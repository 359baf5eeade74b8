"""The data rate that an SINR allows: that of one stream on the air, before any protocol takes its share."""

from typing import NamedTuple

import numpy as np

# IEEE 802.11ax, MCS 0 to 11: the least input level of a 20 MHz receiver in dBm, and the data bits a subcarrier.
_WIFI_SENSITIVITY = np.array([-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52])
_WIFI_BITS = np.array([1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3])
# Those levels become SINRs over the thermal noise of 20 MHz and a noise figure of 10 dB.
_WIFI_NOISE_DBM = -91
# Data subcarriers by the channel's width in Hz, and a symbol's seconds with its 0.8 us guard.
_WIFI_SUBCARRIERS = {20e6: 234, 40e6: 468, 80e6: 980, 160e6: 1960}
_WIFI_SYMBOL = 13.6e-6

# 3GPP TS 36.213's bits a symbol for CQI 1 to 15. It gives no SINRs: these even steps are the planner RaPlaT's.
# The bits are in ten-thousandths.
_CQI_BITS = np.array(
    [1523, 2344, 3770, 6016, 8770, 11758, 14766, 19141, 24063, 27305, 33223, 39023, 45234, 51152, 55547]
)
_CQI_SINR_DB = np.linspace(-7, 20, 15)
# Symbols a second for each Hz of the channel: 90% of it is occupied, and the cyclic prefix takes one part in 15.
_CELLULAR_SYMBOLS = 0.9 * 14 / 15


class RateTable(NamedTuple):
    """The rate in Mbit/s that holds from each SINR up, and where the figures are from."""

    source: str
    sinr_db: np.ndarray
    mbps: np.ndarray

    def rate_mbps(self, sinr_db: np.ndarray) -> np.ndarray:
        return np.asarray(np.append(0, self.mbps)[np.searchsorted(self.sinr_db, sinr_db, side="right")])


def rate_table(bandwidth: float, *, is_cellular: bool) -> RateTable:
    """The rates of a channel of some width: LTE's if it is cellular, and else Wi-Fi 6's."""
    if is_cellular:
        mbps = _CQI_BITS / 1e4 * _CELLULAR_SYMBOLS * bandwidth / 1e6
        return RateTable("the CQI table of 3GPP TS 36.213", _CQI_SINR_DB, mbps)
    subcarriers = _WIFI_SUBCARRIERS.get(bandwidth, _WIFI_SUBCARRIERS[20e6] * bandwidth / 20e6)
    mbps = _WIFI_BITS * subcarriers / _WIFI_SYMBOL / 1e6
    return RateTable("the receiver sensitivities of IEEE 802.11ax", _WIFI_SENSITIVITY - _WIFI_NOISE_DBM, mbps)

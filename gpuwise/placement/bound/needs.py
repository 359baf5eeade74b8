"""What a service demands, as far as it can be said site by site: that so many stations reach a receiver."""

import numpy as np

from gpuwise.service.host_scorer import Service
from gpuwise.service.margins import link_margin_db

# An SINR is summed in single precision, so a signal this many dB short of the noise's demand might still pass.
_ROUNDING_DB = 0.01


def needs_met(service: Service, received_dbm: np.ndarray, power_dbm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(S, N, R): whether each station meets each of N needs of each receiver; and (N, R), how many must.

    Every receiver that is served has all its needs met. The reverse fails only by interference and client limits.
    """
    met = []
    wanted = []
    for band, received in zip(service.bands, received_dbm, strict=True):
        met.append(link_margin_db(band, received, power_dbm) >= 0)
        wanted.append(np.ones(len(service.weights)))
        if np.isfinite(band.secondary_dbm).any():
            met.append(received >= band.secondary_dbm)
            wanted.append(2 * np.isfinite(band.secondary_dbm))
        over_noise_dbm = band.noise_dbm + band.sinr_db - _ROUNDING_DB
        if (over_noise_dbm > band.signal_dbm).any():
            met.append(received >= over_noise_dbm)
            wanted.append(over_noise_dbm > band.signal_dbm)
    return np.stack(met, axis=1), np.array(wanted, dtype=np.int64) * (service.weights > 0)

"""What a study must find in a room with no walls inside and no reflections, where every level has a closed form."""

import numpy as np

from tests.support import oracle


def levels_dbm(positions, points, frequency=5.2e9, power_dbm=20):
    """(S, R), for one power or one for each station."""
    distances = np.linalg.norm(np.array(positions, float)[:, None] - points, axis=2)
    return np.reshape(power_dbm, (-1, 1)) + oracle.db(oracle.free_space(distances, frequency))


def sinr_db(levels, channels, bandwidth=20e6, noise_figure_db=7):
    noise = 10 ** ((-174 + noise_figure_db) / 10) * bandwidth
    powers = 10 ** (levels / 10)
    wanted = powers.max(axis=0)
    on_its_channel = np.equal.outer(channels, np.array(channels)[powers.argmax(axis=0)])
    return oracle.db(wanted / ((powers * on_its_channel).sum(axis=0) - wanted + noise))


def spare_db(result):
    """What the weakest receiver has over its demands. With one listed point, that measures the demand itself."""
    return result.to_dict()["robustness"]["spare_db"]

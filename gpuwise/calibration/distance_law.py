"""The log-distance law, which a calibrated model must beat to be worth its cost."""

import numpy as np

from gpuwise.calibration.links import SurveyLinks
from gpuwise.calibration.regression import linear, regress

# The priors are so wide that they decide nothing: the spreads of the exponent, and of a floor's loss in dB.
_EXPONENT = 20.0
_FLOOR_DB = 100.0
# The law is flat within this many metres.
_NEAREST = 0.5


def law_levels(links: SurveyLinks, floors_crossed: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Every link's level by a law fitted to some `rows`.

    It has the model's antennas and an offset for each transmitter. The first floor crossed has a loss of its own,
    since further ones cost less.
    """
    slopes = -np.column_stack(
        [
            _EXPONENT * 10 * np.log10(np.maximum(links.distance, _NEAREST)),
            _FLOOR_DB * (floors_crossed > 0),
            _FLOOR_DB * np.maximum(floors_crossed - 1, 0),
        ]
    )
    law = linear(links.antenna_db, slopes)
    found = regress(links.survey, rows, law, np.tile([-np.inf, np.inf], (slopes.shape[1], 1)))
    return found.levels(links.survey, law(found.coefficients)[0])

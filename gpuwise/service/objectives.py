"""An objective that the user writes in Python, in place of the served share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuwise.core.errors import InputError

# A number to be maximised, of the first band's (S, R) received powers in dBm.
UsersFunction = Callable[[np.ndarray], float]

# JSON holds no infinity.
_LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class CustomObjective:
    """The user's function, held to numbers that can be compared and stored."""

    function: UsersFunction

    def __call__(self, received_dbm: np.ndarray) -> float:
        """Its value for the (B, S, R) powers of B bands."""
        value = float(self.function(received_dbm[0].copy()))
        if math.isnan(value):
            raise InputError(
                "the objective returned NaN. Make it return a number; mind the -inf where no path is found."
            )
        return max(min(value, _LARGEST_VALUE), -_LARGEST_VALUE)

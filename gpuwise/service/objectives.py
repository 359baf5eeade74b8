"""What makes one plan better than another: a number to be maximised."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.radio.station import Station

# Of the (B, S, R) received powers in dBm, for B bands, and of the S stations. A `Service` is one.
Objective = Callable[[np.ndarray, Sequence[Station]], float]
# The user's own is of the first band's (S, R) powers alone.
UsersFunction = Callable[[np.ndarray], float]

# JSON holds no infinity.
_LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class CustomObjective:
    """The user's function, held to numbers that can be compared and stored."""

    function: UsersFunction

    def __call__(self, received_dbm: np.ndarray, stations: Sequence[Station]) -> float:
        value = float(self.function(received_dbm[0].copy()))
        if math.isnan(value):
            raise InputError(
                "the objective returned NaN. Make it return a number; mind the -inf where no path is found."
            )
        return max(min(value, _LARGEST_VALUE), -_LARGEST_VALUE)

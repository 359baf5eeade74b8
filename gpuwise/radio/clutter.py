"""What a model lacks, such as furniture, trees, vehicles and bounce after bounce, as surveys show it."""

from dataclasses import dataclass, replace

import numpy as np

# The background's loss is stated at this many metres. As in kernels/propagation/background.h.
REFERENCE_DISTANCE = 100.0
# A receiver at the station is taken to be this many metres from it, so that the law has a value.
NEAREST_DISTANCE = 1e-3
FREE_SPACE_EXPONENT = 2.0
# Log-distance laws for towns have exponents of 3 to 4.
USUAL_EXPONENT = 3.5
# In a furnished building, the background loses this many dB for each floor between a station and a receiver.
FLOOR_LOSS_DB = 11.0


@dataclass(frozen=True, kw_only=True)
class Clutter:
    """Every path loses `loss_db_per_m` over its whole length.

    With a `background_loss_db`, every receiver also gets a background, whatever stands in the way. It is that much
    under free space at 100 m, and falls with the distance to the power of `background_exponent`.
    """

    loss_db_per_m: float = 0.0
    background_loss_db: float | None = None
    background_exponent: float = USUAL_EXPONENT

    def describe(self) -> str:
        text = f"{100 * self.loss_db_per_m:.1f} dB in each 100 m of a path"
        if self.background_loss_db is None:
            return text
        return (
            f"{text}, and a background that fills every shadow. It is {self.background_loss_db:.1f} dB under free "
            f"space at 100 m, with an exponent of {self.background_exponent:.1f}"
        )

    def furnished(self, *, states_loss: bool) -> "Clutter":
        """The clutter of a furnished building, in which a loss by the metre or a background replaces the usual one.

        A loss of 0 does so only if the user `states_loss`.
        """
        with_background = FURNISHED if self.background_loss_db is None else self
        with_loss = self if states_loss or self.loss_db_per_m else FURNISHED
        return replace(with_background, loss_db_per_m=with_loss.loss_db_per_m)

    def background_share(self, distance: np.ndarray) -> np.ndarray:
        """The background over what free space would bring, which it never exceeds."""
        if self.background_loss_db is None:
            return np.zeros_like(distance)
        relative = np.maximum(distance, NEAREST_DISTANCE) / REFERENCE_DISTANCE
        share = 10 ** (-self.background_loss_db / 10) * relative ** (FREE_SPACE_EXPONENT - self.background_exponent)
        return np.asarray(np.minimum(share, 1))


NO_CLUTTER = Clutter()
# What suited the indoor surveys of benchmarks/surveys.py together. Its background is called the diffuse tail.
FURNISHED = Clutter(loss_db_per_m=0.1, background_loss_db=29.0, background_exponent=2.8)

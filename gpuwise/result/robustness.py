"""How sure a plan is, and how good any plan could be: as a result stores that, and in words."""

import math

from pydantic import ConfigDict, Field

from gpuwise.core.schema import Table

# Against real surveys, predictions that had none were off by 6 to 8 dB.
PREDICTION_ERROR_DB = 7.0


class Robustness(Table):
    """How much stays served under errors. `spare_db` is the weakest receiver's margin, if all are served.

    If it `is_surveyed`, the `expected_score` goes by each level's own uncertainty.
    """

    model_config = ConfigDict(extra="ignore")

    prediction_error_db: float
    expected_score: float
    misplacement_m: float
    misplaced_score: float | None
    spare_db: float | None
    is_surveyed: bool = False

    @property
    def sentences(self) -> list[str]:
        found = []
        if self.spare_db is not None:
            found.append(f"The weakest receiver has {math.floor(10 * self.spare_db) / 10:.1f} dB to spare.")
        if self.misplaced_score is not None:
            found.append(f"With each new station {self.misplacement_m:g} m off, {self.misplaced_score:.1%} is served.")
        error = (
            "each level's uncertainty" if self.is_surveyed else f"a prediction error of {self.prediction_error_db:g} dB"
        )
        return [*found, f"With {error}, expect {self.expected_score:.1%} to be served."]


class Bound(Table):
    """No choice of `stations` new stations among `sites` sites scores more than `score`.

    With `is_priced`, that goes for any choice that costs no more than the plan. For a target, `fewer_score` is the
    same for one station fewer or any lower price, and `fewer_could_do` is false where that proves the target out of
    reach. `ignores` names what the proof leaves out, which can only raise it.
    """

    model_config = ConfigDict(extra="ignore")

    score: float
    sites: int
    lattice: str
    stations: int
    is_priced: bool = False
    fewer_score: float | None = None
    fewer_could_do: bool | None = None
    ignores: list[str] = Field(default_factory=list)

    @property
    def sentences(self) -> list[str]:
        choice = "at this price" if self.is_priced else f"of {self.stations}"
        found = [
            f"Bound: no choice {choice} among {self.sites:,} sites serves more than {_rounded_up(self.score)}.",
            f"It covers only those sites: {self.lattice}, and the plan's own.",
        ]
        if self.fewer_score is not None:
            fewer = "A cheaper choice" if self.is_priced else "One station fewer"
            verdict = "isn't ruled out" if self.fewer_could_do else "can't reach the target"
            found.append(f"{fewer} {verdict} on those sites: it serves at most {_rounded_up(self.fewer_score)}.")
        if self.ignores:
            found.append(f"The bound leaves out {' and '.join(self.ignores)}, so it holds but may be loose.")
        return found


def _rounded_up(share: float) -> str:
    """A share as a percentage, rounded up, since a bound that is rounded down is no longer true."""
    return f"{math.ceil(round(1000 * share, 6)) / 10:.1f}%"

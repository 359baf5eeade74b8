"""How much of a result rests on what was assumed of the building: as a result stores that, and in words."""

from pydantic import ConfigDict

from gpuwise.core.schema import Table


class WallGuess(Table):
    """The share that the same stations serve with each guess for the unnamed walls. `walls` is the one taken."""

    model_config = ConfigDict(extra="ignore")

    walls: str
    light_score: float
    masonry_score: float

    @property
    def sentences(self) -> list[str]:
        taken = "masonry" if self.walls == "masonry" else "light walls"
        return [
            f"Most walls name no material, and were taken for {taken} (--walls).",
            f"These stations serve {self.light_score:.1%} with light walls, and {self.masonry_score:.1%} with masonry.",
        ]


class TailShare(Table):
    """Where the diffuse tail brings most of the best station's power: that share of the area, and of it the served."""

    model_config = ConfigDict(extra="ignore")

    share: float
    served: float

    @property
    def sentences(self) -> list[str]:
        if not self.share:
            return []
        return [
            f"The diffuse tail, which knows no walls, sets the level in {self.share:.1%} of the area, and in "
            f"{self.served:.1%} that counts as served."
        ]

"""An antenna that is known only by its data sheet's figures, and is named by them: "8 dBi 65x30"."""

import math
import re
from dataclasses import dataclass

_NAME = re.compile(r"([+-]?\d{1,2}(?:\.\d+)?) ?dbi(?: (ceiling)| ([1-9]\d{0,2})x([1-9]\d{0,2}))?", re.IGNORECASE)
# A panel's gain, as a ratio, is about this many square degrees over the product of its two widths.
_SQUARE_DEGREES = 27_000
_WIDEST_PANEL = 180
_WEAKEST_DBI = -60.0


@dataclass(frozen=True)
class Beam:
    """An antenna by its peak gain.

    `widths` are in degrees at half power, round the horizon and then up and down. `shape` is a built-in antenna's. With
    neither, the gain is the same in every direction.
    """

    peak_dbi: float
    widths: tuple[int, int] | None = None
    shape: str = "isotropic"

    @staticmethod
    def named(name: str) -> "Beam | None":
        """The beam that a name stands for, or None."""
        found = _NAME.fullmatch(name.strip())
        if found is None:
            return None
        widths = (int(found[3]), int(found[4])) if found[3] else None
        return Beam(float(found[1]), widths, "ceiling" if found[2] else "isotropic")

    @staticmethod
    def directional(peak_dbi: float) -> "Beam":
        """The panel that has a peak gain, and is as wide as it is tall."""
        width = round(math.sqrt(_SQUARE_DEGREES / 10 ** (max(peak_dbi, _WEAKEST_DBI) / 10)))
        return Beam(peak_dbi, (min(max(width, 1), _WIDEST_PANEL),) * 2)

    @property
    def name(self) -> str:
        gain = f"{round(max(self.peak_dbi, _WEAKEST_DBI), 2):zg} dBi"
        if self.widths:
            return f"{gain} {self.widths[0]}x{self.widths[1]}"
        return gain if self.shape == "isotropic" else f"{gain} {self.shape}"

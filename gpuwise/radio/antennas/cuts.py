"""An antenna's gain in every direction, from the two cuts that a pattern file gives."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

log = logging.getLogger(__name__)

# Bounds every value of a cut, so that no gain overflows or vanishes.
_DEEPEST_DB = 300.0
_DOWN = np.arange(-90.0, 91.0)[:, None]
AZIMUTHS = np.arange(-180.0, 181.0)[None, :]
# Two cuts that are measured apart agree within this where they cross.
_AGREE_DB = 1.0
# A disagreement is warned of if it is over half the power, and not deep in a null.
_DISAGREE_DB = 3.0
_NULL_DB = 20.0
# The horizontal cut bends to meet the vertical one within this many degrees of it.
_BEND_DEGREES = 3.0
# No horizontal cut is taken round a cone steeper than this.
_STEEPEST_CONE = 75
# The vertical cut's front half gives way to its rear half between these azimuths.
_SIDE_DEGREES = (60, 120)


@dataclass(frozen=True)
class PatternCuts:
    """Two cuts of (degrees, loss in dB): clockwise from the boresight, and downwards from it.

    `peak_dbi` is None where the file states none. `frequencies` are those in Hz that it says it is for.
    """

    path: Path
    peak_dbi: float | None
    horizontal: np.ndarray
    vertical: np.ndarray
    frequencies: tuple[float, ...] = ()

    def gains(self) -> np.ndarray:
        """Linear gains (181, 361), from the zenith down and clockwise from straight behind."""
        relative = 10 ** (-self._losses().clip(0, _DEEPEST_DB) / 10)
        if self.peak_dbi is not None:
            return relative * 10 ** (self.peak_dbi / 10)
        mean = np.average(relative[:, :-1].mean(axis=1), weights=np.cos(np.radians(_DOWN[:, 0])))
        gains = np.asarray(relative / mean)
        log.warning(
            "%s states no peak gain; taking the pattern's directivity, %.1f dBi. "
            "If the data sheet gives less, take the difference off the power.",
            self.path,
            10 * np.log10(gains.max()),
        )
        return gains

    def _losses(self) -> np.ndarray:
        """The vertical cut swept round the antenna, and corrected to match the horizontal cut where that lies."""
        azimuth, down = self._crossing()
        off_plane = np.abs((AZIMUTHS - azimuth + 180) % 360 - 180)
        front_share = np.interp(off_plane, _SIDE_DEGREES, (1, 0))
        front = self._front(_DOWN)
        rear = self._rear(_DOWN)
        swept = front_share * front + (1 - front_share) * rear
        around = self._met_horizontal(azimuth, down, off_plane)
        # All azimuths meet at the poles, so the correction fades towards them.
        fade = np.minimum(_breadth(_DOWN) / _breadth(down), 1)
        losses = swept + fade * (around - swept[down + 90])
        # The cuts don't say how deep two nulls go together, nor that there is a lobe which neither shows.
        deepest = np.maximum(np.maximum(front, rear), around.max())
        return np.asarray(np.clip(losses, np.minimum(swept, around), deepest))

    def _around(self, azimuth: np.ndarray | float) -> np.ndarray:
        return _loss(self.horizontal, azimuth)

    def _front(self, down: np.ndarray | float) -> np.ndarray:
        return _loss(self.vertical, down)

    def _rear(self, down: np.ndarray | float) -> np.ndarray:
        """The loss behind. Where the file has only the front half, it is that plus the front-to-back ratio."""
        if (np.abs(self.vertical[:, 0] % 360 - 180) < 90).any():
            return _loss(self.vertical, 180 - down)
        return np.asarray(self._front(down) + (self._around(180) - self._around(0)) * _breadth(down))

    def _crossing(self) -> tuple[int, int]:
        """The azimuth of the vertical cut, and how far down the horizontal cut lies.

        That is ahead and level, unless the cuts disagree there and agree on a tilted or turned beam's peak.
        """
        turn = _least_loss(self.horizontal, within=180)
        tilt = _least_loss(self.vertical, within=_STEEPEST_CONE)
        for azimuth, down in ((0, 0), (0, tilt), (turn, 0), (turn, tilt)):
            if abs(self._around(azimuth) - self._front(down)) > _AGREE_DB:
                continue
            if azimuth:
                log.warning(
                    "%s: its cuts disagree straight ahead, so both are taken to pass through the beam's peak. "
                    "That is %d degrees clockwise from the station's azimuth, and %d down.",
                    self.path,
                    azimuth,
                    down,
                )
            return azimuth, down
        return 0, 0

    def _met_horizontal(self, azimuth: int, down: int, off_plane: np.ndarray) -> np.ndarray:
        """The horizontal cut, changed to agree with the vertical one at both crossings."""
        self._check_agreement("ahead", self._around(azimuth), self._front(down))
        # A cut that is too strong ahead was scaled to its own maximum, and all of it is too strong.
        excess = float(self._front(down) - self._around(azimuth))
        shift = excess if excess > _AGREE_DB else 0.0
        behind = self._around(azimuth + 180) + shift
        self._check_agreement("behind", behind, self._rear(down))
        front_bend = (excess - shift) * np.maximum(1 - off_plane / _BEND_DEGREES, 0)
        rear_bend = (self._rear(down) - behind) * np.maximum(1 - (180 - off_plane) / _BEND_DEGREES, 0)
        return np.asarray(self._around(AZIMUTHS) + shift + front_bend + rear_bend)

    def _check_agreement(self, where: str, horizontal_db: np.ndarray, vertical_db: np.ndarray) -> None:
        difference = abs(horizontal_db - vertical_db)
        if difference > _DISAGREE_DB and np.minimum(horizontal_db, vertical_db) < _NULL_DB:
            log.warning(
                "%s: its cuts disagree by %.1f dB straight %s, where the vertical one is used. Check the file.",
                self.path,
                difference,
                where,
            )


def _loss(cut: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.interp(angle, cut[:, 0], cut[:, 1], period=360))


def _breadth(down: np.ndarray | float) -> np.ndarray:
    """1 on the horizon and 0 at the poles. The root keeps it near 1 over a main beam."""
    return np.asarray(np.sqrt(np.abs(np.cos(np.radians(down)))))


def _least_loss(cut: np.ndarray, within: int) -> int:
    """The whole angle at which a cut is strongest; of several, the nearest to the boresight."""
    angles = np.array(sorted(range(-within, within + 1), key=abs))
    return int(angles[np.argmin(_loss(cut, angles))])

"""What a survey did to a band's maps: as a result stores that, and in words."""

import statistics

from pydantic import ConfigDict, Field

from gpuwise.core.schema import Table
from gpuwise.radio.frequency import describe


class TransmitterRow(Table):
    """A survey's transmitter as it was measured, with its power in that band."""

    model_config = ConfigDict(extra="ignore")

    name: str
    position: tuple[float, float, float]
    power_dbm: float
    antenna: str
    azimuth: float
    tilt: float


class CorrectionRow(Table):
    """The correction of one band: the `stations` that it changed, and the covariance that was fitted.

    `offsets_db` are by station: the mean of its residuals. `devices_db` are how much each
    receiving device read over their mean. `shadowing_kept` is the share of the trace's loss beyond free space
    that the readings bear out.
    """

    model_config = ConfigDict(extra="ignore")

    frequency: float
    stations: list[str]
    readings: int
    points: int
    deviation_db: float
    range_m: float
    nugget_db: float
    shadowing_kept: float
    offsets_db: dict[str, float]
    devices_db: dict[str, float] = Field(default_factory=dict)

    @property
    def sentences(self) -> list[str]:
        count = len(self.stations)
        found = [
            f"The survey corrects {count} station{'s' * (count != 1)} at {describe(self.frequency)}, from "
            f"{self.readings:,} readings at {self.points:,} points.",
            f"Its residuals have a deviation of {self.deviation_db:.1f} dB, a range of {self.range_m:.1f} m and a "
            f"nugget of {self.nugget_db:.1f} dB.",
        ]
        if self.offsets_db:
            offset_db = statistics.median(self.offsets_db.values())
            found.append(
                f"The readings are typically {abs(offset_db):.1f} dB {'over' if offset_db > 0 else 'under'} the trace. "
                "They set the level, whatever power was assumed for them."
            )
        if self.shadowing_kept != 1:
            found.append(f"The trace's loss beyond free space counts at {self.shadowing_kept:.0%}, as they bear out.")
        if self.devices_db:
            spread_db = max(self.devices_db.values()) - min(self.devices_db.values())
            found.append(f"Its {len(self.devices_db)} devices read up to {spread_db:.1f} dB apart, and were levelled.")
        return found


class SurveyedBand(Table):
    """The transmitters as they were when a band was surveyed. A result keeps them, to know later what has changed."""

    model_config = ConfigDict(extra="ignore")

    frequency: float
    transmitters: list[TransmitterRow]

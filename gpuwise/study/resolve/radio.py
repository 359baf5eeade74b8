"""How a study's signals are sent and traced, with nothing left open."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from gpuwise.core.errors import InputError
from gpuwise.radio.antennas.patterns import pattern
from gpuwise.radio.frequency import describe
from gpuwise.radio.standards.channels import channel_numbers
from gpuwise.radio.standards.rsrp import rsrp_offset_db, usual_subcarrier_spacing
from gpuwise.radio.station import Station
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.common import Defaults
from gpuwise.study.request.plan import Band, Equipment, Existing, NewStation, Plan
from gpuwise.trace.level_tracer import LevelTracer

T = TypeVar("T")
Position = tuple[float, float, float]

# Paths are looked for at least this many dB under the lowest level that decides anything.
_UNDER_THE_LOWEST_LEVEL = 12.0


def or_default(given: T | None, default: T) -> T:
    return default if given is None else given


@dataclass(frozen=True, kw_only=True)
class Radio:
    """One band. `power_dbm` and `antenna` are for stations without their own.

    `threshold_dbm` is the whole carrier's power, even where it `is_rsrp` that was given. Paths are looked for down to
    `weakest_dbm`. `furnished` has no effect on an outdoor scene.
    """

    name: str
    frequency: float
    power_dbm: float
    antenna: str
    threshold_dbm: float
    is_rsrp: bool
    bandwidth: float
    subcarrier_spacing: float
    channels: tuple[int, ...]
    max_reflections: int
    diffraction: bool
    scattering: bool
    furnished: bool
    accuracy: str
    backend: str
    weakest_dbm: float

    @staticmethod
    def of(plan: Plan, defaults: Defaults) -> "Radio":
        """The plan's first band."""
        return Radio.bands(plan, defaults)[0]

    @staticmethod
    def bands(plan: Plan, defaults: Defaults) -> tuple["Radio", ...]:
        """Each of the plan's bands, with what it leaves out taken from the plan and then from the defaults."""
        radios = [Radio._in_band(_plan_in(band, plan), defaults, band.name) for band in plan.bands]
        if len({radio.name for radio in radios}) < len(radios):
            raise InputError("two bands have one name or one frequency. Give each a name of its own.")
        return tuple(radios) or (Radio._in_band(plan, defaults, ""),)

    @staticmethod
    def _in_band(plan: Plan, defaults: Defaults, name: str) -> "Radio":
        frequency = or_default(plan.frequency, defaults.frequency)
        power_dbm = or_default(plan.power_dbm, defaults.power_dbm)
        subcarrier_spacing = or_default(plan.subcarrier_spacing, usual_subcarrier_spacing(frequency))
        threshold_dbm = or_default(plan.threshold_dbm, defaults.threshold_dbm)
        as_carrier = 0.0
        if plan.rsrp_dbm is not None:
            as_carrier = rsrp_offset_db(plan.bandwidth, subcarrier_spacing)
            threshold_dbm = plan.rsrp_dbm + as_carrier
        return Radio(
            name=name or describe(frequency),
            frequency=frequency,
            power_dbm=power_dbm,
            antenna=plan.antenna,
            threshold_dbm=threshold_dbm,
            is_rsrp=plan.rsrp_dbm is not None,
            bandwidth=plan.bandwidth,
            subcarrier_spacing=subcarrier_spacing,
            channels=channel_numbers(plan.channels, frequency, plan.bandwidth),
            max_reflections=plan.max_reflections,
            diffraction=or_default(plan.diffraction, defaults.diffraction),
            scattering=or_default(plan.scattering, defaults.scattering),
            furnished=plan.furnished,
            accuracy=plan.accuracy,
            backend=plan.backend,
            weakest_dbm=min([threshold_dbm, *_other_levels(plan, as_carrier, power_dbm)]) - _UNDER_THE_LOWEST_LEVEL,
        )

    @property
    def rsrp_offset_db(self) -> float:
        """How far RSRP lies under the carrier's power."""
        return rsrp_offset_db(self.bandwidth, self.subcarrier_spacing)

    @property
    def plan_keys(self) -> dict[str, object]:
        """The values of those of the plan's keys whose defaults depend on the environment."""
        return {
            key: getattr(self, key) for key in ("frequency", "power_dbm", "threshold_dbm", "diffraction", "scattering")
        }

    def tracer(self, scene: Scene) -> LevelTracer:
        return LevelTracer(
            scene,
            self.frequency,
            weakest_dbm=self.weakest_dbm,
            max_reflections=self.max_reflections,
            backend=self.backend,
            accuracy=self.accuracy,
            diffraction=self.diffraction,
            scattering=self.scattering,
            furnished=self.furnished,
        )

    def station(self, equipment: Equipment, position: Position | None = None) -> Station:
        """A complete station, with the plan's power and antenna unless it has its own. Without a position it is a
        template.
        """
        antenna = equipment.antenna or self.antenna
        pattern(antenna)  # A bad pattern file is refused now.
        power_dbm = or_default(equipment.power_dbm, self.power_dbm)
        return Station(
            position or (0, 0, 0), power_dbm, antenna, equipment.azimuth, equipment.tilt, name=equipment.name
        )

    def named_stations(self, plan: Plan) -> dict[str, Station]:
        """The plan's stations that have a position, under the names that a result would give them."""
        listed: list[Existing | NewStation] = [*plan.existing, *plan.new_stations]
        return {
            each.name or f"S{number}": self.station(each, each.position)
            for number, each in enumerate(listed, 1)
            if each.position
        }


def _plan_in(band: Band, plan: Plan) -> Plan:
    own = band.model_dump(exclude_unset=True, exclude_none=True, exclude={"name"})
    other_form = dict.fromkeys(("threshold_dbm", "rsrp_dbm")) if own.keys() & {"threshold_dbm", "rsrp_dbm"} else {}
    return plan.model_copy(update=other_form | own)


def _other_levels(plan: Plan, as_carrier: float, power_dbm: float) -> Iterator[float]:
    """The levels from a station, beside the threshold, at which something is decided."""
    for zone in plan.zones:
        yield or_default(zone.max_dbm, math.inf)
        yield or_default(zone.threshold_dbm, math.inf) + as_carrier
    for each in (plan, *plan.zones):
        yield or_default(each.secondary_dbm, math.inf) + as_carrier
        client_power_dbm = or_default(each.client_power_dbm, or_default(plan.client_power_dbm, power_dbm))
        yield or_default(each.uplink_dbm, math.inf) - client_power_dbm + power_dbm

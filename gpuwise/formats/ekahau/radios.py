"""An Ekahau project's radios. Height, power and aim belong to each radio, and not to its access point."""

from dataclasses import replace

import numpy as np

from gpuwise.building.model import AccessPoint, Point
from gpuwise.formats.ekahau.tables import BANDS, Tables
from gpuwise.formats.projects.json_objects import JsonObject, Remarks
from gpuwise.formats.projects.project_floors import TALLEST
from gpuwise.radio.antennas.beams import Beam
from gpuwise.radio.standards.wifi import NARROWEST, band_of_channel, channel_at

_BY_FREQUENCY = "channelByCenterFrequencyDefinedNarrowChannels"
_HALF_POWER_DB = 3.0
_DEGREES = np.arange(360)


def radios_by_access_point(tables: Tables, remarks: Remarks) -> dict[str, list[JsonObject]]:
    """The radios that send Wi-Fi, by the id of their access point."""
    found: dict[str, list[JsonObject]] = {}
    for radio in tables.records("simulatedRadios"):
        tables.find("accessPoints", radio.text("accessPointId"), radio)
        if radio.text("radioTechnology", "IEEE802_11") != "IEEE802_11":
            remarks.note_unused("Bluetooth radios")
        elif not radio.flag("enabled", default=True):
            remarks.note_unused("radios that are switched off")
        else:
            found.setdefault(radio.text("accessPointId"), []).append(radio)
    return found


def read_radio(radio: JsonObject, name: str, place: Point, tables: Tables, remarks: Remarks) -> AccessPoint:
    """Read one radio: its band and channel, its height, power, antenna and aim."""
    antenna = tables.type_of(radio, "antennaTypeId", "antennaTypes") if "antennaTypeId" in radio else None
    band = None if antenna is None else BANDS.get(antenna.text("frequencyBand", ""))
    channels = [round(number) for number in radio.numbers("channel")]
    if tuned := [found for megahertz in radio.numbers(_BY_FREQUENCY) if (found := channel_at(megahertz * 1e6))]:
        band = tuned[0][0]
        channels = [number for _, number in tuned]
    beam = None if antenna is None else _beam(antenna, radio.text("antennaMounting", "CEILING"), remarks)
    return AccessPoint(
        name=name,
        position=(*place, radio.number("antennaHeight", 0, TALLEST)),
        band=band or (band_of_channel(channels[0]) if channels else None),
        power_dbm=radio.optional("transmitPower", -200, 120),
        antenna=None if beam is None else beam.name,
        azimuth=(radio.optional("antennaDirection") or 0.0) % 360,
        tilt=0.0 - (radio.optional("antennaTilt", -360, 360) or 0.0),
        channel=channels[0] if channels else None,
        width=NARROWEST * max(len(channels), 1),
    )


def _beam(antenna: JsonObject, mounting: str, remarks: Remarks) -> Beam | None:
    """An antenna by its peak and widths. Those don't depend on where a cut starts, which isn't documented."""
    around = _cut(antenna.optional_child("hplane"))
    upright = _cut(antenna.optional_child("eplane"))
    peaks = [float(cut.max()) for cut in (around, upright) if cut is not None]
    peak = max(peaks) if peaks else antenna.optional("maxGain", -60, 60)
    if peak is None:
        return None
    if any(cut is not None and np.ptp(cut) > 0 for cut in (around, upright)):
        remarks.note_unused("the antennas' patterns, beyond their peak gains and their beams' widths")
    if antenna.flag("directional", default=False):
        beam = Beam.directional(peak)
        return beam if around is None or upright is None else replace(beam, widths=(_width(around), _width(upright)))
    if upright is None or np.ptp(upright) <= _HALF_POWER_DB or mounting == "WALL":
        return Beam(peak)
    if mounting == "CEILING" and antenna.text("apCoupling", "") != "EXTERNAL_ANTENNA":
        return Beam(peak, shape="ceiling")
    return Beam(peak, widths=(360, _width(upright)))


def _cut(plane: JsonObject) -> np.ndarray | None:
    """The gain at each degree."""
    samples = np.array([(each.number("angle"), each.number("gain", -1000, 60)) for each in plane.children("gains")])
    return np.interp(_DEGREES, samples[:, 0], samples[:, 1], period=360) if len(samples) else None


def _width(cut: np.ndarray) -> int:
    """The main beam's width, in degrees between the points of half its power."""
    is_weak = np.roll(cut, -int(cut.argmax())) < cut.max() - _HALF_POWER_DB
    return max(int(is_weak.argmax() + is_weak[::-1].argmax()) - 1, 1) if is_weak.any() else 360

"""An OpenIntent document's access points, and its coordinates, which it may repeat in pixels, metres and feet."""

import math
import re

from gpuwise.building.model import AccessPoint
from gpuwise.core.dimensions import USUAL_CLEAR_HEIGHT
from gpuwise.core.units import METRES_IN
from gpuwise.formats.projects.json_objects import JsonObject, Remarks
from gpuwise.formats.projects.project_floors import TALLEST, ProjectFloor
from gpuwise.radio.antennas.beams import Beam
from gpuwise.radio.antennas.patterns import is_pattern_file
from gpuwise.radio.standards.wifi import NARROWEST, band_of_channel

BANDS = {"FREQ_2.4GHZ": "2.4 GHz", "FREQ_5GHZ": "5 GHz", "FREQ_6GHZ": "6 GHz"}
METRES = {"meters": 1.0, "feet": METRES_IN["ft"]}
# The key under which our own exports say what the format has no key for.
OURS = "gpuwise"
# An access point with no height hangs this many metres under the ceiling.
_DROP = 0.1


def places(record: JsonObject, level: ProjectFloor) -> tuple[list[JsonObject], float]:
    """An object's places in the best of their units, and the metres in that. Version 1 has them without a list."""
    holders = [record, *record.children("coordinates")]
    found = [
        each for holder in holders for key in ("coordinate_xyz", "coordinates_xyz") for each in holder.children(key)
    ]
    units = {**METRES, "pixels": level.storey.unit}
    for each in found:
        if each.text("unit") not in units:
            raise each.fault(f"has the unit {each.text('unit')[:40]!r}, which isn't pixels, meters or feet")
    unit = next((unit for unit in units if any(each.text("unit") == unit for each in found)), "meters")
    return [each for each in found if each.text("unit") == unit], units[unit]


def access_points(device: JsonObject, name: str, level: ProjectFloor, remarks: Remarks) -> list[AccessPoint]:
    """Read an access point, as one for each radio that serves clients."""
    found, metres = places(device, level)
    if not found:
        remarks.warn("left out, as they aren't placed on a floor: the access points {}.", name)
        return []
    z = found[0].optional("z", -TALLEST / metres, TALLEST / metres)
    if z is None:
        remarks.warn("the access points {} have no height, and are hung from the ceiling.", name)
    height = (level.storey.height or USUAL_CLEAR_HEIGHT) - _DROP if z is None else z * metres
    position = (found[0].number("x") * metres, found[0].number("y") * metres, height)
    radios = device.children("dot11_radios") or [device.optional_child("dot11_radio")]
    serving = [radio for radio in radios if radio.text("radio_function", "CLIENT_ACCESS") == "CLIENT_ACCESS"]
    if len(serving) < len(radios):
        remarks.note_unused("radios that are switched off or serve no clients")
    if not serving:
        remarks.warn("left out, as none of their radios serves clients: the access points {}.", name)
    return [_read_radio(device, radio, name, position, remarks) for radio in serving]


def _read_radio(
    device: JsonObject, radio: JsonObject, name: str, position: tuple[float, float, float], remarks: Remarks
) -> AccessPoint:
    channel = round(radio.optional("channel", 0, 1000) or 0)
    band = BANDS.get(radio.text("band", "")) or (band_of_channel(channel) if channel else None)
    antenna, gain = _antenna_in(device, band)
    aim = antenna.child("orientation") if "orientation" in antenna else device.optional_child("orientation")
    if aim.optional("roll"):
        remarks.note_unused("the antennas' roll")
    if "extention" in antenna:  # So the schema spells it.
        remarks.note_unused("the antennas' cables")
    megahertz = re.match(r"\d{2,3}", radio.text("channel_width", ""))
    return AccessPoint(
        name=name,
        position=position,
        band=band,
        power_dbm=_power_dbm(radio),
        antenna=_antenna_name(antenna, gain),
        azimuth=(aim.optional("rotation") or 0.0) % 360,
        tilt=0.0 - (aim.optional("tilt", -360, 360) or 0.0),
        channel=channel or None,
        width=max(float(megahertz[0]) * 1e6, NARROWEST) if megahertz else NARROWEST,
    )


def _power_dbm(radio: JsonObject) -> float | None:
    """The power of all a radio's chains. Our own exact figure holds while the whole number beside it is unchanged."""
    per_chain = radio.optional("transmit_power", -200, 100)
    if per_chain is None:
        return None
    total = round(per_chain + 10 * math.log10(radio.optional("mimo_chains", 0, 64) or 1), 2)
    exact = radio.optional_child(OURS).optional("power_dbm")
    return exact if exact is not None and round(exact) == total else total


def _antenna_in(device: JsonObject, band: str | None) -> tuple[JsonObject, float | None]:
    """The antenna that serves a band, with its gain there if that is stated."""
    antennas = device.children("antennas")
    for antenna in antennas:
        for each in antenna.children("bands"):
            if band is None or BANDS.get(each.text("band", "")) in (band, None):
                return antenna, each.optional("gain", -60, 60)
    return (antennas[0] if antennas else device.optional_child("antenna")), None


def _antenna_name(antenna: JsonObject, gain: float | None) -> str | None:
    """The name of the nearest antenna of ours. The format has no patterns, so widths follow from the gain."""
    if antenna.text("vendor", "") == OURS and not is_pattern_file(antenna.text("model", "")):
        return antenna.text("model")
    is_directional = antenna.text("antenna_type", "") == "DIRECTIONAL"
    if gain is None:
        return "sector" if is_directional else None
    return (Beam.directional(gain) if is_directional else Beam(gain)).name

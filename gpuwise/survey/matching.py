"""Which of a survey's transmitters each of a study's stations is."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from gpuwise.radio.antennas.patterns import is_directional
from gpuwise.radio.station import Station

AIM_KEYS = ("antenna", "azimuth", "tilt")
# A station this many metres from a transmitter is still in its place: a slip of the tape, or outdoors of the map.
_SAME_PLACE_INDOORS = 0.5
_SAME_PLACE_OUTDOORS = 2.0
# No antenna is aimed more finely than this many degrees.
_SAME_AIM = 1.0


def is_in_place(station: Station, transmitter: Station, *, outdoor: bool) -> bool:
    limit = _SAME_PLACE_OUTDOORS if outdoor else _SAME_PLACE_INDOORS
    return math.dist(station.position, transmitter.position) <= limit


def is_aimed_alike(station: Station, transmitter: Station, keys: Collection[str]) -> bool:
    """Whether the two agree in some of the `AIM_KEYS`, as far as those bear on the station's map."""

    def is_turned(key: str) -> bool:
        return key in keys and abs((getattr(station, key) - getattr(transmitter, key) + 180) % 360 - 180) > _SAME_AIM

    return not (
        ("antenna" in keys and station.antenna != transmitter.antenna)
        or (is_turned("azimuth") and is_directional(station.antenna))
        or (is_turned("tilt") and station.antenna != "isotropic")
    )


def match_stations(
    stations: Sequence[Station], transmitters: Sequence[Station], stated: Sequence[Collection[str]], *, outdoor: bool
) -> dict[int, int]:
    """For each station that was surveyed as it is now, its transmitter, by their numbers.

    The two must agree in their place, and in those of the `AIM_KEYS` that are `stated` of the transmitter. Namesakes
    are paired first. Of the rest, a pair is made only where neither has another to choose from.
    """
    fitting = [
        (number, other)
        for number, station in enumerate(stations)
        for other, transmitter in enumerate(transmitters)
        if is_in_place(station, transmitter, outdoor=outdoor) and is_aimed_alike(station, transmitter, stated[other])
    ]
    named = {number: other for number, other in fitting if stations[number].name == transmitters[other].name}
    rest = [(number, other) for number, other in fitting if number not in named and other not in named.values()]
    choices = Counter(number for number, _ in rest)
    suitors = Counter(other for _, other in rest)
    return named | {number: other for number, other in rest if choices[number] == suitors[other] == 1}

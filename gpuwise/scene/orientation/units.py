"""Which unit a model is in: what its file says, unless that makes no storey that a person could use."""

import math

from gpuwise.core.dimensions import LONGEST_BUILDING, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.core.units import UNITS, unit_name
from gpuwise.scene.orientation.evidence import Pose

# Clear heights in metres: of a home or an office; of an attic; of a hall; of a city block with no floors inside.
USUAL_STOREY = (2.2, 4.5)
LOWEST_STOREY = 1.9
_HIGHEST_HALL = 20.0
_HIGHEST_BLOCK = 80.0
# No room is higher than this, in metres, as a city's blocks are.
_HIGHEST_ROOM = 6.0
# A storey of this many metres is also a usual one in feet.
_USUAL_IN_FEET = (8.0, 14.0)
# A tower with no floors inside is up to this high, and its sides in plan are between the next, in metres.
_HIGHEST_TOWER = 1000.0
_TOWER_SIDES = (10.0, 200.0)
# Towers stand apart: a site is this many times as long as one is wide, and under the next share of it is roofed.
_SITE_TOWERS = 2.0
_MOST_ROOFED = 0.85


def makes_a_building(pose: Pose, scale: float) -> bool:
    """Whether the storeys and the length are a building's or a city's, at so many metres a unit."""
    storey = pose.storey * scale
    is_short_or_a_city = pose.length * scale < LONGEST_BUILDING or storey > _HIGHEST_ROOM
    return LOWEST_STOREY <= storey <= _HIGHEST_BLOCK and is_short_or_a_city


def _makes_towers(pose: Pose, scale: float) -> bool:
    """Whether the model is of hollow towers that stand apart. In a smaller unit they would be cupboards in the open."""
    if not _HIGHEST_BLOCK < pose.storey * scale <= _HIGHEST_TOWER or pose.is_roofless:
        return False
    lesser, greater = pose.measure_block()
    is_one_of_several = pose.length > _SITE_TOWERS * lesser
    stand_apart = pose.roofed < _MOST_ROOFED if is_one_of_several else pose.site > _SITE_TOWERS * pose.width
    is_tower_wide = _TOWER_SIDES[0] <= lesser * scale and greater * scale <= _TOWER_SIDES[1]
    return stand_apart and is_tower_wide


def fitting_scales(pose: Pose) -> list[float]:
    """The units that make a building, the likeliest first. Feet are never guessed: a 10 m hall is a 10 ft room."""
    fitting = [
        scale
        for name, scale in UNITS.items()
        if name != "ft" and makes_a_building(pose, scale) and pose.length * scale < LONGEST_BUILDING
    ]
    return sorted(fitting, key=lambda scale: abs(math.log(pose.storey * scale / USUAL_CLEAR_HEIGHT)))


def likeliest_scale(pose: Pose, declared: float) -> float:
    """The declared metres a unit if they make a building, or else the likeliest that do."""
    if makes_a_building(pose, declared) or _makes_towers(pose, declared):
        return declared
    return next(iter(fitting_scales(pose)), declared)


def check_size_of_building(source: str, pose: Pose, scale: float) -> None:
    """Refuse what is too large for any building. What is too small may be a test piece, and gets a warning."""
    storey = pose.storey * scale
    length = pose.length * scale
    is_built = makes_a_building(pose, scale) or _makes_towers(pose, scale)
    if not is_built and (storey > _HIGHEST_BLOCK or length >= LONGEST_BUILDING):
        raise InputError(
            f"{source}: in {unit_name(scale)} it is {length:,.0f} m long with storeys of {storey:,.1f} m, and no usual "
            f"unit makes a building of it. Pass --units ({', '.join(UNITS)}), and --up if it lies on its side."
        )


def warning_about_unit(pose: Pose, scale: float, guessed: bool) -> str:
    """Why the unit of an indoor model may be wrong, or ""."""
    storey = pose.storey * scale
    rivals = [other for other in fitting_scales(pose) if other != scale and pose.storey * other <= _HIGHEST_ROOM]
    if scale == 1 and _USUAL_IN_FEET[0] <= storey <= _USUAL_IN_FEET[1]:
        return f"its storeys are {storey:.0f} units high. Taking metres; pass --units ft if they are feet."
    if guessed and rivals:
        other = unit_name(rivals[0])
        return f"it could be in {unit_name(scale)} or {other}. Taking {unit_name(scale)}; else pass --units {other}."
    if not LOWEST_STOREY <= storey <= (_HIGHEST_ROOM if guessed else _HIGHEST_HALL):
        return f"in {unit_name(scale)} its storeys are {storey:.3g} m high. Pass --units or --up if that is wrong."
    return ""

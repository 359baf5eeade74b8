"""Which axis is up. Each rule votes for one of two poses, in units of roughly a log odds."""

import math
from collections.abc import Callable

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.scene.orientation.evidence import Pose
from gpuwise.scene.orientation.units import LOWEST_STOREY, USUAL_STOREY

# Each takes a point with that axis up to one with Z up.
ROTATIONS = {
    "z": np.eye(3),
    "y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "x": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
}
# What speaks for the first pose before any rule: engineers' habit of Z, a file's own word, and its own storeys.
HABIT = 0.7
DECLARED = 1.5
STOREYS = 8.0
# A decision by less than this is a close call.
CLOSE_CALL = 0.8
# A rule's vote: enough to overturn the file's word and habit together, to overturn its word, or to match it.
_DECISIVE = 4.0
_STRONG = 3.0
_FAIR = 1.5
# A pitched roof or a ramp is far less than this share of a building's faces.
_MOSTLY_ASKEW = 0.8
# Rooms that are this many times as high in one pose as in the other lie on their side in it.
_ON_ITS_SIDE = 1.5
# A model is open along an axis if under this share of its rooms are closed along it.
_CLOSED_SHARE = 0.6
# The ground is at least this many times as wide as the building.
_SITE_WIDTHS = 2
# A model this many times as wide as high is a campus, which overturns the file's word by a clear margin.
_CAMPUS_HEIGHTS = 4
_CAMPUS_VOTE = 2.5
# Being lower in one pose is weak evidence, since towers exist: this for each factor of e, and no more than habit.
_SQUAT_VOTE = 0.5


def parse_up(up: str) -> str:
    axis = str(up).strip().lower().removeprefix("+")
    if axis not in ROTATIONS:
        raise InputError(f"unknown up axis '{up}'. Use one of: x, y, z.")
    return axis


def names_say_so(pose: Pose, other: Pose, scale: float) -> float:
    """What is named a floor lies level, and what is named a door or a window stands."""
    return _DECISIVE * (pose.named_floors + pose.named_walls)


def turned_in_plan(pose: Pose, other: Pose, scale: float) -> float:
    """Buildings are turned about their up axis only."""
    return _DECISIVE if pose.askew > _MOSTLY_ASKEW else 0.0


def open_at_the_top(pose: Pose, other: Pose, scale: float) -> float:
    """Modellers leave out a roof or a floor, to look inside. What is open at the ends of its length is a shed."""
    enclosed_in_both = other.inside / max(pose.inside, 1)
    is_low = pose.storey < _ON_ITS_SIDE * other.storey
    return _STRONG * max(1 - enclosed_in_both / _CLOSED_SHARE, 0) if pose.has_rooms and is_low else 0.0


def stands_on_its_site(pose: Pose, other: Pose, scale: float) -> float:
    """A plane that reaches far beyond the building on all sides is the ground."""
    return _STRONG if pose.site > _SITE_WIDTHS * pose.width else 0.0


def rooms_are_wider_than_high(pose: Pose, other: Pose, scale: float) -> float:
    return min(_FAIR * max(math.log(other.storey / pose.storey), 0), _STRONG)


def storeys_suit_people(pose: Pose, other: Pose, scale: float) -> float:
    if pose.storey * scale < LOWEST_STOREY:
        return -_STRONG
    return _FAIR if _is_usual(pose, scale) else 0.0


def ceilings_are_even(pose: Pose, other: Pose, scale: float) -> float:
    """Where both poses have usual storeys: rooms differ in width far more than in height. A hall's floor may slope."""
    return _STRONG * pose.even if _is_usual(pose, scale) and _is_usual(other, scale) else 0.0


def _is_usual(pose: Pose, scale: float) -> bool:
    return USUAL_STOREY[0] <= pose.storey * scale <= USUAL_STOREY[1]


def spread_over_the_ground(pose: Pose, other: Pose, scale: float) -> float:
    """Most buildings are a little wider than high, and a campus is many times so, both ways."""
    if pose.width > _CAMPUS_HEIGHTS * pose.height:
        return _CAMPUS_VOTE
    return min(_SQUAT_VOTE * max(math.log(other.height / pose.height), 0), HABIT)


_RULES: tuple[Callable[[Pose, Pose, float], float], ...] = (
    names_say_so,
    turned_in_plan,
    open_at_the_top,
    stands_on_its_site,
    rooms_are_wider_than_high,
    storeys_suit_people,
    ceilings_are_even,
    spread_over_the_ground,
)


def votes_for_turning(pose: Pose, turned: Pose, scale: float) -> float:
    """How much the geometry prefers the turned pose. `scale` is the likeliest number of metres a unit."""
    if not turned.has_rooms:
        return -math.inf
    if not pose.storey:
        return 0.0
    return sum(rule(turned, pose, scale) - rule(pose, turned, scale) for rule in _RULES)

"""The path over the vertical profile (equations of ITU-R P.526-16). kernels/diffraction/profile.h gives the reasons."""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.vectors import best_of_each, dot, norm
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import antenna_gain, free_space, through_air, unit_or
from gpuwise.trace.tables import CLEAR_SHARE, TraceModel

# An edge costs nothing below this knife-edge parameter, where (31) reaches 0 dB.
_CLEAR_PARAMETER = -0.78
# A path clears its crests by this many tolerances, so that it stays out of the bodies under them.
_CREST_LIFT = 16


class CrestCrossings(NamedTuple):
    """Where links cross crests: `x` metres from the station in plan, and `height` metres over the straight line."""

    link: np.ndarray
    crest: np.ndarray
    x: np.ndarray
    height: np.ndarray

    def take(self, rows: np.ndarray) -> "CrestCrossings":
        return CrestCrossings(*(column[rows] for column in self))


class VerticalPlanes:
    """The vertical planes through a station and some receivers."""

    def __init__(self, model: TraceModel, source: np.ndarray, points: np.ndarray) -> None:
        self.source = source
        self.line = points - source
        self.span = np.maximum(norm(self.line[:, :2]), model.surfaces.facets.tolerance)

    def at(self, link: np.ndarray, x: np.ndarray, height: np.ndarray) -> np.ndarray:
        return np.asarray(self.source + self.line[link] * (x / self.span[link])[:, None] + np.outer(height, [0, 0, 1]))


class Profiles(NamedTuple):
    """For each receiver: the path's `gain`, or 0, its `length`, and the most that the `direct` path may now bring."""

    gain: np.ndarray
    length: np.ndarray
    direct: np.ndarray


def over_profiles(model: TraceModel, station: Transmitters, points: np.ndarray, direct: np.ndarray) -> Profiles:
    """The paths over roofs and hills, to points that have these `direct` gains."""
    links = VerticalPlanes(model, station.position[0], points)
    live = _under_open_sky(model, points) & _under_open_sky(model, station.position)
    cuts = _cuts(model, links, np.flatnonzero(live))
    unobstructed = through_air(model, _in_free_space(model, station, links.line, links.line), norm(links.line))
    blocked = direct < CLEAR_SHARE * unobstructed

    over = cuts.take(np.flatnonzero((cuts.height > 0) & blocked[cuts.link]))
    first = _horizons(over, over.x)
    last = _horizons(over, links.span[over.link] - over.x)
    gain = np.zeros(len(points))
    length = np.zeros(len(points))
    gain[first.link], length[first.link] = _over_horizons(model, station, links, first, last)
    return Profiles(gain, length, np.minimum(direct, _skimming_limit(model, links, cuts, unobstructed)))


def taut_string(model: TraceModel, source: np.ndarray, receiver: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every point at which one path over the profile turns, and its crest."""
    links = VerticalPlanes(model, source, receiver[None])
    cuts = _cuts(model, links, np.zeros(1, dtype=np.int64))
    ahead = np.flatnonzero(cuts.height > 0)
    turns: list[int] = []
    x = 0.0
    height = 0.0
    while len(ahead):
        slope = (cuts.height[ahead] - height) / (cuts.x[ahead] - x)
        if slope.max() <= -height / (links.span[0] - x):
            break
        turns.append(ahead[np.lexsort((cuts.x[ahead], slope))[-1]])
        x = cuts.x[turns[-1]]
        height = cuts.height[turns[-1]]
        ahead = ahead[cuts.x[ahead] > x + model.surfaces.facets.tolerance]
    found = cuts.take(np.array(turns, dtype=np.int64))
    return _lifted(model, links, found), found.crest


def _under_open_sky(model: TraceModel, points: np.ndarray) -> np.ndarray:
    facets = model.surfaces.facets
    point, facet, distance = facets.hits(points, np.array([0, 0, 1.0]), np.abs(points[:, 2]) + model.extent)
    covers = model.opaque[facet] & (distance * np.abs(facets.normal[facet, 2]) > facets.tolerance)
    return np.bincount(point[covers], minlength=len(points)) == 0


def _cuts(model: TraceModel, links: VerticalPlanes, chosen: np.ndarray) -> CrestCrossings:
    """The crests over the chosen links, and those under them that could matter."""
    crests = model.crests
    reach_below = _CLEAR_PARAMETER * np.sqrt(links.span[chosen] * model.settings.wavelength / 8)
    origin = links.at(chosen, np.zeros(len(chosen)), reach_below)
    row, crest = crests.tree.along(origin, links.line[chosen], np.ones(len(chosen)))
    link = chosen[row]
    ends = np.stack([crests.start[crest], crests.end[crest]]) - links.source
    side = links.line[link, 0] * ends[..., 1] - links.line[link, 1] * ends[..., 0]
    crossed = (side[0] > 0) != (side[1] > 0)
    met = ends[0] + (ends[1] - ends[0]) * (side[0] / np.where(crossed, side[0] - side[1], 1))[:, None]
    span = links.span[link]
    x = dot(met[:, :2], links.line[link, :2]) / span
    height = met[:, 2] - links.line[link, 2] * x / span
    between = np.minimum(x, span - x) > model.surfaces.facets.tolerance
    return CrestCrossings(link, crest, x, height).take(np.flatnonzero(crossed & between))


def _horizons(over: CrestCrossings, distance: np.ndarray) -> CrestCrossings:
    """Each link's cut that stands highest as seen from the end that is `distance` away. Of two in line, the further."""
    order = np.lexsort((distance, over.height / distance, over.link))
    return over.take(order[np.diff(over.link[order], append=-1) != 0])


def _lifted(model: TraceModel, links: VerticalPlanes, cuts: CrestCrossings) -> np.ndarray:
    return links.at(cuts.link, cuts.x, cuts.height + _CREST_LIFT * model.surfaces.facets.tolerance)


def _over_horizons(
    model: TraceModel, station: Transmitters, links: VerticalPlanes, first: CrestCrossings, last: CrestCrossings
) -> tuple[np.ndarray, np.ndarray]:
    """The gains and lengths of the paths over each link's two horizons."""
    line = links.line[first.link]
    span = links.span[first.link]
    source = np.broadcast_to(links.source, line.shape)
    corners = np.stack([source, _lifted(model, links, first), _lifted(model, links, last), source + line])
    before, between, after = np.diff(corners, axis=0)
    in_turn = _knife_edge(_turn_parameter(model, before, between)) * _knife_edge(_turn_parameter(model, between, after))

    rising = first.height / first.x  # (49)
    falling = last.height / (span - last.x)  # (53)
    x = span * falling / (rising + falling)  # (54)
    to_apex = links.at(first.link, x, x * rising) - source
    kept = np.minimum(_bullington(_turn_parameter(model, to_apex, line - to_apex), span), in_turn)

    length = norm(before) + norm(between) + norm(after)
    gain = through_air(model, kept * _in_free_space(model, station, line, before), length)
    volumes = model.surfaces.volumes
    return gain * volumes.unabsorbed(corners[0], corners[1]) * volumes.unabsorbed(corners[2], corners[3]), length


def _skimming_limit(
    model: TraceModel, links: VerticalPlanes, cuts: CrestCrossings, unobstructed: np.ndarray
) -> np.ndarray:
    """The most that each direct path brings, for the gentle crests that it only just clears."""
    under = cuts.take(np.flatnonzero((cuts.height <= 0) & model.crests.gentle[cuts.crest]))
    span = links.span[under.link]
    parameter = under.height * np.sqrt(2 * span / (model.settings.wavelength * under.x * (span - under.x)))  # (26)
    nearest = best_of_each(under.link, -parameter)
    nearest = nearest[parameter[nearest] > _CLEAR_PARAMETER]
    link = under.link[nearest]
    limit = np.full(len(unobstructed), np.inf)
    limit[link] = unobstructed[link] * _bullington(parameter[nearest], span[nearest])
    return limit


def _in_free_space(model: TraceModel, station: Transmitters, line: np.ndarray, way: np.ndarray) -> np.ndarray:
    """The gain that the direct path along `line` would have if it left along `way`."""
    return antenna_gain(station, unit_or(way, line)) * free_space(model, norm(line))


def _turn_parameter(model: TraceModel, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The knife-edge parameter of a turn between two legs, from the length that it adds."""
    excess = norm(before) + norm(after) - norm(before + after)
    return np.asarray(2 * np.sqrt(np.maximum(excess, 0) / model.settings.wavelength))


def _knife_edge(parameter: np.ndarray) -> np.ndarray:
    """The share of the power that passes: J(v) of (31)."""
    return np.asarray(np.minimum(10**-0.69 / (np.hypot(parameter - 0.1, 1) + parameter - 0.1) ** 2, 1))


def _bullington(parameter: np.ndarray, span: np.ndarray) -> np.ndarray:
    """The same with Bullington's correction for real terrain, (57), whose distance is in km."""
    loss_db = -10 * np.log10(_knife_edge(parameter))
    correction_db = (1 - np.exp(-loss_db / 6)) * (10 + 0.02 * span / 1000)
    return np.asarray(10 ** (-(loss_db + correction_db) / 10))

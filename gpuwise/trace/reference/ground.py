"""The two-ray model beyond the ground's break point.

kernels/specular/ground_reflection.h gives the reasons for its rules.
"""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.vectors import best_of_each, cross, dot, norm, unit
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import Field, slab_field
from gpuwise.trace.reference.limits import TINY_VALUE
from gpuwise.trace.reference.paths import image_paths
from gpuwise.trace.tables import TraceModel

# Up to this lag the two rays add as fields. There the sum of their fields is that of their powers.
_QUARTER_TURN = np.pi / 2
# The ground is probed at the points that cut a link into this many parts.
_GROUND_PARTS = 4


class GroundRays(NamedTuple):
    """Rays off a `plane` of the ground, each with its own `gain`, and its gain `together` with the direct path."""

    receiver: np.ndarray
    plane: np.ndarray
    gain: np.ndarray
    together: np.ndarray


def keeps_step(model: TraceModel, source: np.ndarray, planes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether the path off each row of `planes` is one that is left to `ground_rays`."""
    if planes.shape[1] != 1:
        return np.zeros(len(planes), dtype=bool)
    plane = planes[:, 0]
    return np.asarray(model.ground.is_plane[plane] & (_lag(model, plane, source, points) < _QUARTER_TURN))


def ground_rays(model: TraceModel, station: Transmitters, points: np.ndarray, direct: np.ndarray) -> GroundRays:
    """The rays that keep step with the direct ones, which have these gains."""
    source = station.position[0]
    receiver, plane = _nearest_ground(model, source, points)
    ends = points[receiver]
    gain = image_paths(model, station, plane[:, None], ends)[0]
    joint = 2 * np.sqrt(direct[receiver] * gain) * _agreement(model, station, plane, ends)
    together = direct[receiver] + gain + joint * _is_even(model, plane, source, ends)
    return GroundRays(receiver, plane, gain, np.maximum(together, 0))


def _height(model: TraceModel, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    rows = model.surfaces.facets.planes[plane]
    return np.asarray(dot(rows[:, :3], points) - rows[:, 3])


def _image(model: TraceModel, plane: np.ndarray, source: np.ndarray) -> np.ndarray:
    return np.asarray(source - 2 * _height(model, plane, source)[:, None] * model.surfaces.facets.planes[plane, :3])


def _lag(model: TraceModel, plane: np.ndarray, source: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The phase by which the ray off each plane lags the direct one."""
    excess = norm(points - _image(model, plane, source)) - norm(points - source)
    return np.asarray(model.settings.wavenumber * excess)


def _quarter_turn_radius(model: TraceModel, line: np.ndarray) -> np.ndarray:
    """The distance from a link's straight line at which a point lengthens it by a quarter of a wavelength."""
    wavelength = model.settings.wavelength
    return np.asarray(np.sqrt(norm(line) * wavelength / 8) + wavelength / 8)


def _nearest_ground(model: TraceModel, source: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The receivers that have a ray in step, and for each the plane of the one that lags least."""
    facets = model.surfaces.facets
    line = points - source
    # A cone from one link's length behind the station is at least as wide as the radius all along the link.
    radius = float(_quarter_turn_radius(model, line).max(initial=0))
    ones = np.ones(len(points))
    receiver, item = model.ground.tree.along(source - line, line, 2 * ones, growth=radius, start=ones)
    facet = model.ground.facet_of[item]
    lag = _lag(model, facets.plane[facet], source, points[receiver])
    rows = np.flatnonzero((lag > 0) & (lag < _QUARTER_TURN))

    plane = facets.plane[facet[rows]]
    ends = points[receiver[rows]]
    above = _height(model, plane, ends)
    share = above / (above + _height(model, plane, source))
    rows = rows[facets.contain(facet[rows], ends + (_image(model, plane, source) - ends) * share[:, None])]
    rows = rows[best_of_each(receiver[rows], lag[rows])]
    return receiver[rows], facets.plane[facet[rows]]


def _is_even(model: TraceModel, plane: np.ndarray, source: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether the ground keeps near each plane all along its link."""
    facets = model.surfaces.facets
    normal = facets.planes[plane, :3]
    radius = _quarter_turn_radius(model, points - source)
    even = np.ones(len(points), dtype=bool)
    for part in range(1, _GROUND_PARTS):
        on_line = source + (points - source) * part / _GROUND_PARTS
        under = on_line - normal * (_height(model, plane, on_line) + radius / 2)[:, None]
        link, facet, _ = facets.hits(under, normal, radius)
        even &= np.bincount(link[model.ground.is_plane[facets.plane[facet]]], minlength=len(points)) > 0
    return even


def _agreement(model: TraceModel, station: Transmitters, plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How far the two fields agree, from -1 to 1."""
    source = station.position[0]
    straight = unit(points - source)
    direct_field = cross(Field.radiated(station, straight).across, straight)

    normal = model.surfaces.facets.planes[plane, :3]
    rising = unit(points - _image(model, plane, source))
    sine = dot(normal, rising)
    falling = rising - 2 * sine[:, None] * normal
    field = Field.radiated(station, falling)
    reflection = slab_field(model, model.ground.slab[plane], np.abs(sine), reflected=True)
    field.meet_wall(np.arange(len(points)), falling, normal, reflection)
    axes = np.column_stack([dot(field.across, direct_field), dot(cross(field.across, rising), direct_field)])
    along = dot(field.parts, axes) / np.sqrt(np.maximum(field.power, TINY_VALUE))

    lag = _lag(model, plane, source, points)
    return np.asarray(np.cos(lag) * (along.real + along.imag * np.sin(lag)))

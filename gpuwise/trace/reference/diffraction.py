"""First-order UTD at lossy wedges (ITU-R P.526-16, section 6), as in kernels/diffraction/utd.h and
diffraction/diffraction.h.

It tries every lit edge against every receiver, and so checks the bounds by which the kernels leave most of them out.
"""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.vectors import cross, dot, norm
from gpuwise.scene.geometry.wedges import Wedges
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.crossings import in_sight
from gpuwise.trace.reference.field import Field, free_space, slab_field, through_air
from gpuwise.trace.reference.limits import ROUNDING_SPAN
from gpuwise.trace.tables import TraceModel, transition

# An edge is tried at a point for each of the kernels' lanes.
_EDGE_SAMPLES = 16
# Within this many tolerances of an edge's line, rounding would decide a point's angle round it. No path ends there.
_EDGE_RADIUS = 10
# Between these excess phases a lit receiver's diffracted field passes from adding to the direct field to adding its
# power. They are knife-edge parameters of 2 and 3.5.
_COHERENT_PHASE = np.pi / 2 * 2.0**2
_INCOHERENT_PHASE = np.pi / 2 * 3.5**2
# An angle from a boundary is kept this many radians from 0, where a term's cotangent has its pole.
_OFF_BOUNDARY = 1e-7
# A wedge that is more open than this is the rim of a sheet, whose two faces are one wall.
_RIM_OPENING = 1.99
# A direct path that has kept this share of its unobstructed gain is taken to have passed outside the wedge.
_UNSHADED_SHARE = 0.9
# The diffracted field takes no more than 30 dB off the direct path.
_DEEPEST_SHADE = 1e-3


class DiffractedPaths(NamedTuple):
    """Paths round an edge. Each adds `gain` to its receiver, and multiplies its direct gain by `shade`."""

    receiver: np.ndarray
    wedge: np.ndarray
    point: np.ndarray
    length: np.ndarray
    gain: np.ndarray
    shade: np.ndarray


class _Around(NamedTuple):
    """Cylindrical coordinates about an edge, from its first face, and whether the point is in the wedge's air."""

    radius: np.ndarray
    angle: np.ndarray
    z: np.ndarray
    in_air: np.ndarray


def _around(model: TraceModel, wedges: Wedges, wedge: np.ndarray, at: np.ndarray) -> _Around:
    x, y, z = np.einsum("nij,nj->in", wedges.axes[wedge], at - wedges.start[wedge])
    radius = np.hypot(x, y)
    angle = np.arctan2(y, x) % (2 * np.pi)
    in_air = (angle <= wedges.opening[wedge] * np.pi) & (radius > _EDGE_RADIUS * model.surfaces.facets.tolerance)
    return _Around(radius, angle, z, in_air)


def _on_edge(model: TraceModel, wedges: Wedges, wedge: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The points `z` along the edges, moved along the middle of the air to be clear of both faces."""
    middle = wedges.opening[wedge] * np.pi / 2
    clear = ROUNDING_SPAN * model.surfaces.facets.tolerance
    local = np.column_stack([clear * np.cos(middle), clear * np.sin(middle), z])
    return wedges.start[wedge] + np.einsum("ni,nij->nj", local, wedges.axes[wedge])


def _casts_shadow(wedges: Wedges, source: np.ndarray) -> np.ndarray:
    """False for the one of a solid wall's two rims that isn't its outline as the station sees it."""
    behind_the_end = dot(wedges.axes[:, 0], source - wedges.start) > 0
    towards_other_face = dot(wedges.axes[:, 1], source - wedges.start) * wedges.thickness
    return np.where(behind_the_end, towards_other_face <= 0, towards_other_face >= 0)


def _leaving_points(wedges: Wedges, wedge: np.ndarray, edge: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Where paths leave their edges. They go on over a solid wall's end to reach the other side."""
    across = wedges.axes[wedge, 1] * wedges.thickness[wedge, None]
    return np.asarray(edge + across * (dot(across, ends - wedges.start[wedge]) > 0)[:, None])


def lit_wedges(model: TraceModel, wedges: Wedges, station: Transmitters) -> np.ndarray:
    """The edges of which the station sees some part."""
    source = station.position[0]
    every = np.arange(len(wedges.length))
    facing = every[_around(model, wedges, every, source).in_air & _casts_shadow(wedges, source)]
    dark = facing
    for fraction in (np.arange(_EDGE_SAMPLES) + 0.5) / _EDGE_SAMPLES:
        dark = dark[~in_sight(model, _on_edge(model, wedges, dark, fraction * wedges.length[dark]), source)]
    return np.setdiff1d(facing, dark)


def _term(off: np.ndarray, opening: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """One term of (91): cot(e / 2n) F(w^2) with w = reach |sin(e / 2)|, for the angle e from a shadow boundary."""
    off = off - 2 * np.pi * opening * np.round(off / (2 * np.pi * opening))
    off = np.where(off < 0, np.minimum(off, -_OFF_BOUNDARY), np.maximum(off, _OFF_BOUNDARY))
    w = reach * np.abs(np.sin(off / 2))
    return (transition(w) * w / (1 + w) / np.tan(off / (2 * opening)))[:, None]


def coefficient(boundaries: list[np.ndarray], reflections: list[np.ndarray], opacity: np.ndarray) -> np.ndarray:
    """Luebbers's sum in (91), soft and hard: two terms for the incident field, and one for each face's reflection."""
    shadow, opposite, first_face, second_face = boundaries
    return np.asarray((shadow + opposite) * opacity + reflections[0] * first_face + reflections[1] * second_face)


class _Detours(NamedTuple):
    """The shapes of paths round edges. Angles are taken from the face on the station's side, whose slab is first."""

    receiver: np.ndarray
    wedge: np.ndarray
    point: np.ndarray
    opening: np.ndarray
    slabs: np.ndarray
    station_radius: np.ndarray
    receiver_radius: np.ndarray
    first: np.ndarray
    second: np.ndarray
    length: np.ndarray

    @property
    def share(self) -> np.ndarray:
        """How much of the path lies before the edge."""
        return np.asarray(self.station_radius / (self.station_radius + self.receiver_radius))

    @property
    def slant(self) -> np.ndarray:
        """The sine of the angle between the edge and either leg."""
        return np.asarray((self.station_radius + self.receiver_radius) / self.length)

    @property
    def distance_parameter(self) -> np.ndarray:
        """L of (96), for an edge met at a slant."""
        return np.asarray(self.length * self.share * (1 - self.share) * self.slant**2)


def _detours(model: TraceModel, wedges: Wedges, source: np.ndarray, lit: np.ndarray, points: np.ndarray) -> _Detours:
    """The pairs of a lit edge and a point for which Keller's cone starts on the edge."""
    wedge = np.repeat(lit, len(points))
    receiver = np.tile(np.arange(len(points)), len(lit))
    start = _around(model, wedges, wedge, source)
    end = _around(model, wedges, wedge, points[receiver])
    z = start.z + (end.z - start.z) * start.radius / (start.radius + end.radius)
    rows = np.flatnonzero(end.in_air & (z >= 0) & (z < wedges.length[wedge]))
    wedge = wedge[rows]
    turned = (start.angle > end.angle)[rows]
    whole = wedges.opening[wedge] * np.pi
    return _Detours(
        receiver=receiver[rows],
        wedge=wedge,
        point=_on_edge(model, wedges, wedge, z[rows]),
        opening=wedges.opening[wedge],
        slabs=np.where(turned, wedges.slab[wedge].T[::-1], wedges.slab[wedge].T),
        station_radius=start.radius[rows],
        receiver_radius=end.radius[rows],
        first=np.where(turned, whole - start.angle[rows], start.angle[rows]),
        second=np.where(turned, whole - end.angle[rows], end.angle[rows]),
        length=np.hypot((start.radius + end.radius)[rows], (end.z - start.z)[rows]),
    )


def _off_boundary(model: TraceModel, paths: _Detours, unshaded: np.ndarray) -> np.ndarray:
    """The angle from the shadow boundary, negative in the shadow. Right on it, the direct path's verdict holds."""
    off = np.pi - (paths.second - paths.first)
    doubtful = np.abs(off) * paths.share * paths.receiver_radius < ROUNDING_SPAN * model.surfaces.facets.tolerance
    return np.where(np.where(doubtful, unshaded, off > 0), np.abs(off), -_OFF_BOUNDARY - np.abs(off))


def _opacity(passed: list[np.ndarray], opening: np.ndarray, off: np.ndarray) -> np.ndarray:
    """Scales the incident terms so that the gain stays continuous where the two faces let these amplitudes pass."""
    through = np.minimum(passed[0] * passed[1], 1) ** np.where(opening[:, None] > _RIM_OPENING, 0.5, 1)
    return np.where(off[:, None] >= 0, 1 - through, np.sqrt((1 - through) * (1 + 3 * through)))


def _relative_fields(model: TraceModel, paths: _Detours, off: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """(90) and (91), soft and hard, against the unobstructed direct field and without the phase of the detour."""
    opening = paths.opening
    grazing = (paths.first, opening * np.pi - paths.second)
    faces = [(slab, paths.slant * np.abs(np.sin(angle))) for slab, angle in zip(paths.slabs, grazing, strict=True)]
    passed = [np.abs(slab_field(model, slab, cosine, reflected=False)) for slab, cosine in faces]
    reflections = [slab_field(model, slab, cosine, reflected=True) for slab, cosine in faces]
    reach = np.sqrt(2 * model.settings.wavenumber * paths.distance_parameter)
    both = paths.first + paths.second
    boundaries = [_term(angle, opening, reach) for angle in (off, 2 * np.pi - off, np.pi - both, np.pi + both)]
    terms = coefficient(boundaries, reflections, _opacity(passed, opening, off))
    return np.asarray(terms * (distance / (2 * opening * np.sqrt(np.pi) * reach * paths.length))[:, None])


def _coherence(phase: np.ndarray, off: np.ndarray) -> np.ndarray:
    """How far each path adds to the direct one as a field (1) and not as a power (0)."""
    return np.where(off >= 0, np.clip((_INCOHERENT_PHASE - phase) / (_INCOHERENT_PHASE - _COHERENT_PHASE), 0, 1), 0)


class _Diffracted(NamedTuple):
    """What each path would bring, were nothing in its way. `shade` is its factor on the direct gain."""

    gain: np.ndarray
    coherent: np.ndarray
    shade: np.ndarray


def _diffract(
    model: TraceModel, wedges: Wedges, station: Transmitters, paths: _Detours, ends: np.ndarray, direct: np.ndarray
) -> _Diffracted:
    """What each of some paths round edges would bring.

    `ends` are the paths' receivers, which have these `direct` gains.
    """
    source = station.position[0]
    distance = norm(ends - source)
    way = (paths.point - source) / (paths.length * paths.share)[:, None]
    field = Field.radiated(station, way)
    unobstructed = field.power * free_space(model, distance)
    soft = np.minimum((dot(cross(field.across, way), wedges.axes[paths.wedge, 2]) / paths.slant) ** 2, 1)
    shares = np.column_stack([soft, 1 - soft])

    off = _off_boundary(model, paths, unshaded=direct > _UNSHADED_SHARE * through_air(model, unobstructed, distance))
    fields = _relative_fields(model, paths, off, distance)
    relative = dot(np.abs(fields) ** 2, shares)
    excess = 4 * paths.station_radius * paths.receiver_radius * np.sin(off / 2) ** 2 / (paths.length + distance)
    phase = model.settings.wavenumber * excess
    coherent = _coherence(phase, off)
    in_phase = (dot(fields, shares) * np.exp(-1j * (phase + np.pi / 4))).real
    shade = np.maximum(1 + coherent * (relative - 2 * in_phase), _DEEPEST_SHADE)  # (105)
    return _Diffracted(through_air(model, relative * unobstructed, paths.length), coherent, shade)


def diffract(
    model: TraceModel,
    wedges: Wedges,
    station: Transmitters,
    lit: np.ndarray,
    *,
    points: np.ndarray,
    direct: np.ndarray,
    need: np.ndarray,
) -> DiffractedPaths:
    """The paths round the `lit` edges to the points, which have `direct` gains and `need` a path to bring that much."""
    source = station.position[0]
    paths = _detours(model, wedges, source, lit, points)
    ends = points[paths.receiver]
    bent = _diffract(model, wedges, station, paths, ends, direct[paths.receiver])
    rows = np.flatnonzero((bent.coherent > 0) | (bent.gain > need[paths.receiver]))
    leaving = _leaving_points(wedges, paths.wedge[rows], paths.point[rows], ends[rows])
    rows = rows[in_sight(model, leaving, ends[rows])]
    rows = rows[in_sight(model, paths.point[rows], source)]
    point = paths.point[rows]
    gain = (bent.gain * (1 - bent.coherent))[rows]
    for end in (np.broadcast_to(source, point.shape), ends[rows]):
        gain *= model.surfaces.volumes.unabsorbed(point, end)
    return DiffractedPaths(paths.receiver[rows], paths.wedge[rows], point, paths.length[rows], gain, bent.shade[rows])

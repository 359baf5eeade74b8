"""Shooting and bouncing rays (SBR), which suggest the sequences of planes that are worth tracing to each receiver."""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.facets import SAME_SURFACE
from gpuwise.geometry.vectors import cross, dot, rank_in_run, unit
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import antenna_gain
from gpuwise.trace.reference.paths import DEPTH_SLACK
from gpuwise.trace.tables import POWER_BINS, TraceModel

# A ray may leave through a null that its cone's receivers aren't in, so it takes at least this much of the peak.
_NULL_FILL = 0.01
# A floor under the squared sine of the angle of incidence. Head on, any polarisation will do.
_HEAD_ON = 1e-6
# A cosine is held to this, so that it falls in the last bin and not past it.
_LAST_BIN = 0.999


class SbrRays(NamedTuple):
    """Rays that seem to come from `image`, and start `start` metres from it, on `plane`."""

    image: np.ndarray
    way: np.ndarray
    polarisation: np.ndarray
    start: np.ndarray
    power: np.ndarray
    sequence: np.ndarray
    plane: np.ndarray

    def take(self, rows: np.ndarray) -> "SbrRays":
        return SbrRays(*(column.take(rows, 0) for column in self))


class Stretches(NamedTuple):
    """The parts of rays between walls, with the power that each has there."""

    ray: np.ndarray
    start: np.ndarray
    end: np.ndarray
    power: np.ndarray


def initial_rays(model: TraceModel, station: Transmitters) -> SbrRays:
    """The rays that leave a station, each with the antenna's gain in its direction."""
    way = model.settings.rays
    up = station.axes[0, 2]
    return SbrRays(
        image=np.tile(station.position[0], (len(way), 1)),
        way=way,
        polarisation=unit(up - way * (way @ up)[:, None]),
        start=np.zeros(len(way)),
        power=np.maximum(antenna_gain(station, way), _NULL_FILL * station.peak[0]),
        sequence=np.zeros(len(way), dtype=np.int64),
        plane=np.full(len(way), -1),
    )


class _Hits(NamedTuple):
    """Rays meeting a wall each, `distance` from their image, which is `height` over it. `rate` is normal . way."""

    ray: np.ndarray
    wall: np.ndarray
    distance: np.ndarray
    normal: np.ndarray
    height: np.ndarray
    rate: np.ndarray

    def take(self, rows: np.ndarray) -> "_Hits":
        return _Hits(*(column.take(rows, 0) for column in self))


def propagate(model: TraceModel, rays: SbrRays, min_gain: float) -> tuple[Stretches, SbrRays]:
    """Send rays on through the walls until they are too weak. The reflected ones keep their parents' sequences."""
    flight = _Flight(model, rays, min_gain)
    hits = flight.find_walls()
    rank = rank_in_run(hits.ray)
    for step in range(rank.max(initial=-1) + 1):
        flight.cross_walls(hits.take(np.flatnonzero(rank == step)))
    flight.run_out()
    return (
        Stretches(*map(np.concatenate, zip(*flight.stretches, strict=True))),
        SbrRays(*map(np.concatenate, zip(*flight.children, strict=True))),
    )


class _Flight:
    """How far each ray has got, with the stretches that it has flown and the reflections that it has spawned."""

    def __init__(self, model: TraceModel, rays: SbrRays, min_gain: float) -> None:
        self.model = model
        self.rays = rays
        # A ray is too weak beyond the root of its power times this.
        self.range = model.settings.spreading / min_gain
        self.power = rays.power.copy()
        # Where the last wall that was paid for starts and ends.
        self.last_wall = rays.start.copy()
        self.inside_until = np.full(len(rays.power), -1.0)
        self.stretches: list[Stretches] = []
        self.children = [rays.take(np.zeros(0, dtype=np.int64))]

    def find_walls(self) -> _Hits:
        """The walls in order along each ray. It doesn't meet the plane that it left, or a solid from inside."""
        rays = self.rays
        facets = self.model.surfaces.facets
        origin = rays.image + rays.way * rays.start[:, None]
        ray, wall, distance = facets.hits(origin, rays.way, np.sqrt(rays.power * self.range) - rays.start)
        normal = facets.normal.take(wall, 0)
        height = dot(normal, rays.image.take(ray, 0)) - facets.offset[wall]
        rate = dot(normal, rays.way.take(ray, 0))
        met = (facets.plane[wall] != rays.plane[ray]) & (np.abs(height) > facets.tolerance)
        met &= rate * self.model.surfaces.depth[wall] <= 0
        return _Hits(ray, wall, distance + rays.start[ray], normal, height, rate).take(np.flatnonzero(met))

    def cross_walls(self, hits: _Hits) -> None:
        """Take some rays through a wall each, if they get that far and aren't still inside their last."""
        arrives = hits.distance**2 < self.power[hits.ray] * self.range
        hits = hits.take(np.flatnonzero(arrives & (hits.distance >= self.inside_until[hits.ray])))
        ray = hits.ray
        self.stretches.append(Stretches(ray, self.last_wall[ray], hits.distance, self.power[ray]))
        self._absorb(hits)
        through, reflected = self._shares(hits)
        self._spawn(hits, self.power[ray] * reflected)
        self.power[ray] *= through
        self.last_wall[ray] = hits.distance
        thickness = np.abs(self.model.surfaces.depth[hits.wall])
        self.inside_until[ray] = hits.distance + np.maximum(thickness - DEPTH_SLACK, SAME_SURFACE)

    def run_out(self) -> None:
        """Note the stretches beyond the last walls."""
        ray = np.flatnonzero(self.power * self.range > self.last_wall**2)
        power = self.power[ray]
        self.stretches.append(Stretches(ray, self.last_wall[ray], np.sqrt(power * self.range), power))

    def _absorb(self, hits: _Hits) -> None:
        volumes = self.model.surfaces.volumes
        if len(volumes):
            image = self.rays.image[hits.ray]
            way = self.rays.way[hits.ray]
            start = image + way * self.last_wall[hits.ray, None]
            self.power[hits.ray] *= volumes.unabsorbed(start, image + way * hits.distance[:, None])

    def _shares(self, hits: _Hits) -> tuple[np.ndarray, np.ndarray]:
        """The shares of a ray's power that each wall lets through and reflects."""
        cos = np.abs(hits.rate)
        way = self.rays.way.take(hits.ray, 0)
        across = dot(cross(way, hits.normal), self.rays.polarisation.take(hits.ray, 0))
        te = np.minimum(across**2 / np.maximum(1 - cos**2, _HEAD_ON), 1)
        bins = (np.minimum(cos, _LAST_BIN) * POWER_BINS).astype(int)
        table = self.model.slab_powers[self.model.surfaces.slab[hits.wall], bins]
        through_te, through_tm, reflected_te, reflected_tm = table.T
        return te * through_te + (1 - te) * through_tm, te * reflected_te + (1 - te) * reflected_tm

    def _spawn(self, hits: _Hits, power: np.ndarray) -> None:
        """Note the reflections that are strong enough to go on."""
        strong = np.flatnonzero(hits.distance**2 < power * self.range)
        hits = hits.take(strong)
        parent = self.rays.take(hits.ray)
        twice_normal = 2 * hits.normal
        child = SbrRays(
            image=parent.image - hits.height[:, None] * twice_normal,
            way=parent.way - hits.rate[:, None] * twice_normal,
            polarisation=parent.polarisation - dot(parent.polarisation, hits.normal)[:, None] * twice_normal,
            start=hits.distance,
            power=power[strong],
            sequence=parent.sequence,
            plane=self.model.surfaces.facets.plane[hits.wall],
        )
        self.children.append(child)

"""The paths from one station to one point, one by one. The NumPy back end's steps find them, in their order."""

from dataclasses import replace
from typing import Literal

import numpy as np

from gpuwise.geometry.vectors import norm
from gpuwise.scene.geometry.wedges import Wedges
from gpuwise.trace.engine import Engine
from gpuwise.trace.explain import Interaction, PathDescriber, RayPath, decibels
from gpuwise.trace.inputs import Tiles, Transmitters
from gpuwise.trace.patches import Patches
from gpuwise.trace.reference.background import background
from gpuwise.trace.reference.engine import NumpyEngine
from gpuwise.trace.reference.ground import ground_rays, keeps_step
from gpuwise.trace.reference.paths import Meeting, image_paths
from gpuwise.trace.reference.profile import over_profiles, taut_string
from gpuwise.trace.tables import TraceModel


def find_paths(model: TraceModel, engine: Engine, station: Transmitters, receiver: np.ndarray) -> list[RayPath]:
    """The paths that `engine` adds up for a receiver about the scene's centre, strongest first."""
    link = _Link(model, station, receiver)
    paths = link.direct()
    if model.settings.max_reflections:
        paths = link.with_ground_ray(paths)
    if model.wedges is not None:
        paths = link.with_diffraction(paths, model.wedges)
    paths += link.reflections(engine.sequences(station, Tiles.of(receiver[None])))
    paths += link.from_background()
    if model.patches is not None:
        paths += link.off_patches(paths, model.patches)
    return sorted(paths, key=lambda each: -each.gain_db)


class _Link:
    """Each kind of path between one station and one receiver."""

    def __init__(self, model: TraceModel, station: Transmitters, receiver: np.ndarray) -> None:
        self._model = model
        self._station = station
        self._source = station.position[0]
        self._receiver = receiver
        self._points = receiver[None]
        self._reference = NumpyEngine(model, threads=1)
        self._describe = PathDescriber(model, station, receiver)

    def direct(self) -> list[RayPath]:
        return self._by_images(np.zeros((1, 0), dtype=np.int64))

    def with_ground_ray(self, direct: list[RayPath]) -> list[RayPath]:
        """The direct path and the ray that keeps step with it, which share what their fields add up to."""
        rays = ground_rays(self._model, self._station, self._points, _total(direct))
        if not rays.gain.any():
            return direct
        share = rays.together[0] / (_total(direct)[0] + rays.gain[0])
        pair = [*direct, *self._by_images(rays.plane[:, None])]
        return [self._describe.joined(each, share, "the direct ray and the ground's, as fields") for each in pair]

    def with_diffraction(self, direct: list[RayPath], wedges: Wedges) -> list[RayPath]:
        gain = _total(direct)
        bent, shade = self._round_edges(gain, wedges)
        profile = over_profiles(self._model, self._station, self._points, gain)
        if profile.gain > _total(bent):
            bent.append(self._over_profile(profile.gain[0], wedges_gain=_total(bent)[0]))
        skimming = [
            self._describe.joined(each, profile.direct[0] / gain[0], "a hill just under the path") for each in direct
        ]
        return [*bent, *(replace(each, gain_db=each.gain_db + decibels(shade)) for each in skimming)]

    def reflections(self, sequences: list[tuple[int, ...]]) -> list[RayPath]:
        """The paths along these sequences of planes, but for a ray that `with_ground_ray` has found."""
        paths = []
        for order in sorted(set(map(len, sequences))):
            planes = np.array([row for row in sequences if len(row) == order], dtype=np.int64)
            planes = planes[~keeps_step(self._model, self._source, planes, self._receiver)]
            if len(planes):
                paths += self._by_images(planes)
        return paths

    def from_background(self) -> list[RayPath]:
        gain = background(self._model, self._station, self._points)[0, 0]
        return [self._describe.background(gain)] if gain else []

    def off_patches(self, so_far: list[RayPath], patches: Patches) -> list[RayPath]:
        paths = []
        for found in self._reference.scattered_paths(self._station, self._points, self._need(_total(so_far))):
            for row in np.flatnonzero(found.gain > 0):
                turns = found.point[row, None]
                slabs = patches.slab[found.patch[row, None]]
                paths.append(
                    self._describe.turning("scattering", turns, slabs, length=found.length[row], gain=found.gain[row])
                )
        return paths

    def _need(self, gain: np.ndarray) -> np.ndarray:
        return self._reference.need(self._station, gain, factor=np.ones(1))

    def _by_images(self, planes: np.ndarray) -> list[RayPath]:
        """The paths that exist, off each row of planes."""
        log: list[Meeting] = []
        gains, lengths = image_paths(self._model, self._station, planes, np.tile(self._receiver, (len(planes), 1)), log)
        met: list[list[Interaction]] = [[] for _ in planes]
        for meeting in log:
            kind: Literal["reflection", "transmission"] = "reflection" if meeting.reflected else "transmission"
            slabs = self._model.surfaces.slab[meeting.facet]
            for row, point, slab, share in zip(meeting.path, meeting.point, slabs, meeting.share, strict=True):
                met[row].append(self._describe.meeting(kind, point, slab, share))
        return [self._describe.path(met[row], lengths[row], gains[row]) for row in np.flatnonzero(gains > 0)]

    def _round_edges(self, direct: np.ndarray, wedges: Wedges) -> tuple[list[RayPath], float]:
        """The paths round single edges, and their factor on the `direct` gain."""
        paths = []
        shade = 1.0
        for found in self._reference.diffracted_paths(self._station, self._points, direct, self._need(direct)):
            shade *= found.shade.prod()
            for row in np.flatnonzero(found.gain > 0):
                turns = found.point[row, None]
                slabs = wedges.slab[found.wedge[row], :1]
                paths.append(
                    self._describe.turning("diffraction", turns, slabs, length=found.length[row], gain=found.gain[row])
                )
        return paths, shade

    def _over_profile(self, gain: float, *, wedges_gain: float) -> RayPath:
        turns, crest = taut_string(self._model, self._source, self._receiver)
        length = norm(np.diff([self._source, *turns, self._receiver], axis=0)).sum()
        slabs = self._model.surfaces.slab[self._model.crests.facet[crest]]
        found = self._describe.turning("diffraction", turns, slabs, length=length, gain=gain)
        return self._describe.joined(found, 1 - wedges_gain / gain, "less the paths round single edges")


def _total(paths: list[RayPath]) -> np.ndarray:
    """The sum of some paths' linear gains, as that of one receiver."""
    return np.array([sum(10 ** (each.gain_db / 10) for each in paths)], dtype=float)

"""The `numpy` back end's order of work: direct paths, diffraction, each order of reflection, then scattering."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from gpuwise.geometry.vectors import norm
from gpuwise.trace.inputs import Tiles, Transmitters
from gpuwise.trace.reference.background import background
from gpuwise.trace.reference.candidates import candidate_receivers
from gpuwise.trace.reference.diffraction import DiffractedPaths, diffract, lit_wedges
from gpuwise.trace.reference.ground import ground_rays, keeps_step
from gpuwise.trace.reference.limits import HUGE_VALUE, TINY_POWER
from gpuwise.trace.reference.paths import image_paths
from gpuwise.trace.reference.profile import Profiles, over_profiles
from gpuwise.trace.reference.sbr import SbrRays, initial_rays, propagate
from gpuwise.trace.reference.scattering import SAMPLES, LitPatches, ScatteredPaths, lit_patches, scatter
from gpuwise.trace.tables import TraceModel

T = TypeVar("T")

# Rows that a thread takes at a time in a small building: enough to hide Python, few enough to stay in cache.
_ROWS = 6_000
# From this many facets up a row meets more of them, so a thread takes a third as many.
_MANY_FACETS = 5_000
# Further threads would mostly wait for Python's lock.
_MOST_THREADS = 8


class _Sums:
    """For each slot: the linear gain, and its sums with the paths' excess length and with the square of that."""

    def __init__(self, distance: np.ndarray) -> None:
        self._distance = distance
        self.rows = np.zeros((3, len(distance)))
        self.gain = self.rows[0]

    def add(self, slot: np.ndarray, gain: np.ndarray, length: np.ndarray) -> None:
        excess = np.maximum(length - self._distance[slot], 0)
        for moment, row in enumerate(self.rows):
            np.add.at(row, slot, gain * excess**moment)


class NumpyEngine:
    """Traces a model in NumPy, one station at a time, with its rays and receivers shared among threads."""

    def __init__(self, model: TraceModel, threads: int) -> None:
        self.model = model
        self._threads = min(threads, _MOST_THREADS)
        self._rows = _ROWS if len(model.surfaces.facets) < _MANY_FACETS else _ROWS // 3

    def trace(self, transmitters: Transmitters, tiles: Tiles, delays: bool = False) -> np.ndarray:
        sums = [self._station(transmitters[row : row + 1], tiles, traced=[]) for row in range(len(transmitters))]
        return np.stack(sums, axis=1)[: 3 if delays else 1]

    def sequences(self, transmitter: Transmitters, tile: Tiles) -> list[tuple[int, ...]]:
        traced: list[np.ndarray] = []
        self._station(transmitter, tile, traced)
        return sorted(tuple(row) for rows in traced for row in rows.tolist())

    def diffracted_paths(
        self, station: Transmitters, points: np.ndarray, direct: np.ndarray, need: np.ndarray
    ) -> Iterator[DiffractedPaths]:
        wedges = self.model.wedges
        if wedges is None:
            return
        lit = lit_wedges(self.model, wedges, station)
        for first in range(0, len(points), _ROWS):
            piece = slice(first, first + _ROWS)
            work = partial(
                diffract, self.model, wedges, station, points=points[piece], direct=direct[piece], need=need[piece]
            )
            for found in self._in_pieces(work, lit, _sources_at_once(len(points[piece]))):
                yield found._replace(receiver=found.receiver + first)

    def scattered_paths(self, station: Transmitters, points: np.ndarray, need: np.ndarray) -> Iterator[ScatteredPaths]:
        patches = self.model.patches
        if patches is None:
            return
        find_lit = partial(lit_patches, self.model, patches, station)
        pieces = self._in_pieces(find_lit, np.arange(len(patches)), self._rows // SAMPLES)
        lit = LitPatches(*map(np.concatenate, zip(*pieces, strict=True)))
        for first in range(0, len(points), _ROWS):
            piece = slice(first, first + _ROWS)
            work = partial(scatter, self.model, patches, station, lit, points=points[piece], need=need[piece])
            for found in self._in_pieces(work, np.arange(len(lit.patch)), _sources_at_once(len(points[piece]))):
                yield found._replace(receiver=found.receiver + first)

    def need(self, station: Transmitters, gain: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """What a further path must bring to each receiver."""
        least = np.maximum(gain * self.model.settings.cut, station.min_gain[0])
        return np.where(gain < factor * station.goal[0], least, HUGE_VALUE)

    def _in_pieces(self, work: Callable[[np.ndarray], T], rows: np.ndarray, size: int) -> list[T]:
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(work, np.split(rows, range(size, len(rows), size))))

    def _paths(self, station: Transmitters, planes: np.ndarray, points: np.ndarray) -> np.ndarray:
        def work(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return image_paths(self.model, station, planes[rows], points[rows])

        return np.concatenate(self._in_pieces(work, np.arange(len(points)), self._rows), axis=1)

    def _with_ground_rays(self, station: Transmitters, points: np.ndarray, direct: np.ndarray) -> np.ndarray:
        def work(rows: np.ndarray) -> np.ndarray:
            gain = direct[rows]
            rays = ground_rays(self.model, station, points[rows], gain)
            gain[rays.receiver] = rays.together
            return gain

        return np.concatenate(self._in_pieces(work, np.arange(len(points)), self._rows))

    def _profiles(self, station: Transmitters, points: np.ndarray, direct: np.ndarray) -> Profiles:
        def work(rows: np.ndarray) -> Profiles:
            return over_profiles(self.model, station, points[rows], direct[rows])

        return Profiles(*np.concatenate(self._in_pieces(work, np.arange(len(points)), self._rows), axis=1))

    def _find_candidates(
        self, rays: SbrRays, min_gain: float, tiles: Tiles, need: np.ndarray | None
    ) -> tuple[np.ndarray, SbrRays]:
        """Propagate rays. Returns the pairs of a sequence and a receiver that they find for a `need`, and their
        reflections.
        """

        def work(rows: np.ndarray) -> tuple[np.ndarray, SbrRays]:
            some = rays.take(rows)
            stretches, children = propagate(self.model, some, min_gain)
            pairs = rows[:0] if need is None else candidate_receivers(self.model, some, stretches, tiles, need)
            return pairs, children

        pairs, children = zip(*self._in_pieces(work, np.arange(len(rays.power)), self._rows), strict=True)
        return np.unique(np.concatenate(pairs)), SbrRays(*map(np.concatenate, zip(*children, strict=True)))

    def _station(self, station: Transmitters, tiles: Tiles, traced: list[np.ndarray]) -> np.ndarray:
        """One station's sums. Each order's rows of planes are added to `traced`."""
        points = tiles.points
        orders = min(self.model.settings.max_reflections, station.most_reflections)
        direct = self._paths(station, np.zeros((len(points), 0), dtype=np.int64), points)[0]
        if orders and len(self.model.ground):
            direct = self._with_ground_rays(station, points, direct)
        sums = _Sums(norm(points - station.position[0]))
        if self.model.wedges is not None:
            direct = self._add_diffraction(sums, station, tiles, direct)
        sums.gain += direct
        if orders:
            traced += self._add_reflections(sums, station, tiles, orders)
        self._add_background(sums, station, points)
        for scattered_paths in self.scattered_paths(station, points, self.need(station, sums.gain, tiles.factor)):
            sums.add(scattered_paths.receiver, scattered_paths.gain, scattered_paths.length)
        np.minimum(sums.gain, station.peak[0], out=sums.gain)
        return sums.rows

    def _add_background(self, sums: _Sums, station: Transmitters, points: np.ndarray) -> None:
        """Add the background. A furnished building's has the delays of the paths so far, so that their spread stays."""
        gain = sums.gain + background(self.model, station, points)[0]
        if self.model.compartments:
            sums.rows[1:] = sums.rows[1:] / np.maximum(sums.gain, TINY_POWER) * gain
        sums.gain[:] = gain

    def _add_diffraction(self, sums: _Sums, station: Transmitters, tiles: Tiles, direct: np.ndarray) -> np.ndarray:
        """Fill empty sums with the paths round edges and over the profile. Returns the direct gains beside those."""
        shade = np.ones(len(direct))
        for diffracted_paths in self.diffracted_paths(
            station, tiles.points, direct, self.need(station, direct, tiles.factor)
        ):
            sums.add(diffracted_paths.receiver, diffracted_paths.gain, diffracted_paths.length)
            np.multiply.at(shade, diffracted_paths.receiver, diffracted_paths.shade)
        profiles = self._profiles(station, tiles.points, direct)
        beyond_wedges = np.maximum(profiles.gain - sums.gain, 0)
        sums.add(np.arange(len(direct)), beyond_wedges, profiles.length)
        return np.asarray(profiles.direct * shade)

    def _add_reflections(self, sums: _Sums, station: Transmitters, tiles: Tiles, orders: int) -> list[np.ndarray]:
        """Add each order of reflection to the sums. Returns the rows of planes that each order traced."""
        min_gain = float(station.min_gain[0])
        plane_count = max(len(self.model.surfaces.facets.planes), 1)
        sequences = np.zeros((1, 0), dtype=np.int64)
        _, rays = self._find_candidates(initial_rays(self.model, station), min_gain, tiles, need=None)
        traced = []
        for _order in range(orders):
            keys, sequence = np.unique(rays.sequence * plane_count + rays.plane, return_inverse=True)
            sequences = np.column_stack([sequences[keys // plane_count], keys % plane_count])
            need = self.need(station, sums.gain, tiles.factor)
            pairs, rays = self._find_candidates(rays._replace(sequence=sequence), min_gain, tiles, need)
            named, slot = np.divmod(pairs, len(tiles.points))
            planes = sequences[named]
            gain, length = self._paths(station, planes, tiles.points[slot])
            already_added = keeps_step(self.model, station.position[0], planes, tiles.points[slot])
            sums.add(slot, gain * ~already_added, length)
            traced.append(planes)
        return traced


def _sources_at_once(receivers: int) -> int:
    """How many edges or patches a thread tries against so many receivers. Most pairs end early, so it takes more."""
    return max(2 * _ROWS // receivers, 1)

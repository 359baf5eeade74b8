"""Bodies that absorb by the metre, cut into convex cells against which a path is clipped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuwise.geometry.bvh import Bvh, spatial_order
from gpuwise.geometry.vectors import dot, norm, rank_in_run, unit
from gpuwise.radio.foliage import at_frequency, levelled_off
from gpuwise.radio.materials import Material

# Of two cells that share a side, the one whose normal leans this way owns the points on it. As in
# kernels/propagation/volumes.h.
_OWNING_WAY = np.array([0.2672, 0.5345, 0.8018])
# Metres round a cell's box, so that single precision never misses the cell.
_BOX_MARGIN = 0.02


class Cell(NamedTuple):
    """A convex cell: (N, 4) outward normals with offsets, and its (2, 3) bounds. A `sign` of -1 cuts it out."""

    sides: np.ndarray
    box: np.ndarray
    sign: float = 1.0


class Body(NamedTuple):
    """The signed sum of some cells, filled with a material that has a `loss_db_per_m`."""

    material: Material
    cells: Sequence[Cell]


class Chords(NamedTuple):
    """Where segments run inside cells: from `enter` metres along each, for `length` metres."""

    segment: np.ndarray
    cell: np.ndarray
    enter: np.ndarray
    length: np.ndarray


@dataclass(frozen=True)
class Volumes:
    """The cells of all bodies, in the order of their tree and in metres from the facets' centre.

    Cell i has the `sides` from `first_side[i]` up to `first_side[i + 1]`, and is of `materials[body[i]]`.
    """

    sides: np.ndarray
    first_side: np.ndarray
    box: np.ndarray
    sign: np.ndarray
    body: np.ndarray
    materials: tuple[Material, ...]

    @staticmethod
    def of(bodies: Sequence[Body]) -> "Volumes":
        cells = [cell for body in bodies for cell in body.cells]
        owner = np.array([number for number, body in enumerate(bodies) for _ in body.cells], dtype=np.int64)
        box = np.array([cell.box for cell in cells]).reshape(-1, 2, 3)
        order = spatial_order(box.reshape(-1, 6))
        cells = [cells[index] for index in order]
        return Volumes(
            sides=np.concatenate([np.zeros((0, 4)), *(cell.sides for cell in cells)]),
            first_side=np.cumsum([0, *(len(cell.sides) for cell in cells)]),
            box=box[order],
            sign=np.array([cell.sign for cell in cells]),
            body=owner[order],
            materials=tuple(body.material for body in bodies),
        )

    def __len__(self) -> int:
        return len(self.body)

    def at(self, frequency: float) -> "Volumes":
        """The volumes with their losses at a frequency. Foliage has none before."""
        tuned = {material: at_frequency(material, frequency) for material in set(self.materials)}
        return replace(self, materials=tuple(tuned[material] for material in self.materials))

    @cached_property
    def limit_db(self) -> np.ndarray:
        """The loss that each cell tends to. It is the same in all foliage, and 0 elsewhere."""
        return np.array([material.limit_db for material in self.materials], dtype=float)[self.body]

    @cached_property
    def db_per_m(self) -> np.ndarray:
        """Each cell's loss by the metre, with its sign."""
        rates = np.array([material.loss_db_per_m or 0 for material in self.materials], dtype=float)
        return rates[self.body] * self.sign

    @cached_property
    def tree(self) -> Bvh:
        return Bvh.over(self.box[:, 0] - _BOX_MARGIN, self.box[:, 1] + _BOX_MARGIN)

    def chords(self, start: np.ndarray, end: np.ndarray) -> Chords:
        """Clip (N, 3) segments against the cells."""
        segment, cell = self.tree.along(start, end - start, np.ones(len(start)))
        pair = np.repeat(np.arange(len(cell)), np.diff(self.first_side)[cell])
        sides = self.sides[self.first_side[cell[pair]] + rank_in_run(pair)]
        before = dot(sides[:, :3], start[segment[pair]]) - sides[:, 3]
        after = dot(sides[:, :3], end[segment[pair]]) - sides[:, 3]
        limit = np.where(sides[:, :3] @ _OWNING_WAY > 0, 1e-30, -1e-30)
        starts_out = before > limit
        ends_out = after > limit
        cut = before / np.where(starts_out != ends_out, before - after, 1)
        enter = np.zeros(len(cell))
        leave = np.ones(len(cell))
        np.maximum.at(enter, pair[starts_out], np.where(ends_out, 1, cut)[starts_out])
        np.minimum.at(leave, pair[ends_out], cut[ends_out])
        metres = norm(end - start)[segment]
        inside = leave > enter
        return Chords(segment[inside], cell[inside], (enter * metres)[inside], ((leave - enter) * metres)[inside])

    def unabsorbed(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The share of its power that each of (N, 3) segments keeps."""
        if not len(self):
            return np.ones(len(start))
        chords = self.chords(start, end)
        chord_db = chords.length * self.db_per_m[chords.cell]
        limit_db = self.limit_db[chords.cell]
        loss_db = np.maximum(np.bincount(chords.segment, chord_db * (limit_db == 0), len(start)), 0)
        if limit_db.any():
            in_foliage_db = np.bincount(chords.segment, chord_db * (limit_db > 0), len(start))
            loss_db = loss_db + levelled_off(in_foliage_db, limit_db.max())
        return np.asarray(10 ** (-loss_db / 10))


def cell_under(corners: np.ndarray, normal: np.ndarray, bottom: float, sign: float = 1.0) -> Cell:
    """The upright prism from a level up to a convex polygon, which has (N, 3) corners and that normal."""
    following = np.roll(corners, -1, axis=0)
    across = np.cross(following - corners, [0, 0, 1.0])
    real = norm(across) > 0
    middle = ((corners + following) / 2)[real]
    outward = unit(across[real])
    outward *= np.sign(dot(outward, middle - corners.mean(axis=0)))[:, None]
    upward = normal * np.sign(normal[2])
    walls = np.column_stack([outward, dot(outward, middle)])
    sides = np.vstack([walls, [*upward, upward @ corners[0]], [0, 0, -1, -bottom]])
    return Cell(sides, np.array([[*corners[:, :2].min(axis=0), bottom], corners.max(axis=0)]), sign)

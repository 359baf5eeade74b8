"""The bodies that paths run through, one by one, for explaining them. `Volumes.unabsorbed` gives their sum."""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.vectors import unit
from gpuwise.geometry.volumes import Volumes
from gpuwise.radio.foliage import levelled_off
from gpuwise.radio.materials import Material

# A shorter passage, in metres, is rounding.
_SHORTEST = 1e-6


class Passage(NamedTuple):
    """A leg's `length` in metres inside one body, which it enters at `point`."""

    point: np.ndarray
    length: float
    material: Material
    loss_db: float


def passages(volumes: Volumes, start: np.ndarray, end: np.ndarray) -> list[Passage]:
    """The bodies that one leg runs through."""
    chords = volumes.chords(start[None], end[None])
    bodies = volumes.body[chords.cell]
    found = []
    for body in np.unique(bodies):
        own = bodies == body
        length = float(chords.length[own] @ volumes.sign[chords.cell[own]])
        if length > _SHORTEST:
            point = start + unit(end - start) * chords.enter[own].min()
            material = volumes.materials[body]
            found.append(Passage(point, length, material, length * (material.loss_db_per_m or 0)))
    return _within_the_limit(found)


def _within_the_limit(found: list[Passage]) -> list[Passage]:
    """Hold the loss in foliage to its limit.

    A leg's foliage levels off as a whole, and each passage through it bears its share.
    """
    foliage = [each for each in found if each.material.limit_db]
    if not foliage:
        return found
    by_the_metre_db = sum(each.loss_db for each in foliage)
    share = float(levelled_off(by_the_metre_db, foliage[0].material.limit_db)) / by_the_metre_db
    return [each._replace(loss_db=each.loss_db * share) if each.material.limit_db else each for each in found]

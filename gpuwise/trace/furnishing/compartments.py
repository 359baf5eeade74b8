"""What a building's floors and closed metal rooms leave of the diffuse tail on each link."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from gpuwise.radio.clutter import FLOOR_LOSS_DB
from gpuwise.scene.scene import Scene
from gpuwise.trace.furnishing.floors_between import FloorStack
from gpuwise.trace.furnishing.metal_rooms import MetalRooms, find_metal_rooms


@dataclass(frozen=True)
class Compartments:
    """Sorts points into compartments, each of which has one span of floors and lies in one metal room or in none.

    A compartment is a row of its level, its top and its room. Points are given about the scene's `centre`.
    """

    centre: np.ndarray
    floors: FloorStack
    rooms: MetalRooms | None

    def locate(self, points: np.ndarray) -> np.ndarray:
        """(N, 3): each point's compartment."""
        points = points + self.centre
        room = self.rooms.room_of(points) if self.rooms else np.zeros(len(points))
        return np.column_stack([self.floors.spans(points), room])

    def passing(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(A, B): the share of the tail that passes between each of A compartments and each of B."""
        floors = self.floors.between(first[:, :2], second[:, :2])
        return np.asarray((first[:, 2, None] == second[:, 2]) * 10 ** (-FLOOR_LOSS_DB * floors / 10))


_found: WeakKeyDictionary[Scene, dict[float, Compartments]] = WeakKeyDictionary()


def compartments_of(scene: Scene, frequency: float) -> Compartments:
    """A scene's compartments, which all its tracers at one frequency share."""
    known = _found.setdefault(scene, {})
    if frequency not in known:
        centre = scene.surfaces.facets.centre
        known[frequency] = Compartments(centre, FloorStack(scene.floors), find_metal_rooms(scene, frequency))
    return known[frequency]

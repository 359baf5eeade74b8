"""However a building is turned, stripped or furnished, its floors are the same."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.buildings import Offices
from tests.support.models import level, moved

CHANGES = ["turned", "mirrored", "Y up", "millimetres", "no roof", "no slabs", "furnished", "on a site"]


def generated(seed):
    """Each seed has one change for sure, and each of the others by chance."""
    rng = np.random.default_rng(seed)
    offices = Offices.random(rng)
    changes = {name for name in CHANGES if rng.random() < 0.35} | {CHANGES[seed % len(CHANGES)]}
    solids = offices.walls()
    solids += [] if "no slabs" in changes else offices.slabs()
    solids += [] if "no roof" in changes else offices.roof()
    solids += offices.furniture() if "furnished" in changes else []
    solids += [[level(-0.02, (-40, 70), (-40, 60), "d")]] if "on a site" in changes else []
    matrix = Rotation.from_euler("z", rng.uniform(0.1, 1.4) * ("turned" in changes)).as_matrix()
    matrix = matrix @ np.diag([-1 if "mirrored" in changes else 1, 1, 1])
    matrix = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]) @ matrix if "Y up" in changes else matrix
    matrix = matrix * (1000 if "millimetres" in changes else 1)
    return offices, changes, {f"n{i}": moved(solid, lambda xyz: xyz @ matrix.T) for i, solid in enumerate(solids)}


@pytest.mark.parametrize("seed", range(24))
def test_a_generated_building_is_read_rightly_and_warns_only_of_missing_slabs(scene_of, seed):
    offices, changes, objects = generated(seed)
    scene = scene_of(**objects)
    assert (scene.up, scene.units) == ("y" if "Y up" in changes else "z", "mm" if "millimetres" in changes else "m")
    assert [floor.level for floor in scene.floors] == pytest.approx(offices.levels, abs=0.03), changes
    assert [floor.area for floor in scene.floors] == pytest.approx([offices.area] * offices.storeys, rel=0.03), changes
    lacks_slabs = "no slabs" in changes and len(scene.floors) > 1
    assert ["no slab under" in warning for warning in scene.warnings] == [True] * lacks_slabs, changes

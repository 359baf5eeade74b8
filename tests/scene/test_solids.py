"""A wall costs the same however it is drawn."""

import numpy as np
import pytest

from gpuwise import Tracer
from tests.support.models import box, moved, wall_x
from tests.support.oracle import db, free_space, slab, through_db

F = 2.4e9
SHEET, SOLID = wall_x(2, (-4, 4), (-3, 3)), box((2, -4, -3), (2.2, 4, 3))
WAYS = {
    "a sheet": [SHEET],
    "twice, reversed, with the other diagonal": [SHEET, ("concrete", np.roll(SHEET[1][::-1], 2, axis=0))],
    "a box": SOLID,
    "a box inside out": moved(SOLID, lambda corners: corners[::-1]),
    "a box twice": SOLID + SOLID,
    "a box with no ends": [SOLID[0], SOLID[3]],
    "a box with no top": SOLID[:-1],
    "two boxes end to end": box((2, -4, -3), (2.2, 0, 3)) + box((2, 0, -3), (2.2, 4, 3)),
}
APART = {
    "overlapping along the wall": (box((2, -4, -3), (2.2, 1, 3)), box((2, -1, -3), (2.2, 4, 3))),
    "two leaves that touch": (box((2, -4, -3), (2.1, 4, 3)), box((2.1, -4, -3), (2.2, 4, 3))),
    "two leaves that overlap": (box((2, -4, -3), (2.15, 4, 3)), box((2.05, -4, -3), (2.2, 4, 3))),
}


@pytest.mark.parametrize("way", [*WAYS, *APART])
def test_one_loss_and_one_front_reflection(scene_of, backend, way):
    scene = scene_of(WAYS[way]) if way in WAYS else scene_of(APART[way][0], other=APART[way][1])
    gains = Tracer(scene, F, 3, backend).path_gain([[0, 0, 0]], [[4, 0, 0], [1, 0, 0], [4, 3, 0]])[0]
    echo = abs(slab("concrete", F, 1.0)[1][0]) ** 2 * free_space(3, F)
    oblique = abs(slab("concrete", F, 0.8)[0][0]) ** 2 * free_space(5, F)
    assert gains == pytest.approx(
        [db(free_space(4, F)) + through_db("concrete", F), db(free_space(1, F) + echo), db(oblique)], abs=0.02
    )


@pytest.mark.parametrize("thickness", [0.05, 0.35, 1.0])
def test_a_solid_has_its_own_thickness(scene_of, backend, thickness):
    tracer = Tracer(scene_of(box((2, -4, -3), (2 + thickness, 4, 3), "brick")), F, 0, backend)
    assert tracer.path_gain([[0, 0, 0]], [[4, 0, 0]])[0, 0] == pytest.approx(
        db(free_space(4, F)) + through_db("brick", F, thickness), abs=0.02
    )


def test_two_solids_with_air_between_cost_twice(scene_of, backend):
    scene = scene_of(SOLID, other=box((2.5, -4, -3), (2.7, 4, 3)))
    assert Tracer(scene, F, 0, backend).path_gain([[0, 0, 0]], [[4, 0, 0]])[0, 0] == pytest.approx(
        db(free_space(4, F)) + 2 * through_db("concrete", F), abs=0.02
    )


def test_a_concave_face_keeps_its_door(scene_of, backend):
    outline = [(0, 0), (1.5, 0), (1.5, 2), (2.5, 2), (2.5, 0), (4, 0), (4, 3), (0, 3)]
    scene = scene_of([("concrete", [(x, 0, z) for x, z in outline])])
    tracer = Tracer(scene, F, 0, backend)
    assert scene.materials[0].area == pytest.approx(10)
    assert tracer.path_gain([[2, -2, 1]], [[2, 2, 1]])[0, 0] == pytest.approx(db(free_space(4, F)), abs=0.001)
    assert tracer.path_gain([[1, -2, 1]], [[1, 2, 1]])[0, 0] == pytest.approx(
        db(free_space(4, F)) + through_db("concrete", F), abs=0.02
    )

import numpy as np
import pytest
from scipy.special import fresnel

from gpuwise import Tracer
from tests.support import oracle
from tests.support.models import box, wall_x, wall_y
from tests.support.oracle import db, free_space

F = 3.5e9


@pytest.mark.parametrize("upright", [False, True])
def test_a_conducting_half_plane_is_a_knife_edge(scene_of, backend, upright):
    wide, edge = (-400, 400), (-400, 0)
    screen = wall_x(0, edge, wide, "metal") if upright else wall_x(0, wide, edge, "metal")
    v = np.linspace(-2, 2.4, 45)
    offset = -v * np.sqrt(oracle.LIGHT / F / 2 * 50 * 30 / 80) * 80 / 50
    points = np.column_stack([30 + 0 * v, offset * upright, offset * (not upright)])
    gains = Tracer(scene_of([screen]), F, 0, backend, diffraction=True).path_gain([[-50, 0, 0]], points)[0]
    sin, cos = fresnel(v)
    assert gains - db(free_space(80, F)) == pytest.approx(db(((0.5 - sin) ** 2 + (0.5 - cos) ** 2) / 2), abs=1)


@pytest.mark.parametrize("material", ["metal", "concrete", "glass"])
@pytest.mark.parametrize("corner", [False, True])
def test_gain_is_continuous_across_a_shadow_boundary(scene_of, backend, material, corner):
    faces = [wall_x(0, (-99, 0), (-99, 99), material), *[wall_y(0, (0, 99), (-99, 99), material)] * corner]
    points = [
        [20, (20 if corner else 5) + gap, 0] for gap in (-0.01, -0.002, 0.002, 0.01, *[0] * (material != "glass"))
    ]
    station = [-20, -20 if corner else -5, 0]
    gains = Tracer(scene_of(faces), F, 0, backend, diffraction=True).path_gain([station], points)[0]
    assert np.ptp(gains) < 0.5


def test_shadows_are_black_only_without_diffraction(scene_of, backend):
    scene = scene_of(box((0, -10, 0), (20, 10, 15), "metal"))
    assert Tracer(scene, F, 1, backend).path_gain([[-30, 0, 25]], [[40, 0, 1.5]]) < -250
    tracer = Tracer(scene, F, 1, backend, diffraction=True)
    gain, paths = tracer.path_gain([[-30, 0, 25]], [[40, 0, 1.5]])[0, 0], tracer.paths([-30, 0, 25], [40, 0, 1.5])
    assert -125 < gain < -95 and paths[0].interactions[0].kind == "diffraction"
    assert paths[0].vertices[1] == pytest.approx((20, 0, 15), abs=0.01)
    assert db(sum(10 ** (path.gain_db / 10) for path in paths)) == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize("soft", [True, False])
@pytest.mark.parametrize(("source", "receiver"), [(10, 200), (10, 240), (30, 255), (60, 250)])
def test_a_conducting_corner_matches_the_exact_solution_deep_in_its_shadow(scene_of, backend, soft, source, receiver):
    def place(radius, degrees):
        u, v = -radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))
        return [u, v, 0] if soft else [u, 0, v]

    scene = scene_of(box((-30, -30, -15), (0, 0, 15), "metal") if soft else box((-30, -15, -30), (0, 15, 0), "metal"))
    paths = Tracer(scene, F, 0, backend, diffraction=True, weakest_db=-220).paths(
        place(3000, source), place(3, receiver)
    )
    gain = next(path.gain_db for path in paths if np.linalg.norm(path.vertices[1]) < 0.1)
    assert gain - db(free_space(3000, F)) == pytest.approx(
        oracle.conducting_corner_db(F, 3, source, receiver, soft), abs=0.2
    )

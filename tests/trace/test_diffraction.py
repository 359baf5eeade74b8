import numpy as np
import pytest
from scipy.special import fresnel

from gpuwise import Station, Tracer
from gpuwise.trace.device import devices, diffraction
from tests.support import oracle
from tests.support.models import box, level, prism, wall_x, wall_y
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
    tracer = Tracer(scene, F, 0, backend, diffraction=True, weakest_db=-220)
    gain = tracer.path_gain([place(3000, source)], [place(3, receiver)])[0, 0]
    assert gain - db(free_space(3000, F)) == pytest.approx(
        oracle.conducting_corner_db(F, 3, source, receiver, soft), abs=0.2
    )


def town(rng):
    """Metal and concrete blocks at random bearings, and a leaning sheet."""
    faces = [level(0, (-150, 150), (-150, 150), "concrete")]
    for x in range(-60, 61, 40):
        for y in range(-60, 61, 40):
            turns = rng.uniform(0, 2 * np.pi) + np.arange(4) * np.pi / 2
            outline = (x, y) + rng.uniform(7, 15) * np.column_stack([np.cos(turns), np.sin(turns)])
            faces += prism(outline.tolist(), 0, rng.uniform(5, 25), rng.choice(["metal", "concrete"]))
    return [*faces, ("metal", [(-5, 35, 3), (6, 38, 4), (4, 44, 19)])]


@pytest.mark.parametrize(("seed", "weakest_db"), [(0, None), (1, None), (2, -180)])
def test_the_bounds_drop_no_path_that_trying_every_edge_finds(scene_of, seed, weakest_db):
    rng = np.random.default_rng(seed)
    scene = scene_of(town(rng))
    # Tight clusters make small boxes, on which the bounds bite.
    points = (rng.uniform((-140, -140, 2), (140, 140, 12), (40, 1, 3)) + rng.uniform(-1, 1, (40, 16, 3))).reshape(-1, 3)
    stations = [Station((1, 2, 30), antenna="sector", azimuth=40, tilt=8), Station((-41, 3, 6))]
    gains, expected = (
        Tracer(scene, F, 0, name, diffraction=True, weakest_db=weakest_db).path_gain(stations, points)
        for name in ("cpu", "numpy")
    )
    assert np.maximum(gains, -170) == pytest.approx(np.maximum(expected, -170), abs=0.05)


@pytest.mark.parametrize("weakest_db", [None, -180])
def test_a_gain_depends_on_neither_its_tile_nor_the_batch_nor_the_threads(scene_of, weakest_db):
    rng = np.random.default_rng(3)
    scene = scene_of(town(rng))
    points = rng.uniform((-140, -140, 1), (140, 140, 3), (70_000, 3))  # More than one subtree of tiles.
    stations = [[1, 2, 30], [-41, 3, 6]]
    options = {"diffraction": True, "weakest_db": weakest_db}
    dense = Tracer(scene, F, 0, "cpu", threads=2, **options).path_gain(stations, points)
    sparse = Tracer(scene, F, 0, "cpu", threads=1, **options).path_gain(stations[1:], points[::50])
    assert np.array_equal(dense[1:, ::50], sparse)


def test_no_launch_tries_more_than_its_share_and_nothing_is_lost(scene_of, monkeypatch):
    rng = np.random.default_rng(4)
    scene = scene_of(town(rng))
    points = rng.uniform((-140, -140, 1), (140, 140, 3), (1600, 3))
    stations = [[1, 2, 30], [-41, 3, 6]]
    expected = Tracer(scene, F, 0, "cpu", diffraction=True).path_gain(stations, points)
    pairs = []
    launch = devices.CpuDevice.launch

    def counted(device, kernel, job):
        if kernel == "find_edge_receivers":
            pairs.append(((job["lit_to"] - job["lit_from"]) * (job["tile_to"] - job["tile_from"])).item())
        launch(device, kernel, job)

    monkeypatch.setattr(devices.CpuDevice, "launch", counted)
    monkeypatch.setattr(diffraction, "PAIRS_AT_ONCE", 750)
    assert np.array_equal(Tracer(scene, F, 0, "cpu", diffraction=True).path_gain(stations, points), expected)
    assert max(pairs) <= 750
    assert sum(pairs) >= len(stations) * len(scene.wedges.length) * len(points) / 16


def test_the_feet_of_walls_are_no_edges_unless_they_overhang(scene_of):
    ground = level(0, (-50, 50), (-50, 50), "concrete")
    assert len(scene_of([ground, *box((0, 0, 0), (10, 10, 8))]).wedges.length) == 4 + 8
    assert len(scene_of([ground, *box((44, 0, 0), (54, 10, 8))]).wedges.length) == 4 + 8 + 3

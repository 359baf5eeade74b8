"""Every back end against closed forms, a brute-force tracer and Sionna RT."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpuwise
from gpuwise import Station, Tracer
from tests.support import models, oracle
from tests.support.models import box, level, wall_x
from tests.support.oracle import db, free_space, slab

F = 5.2e9
BREWSTER = np.degrees(np.arctan(np.sqrt(5.24)))


def test_free_space(scene_of, backend):
    distances = np.array([0.1, 1, 37, 2000])
    gains = Tracer(scene_of([wall_x(-5)]), F, 0, backend).path_gain([[0, 0, 0]], np.outer(distances, [0.6, 0, 0.8]))
    assert gains[0] == pytest.approx(db(free_space(distances, F)), abs=0.001)


@pytest.mark.parametrize("degrees", [0, 45, BREWSTER, 89])
@pytest.mark.parametrize("material", ["concrete", "glass"])
def test_one_floor_reflects_tm(scene_of, backend, degrees, material):
    apart, cos = 3 * np.tan(np.radians(degrees)), np.cos(np.radians(degrees))
    scene = scene_of([level(0, (-300, 300), (-300, 300), material)])
    expected = free_space(np.hypot(apart, 1), F) + abs(slab(material, F, cos)[1][1]) ** 2 * free_space(3 / cos, F)
    assert Tracer(scene, F, 2, backend, accuracy="high").path_gain([[0, 0, 2]], [[apart, 0, 1]])[0, 0] == pytest.approx(
        db(expected), abs=0.02
    )


@pytest.mark.parametrize("degrees", [0, 45, BREWSTER, 89])
@pytest.mark.parametrize("material", ["concrete", "plasterboard"])
def test_one_wall_passes_te_and_tm(scene_of, backend, degrees, material):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    tracer = Tracer(scene_of([wall_x(5 * cos, material=material)]), F, 1, backend)
    gains = tracer.path_gain([[0, 0, 0]], [[10 * cos, 10 * sin, 0], [10 * cos, 0, 10 * sin]])[0]
    assert gains == pytest.approx(db(abs(slab(material, F, cos)[0]) ** 2 * free_space(10, F)), abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_random_scenes_match_brute_force(tmp_path, backend, seed):
    rng = np.random.default_rng(seed)
    walls = []
    for material in rng.choice(list(oracle.SHEET), 5):
        turn, size = Rotation.from_rotvec(rng.normal(size=3) * 2).as_matrix(), rng.uniform(2, 6, 2)
        walls.append(
            (material, np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * size @ turn[:2] + rng.uniform(-3, 3, 3))
        )
    scene = gpuwise.load_scene(models.write_obj(tmp_path / "random.obj", walls))
    station, *receivers = rng.uniform(-3, 3, (9, 3))
    tracer = Tracer(scene, 3.5e9, 3, backend, accuracy="highest")
    paths = [np.array(oracle.brute_force(walls, station, each, 3.5e9, 3)).T for each in receivers]
    expected = db([gains.sum() for gains, _ in paths])
    gains, spreads = tracer._gain_and_spread([station], receivers, None)
    assert np.maximum(gains[0], -140) == pytest.approx(np.maximum(expected, -140), abs=0.05)
    heard = expected > -120
    metres = [
        np.sqrt(np.cov(lengths, aweights=gains, ddof=0))
        for (gains, lengths), ok in zip(paths, heard, strict=True)
        if ok
    ]
    assert spreads[0, heard] == pytest.approx(np.array(metres) / oracle.LIGHT * 1e9, abs=0.1)


@pytest.mark.parametrize(("material", "accuracy"), [("metal", "normal"), ("concrete", "highest")])
def test_closed_box_has_1_7_25_paths_and_rising_power(scene_of, backend, material, accuracy):
    if (backend, accuracy) == ("numpy", "highest"):
        accuracy, material = "low", "metal"  # The same code, at a hundredth of the time.
    scene, gains = scene_of(box((0, 0, 0), (6, 5, 3), material)), []
    for order, count in enumerate((1, 7, 25)):
        tracer = Tracer(scene, F, order, backend, accuracy=accuracy)
        paths = tracer.paths([1.3, 1.1, 2.2], [4.4, 3.7, 1.2])
        gains.append(tracer.path_gain([1.3, 1.1, 2.2], [4.4, 3.7, 1.2])[0, 0])
        assert len(paths) == count
        assert db(sum(10 ** (path.gain_db / 10) for path in paths)) == pytest.approx(gains[-1], abs=0.001)
    assert gains == sorted(gains)


def test_a_path_lists_its_walls_losses_and_delay(scene_of, backend):
    scene = scene_of([wall_x(2, material="brick"), wall_x(-1, material="glass")])
    direct, echo = Tracer(scene, F, 1, backend).paths([0, 0, 0], [4, 0, 0])
    assert [(met.kind, met.material) for met in echo.interactions] == [
        ("reflection", "glass 10 mm"),
        ("transmission", "brick 240 mm"),
    ]
    assert direct.interactions[0].loss_db == pytest.approx(-oracle.through_db("brick", F), abs=0.01)
    assert np.array(echo.vertices) == pytest.approx(np.array([[0, 0, 0], [-1, 0, 0], [4, 0, 0]]), abs=1e-3)
    assert echo.delay_ns == pytest.approx(6 / oracle.LIGHT * 1e9)


@pytest.mark.parametrize(("name", "antenna"), [("office-5ghz", "isotropic"), ("office-2ghz-dipole", "dipole")])
def test_office_matches_sionna(office, backend, name, antenna):
    reference = json.loads((oracle.REFERENCE / f"{name}.json").read_text())
    for order, expected in reference["gain_db_by_max_reflections"].items():
        expected = np.array(expected, float)
        tracer = Tracer(office, reference["frequency_hz"], int(order), backend)
        gains = tracer.path_gain([Station(reference["station"], antenna=antenna)], reference["receivers"])[0]
        errors = abs(gains - expected)[expected > -100]
        if int(order) < 2:
            assert np.percentile(errors, 95) <= 0.4
        else:
            assert np.median(errors) <= 0.3 and np.percentile(errors, 90) <= 1


@pytest.mark.parametrize("azimuth", [0, 90, 210])
def test_sector_peaks_where_it_is_aimed(scene_of, backend, azimuth):
    around, down = np.meshgrid(np.radians(np.arange(0, 360, 10)), np.radians(np.arange(-40, 50, 10)))
    ways = np.stack([np.sin(around) * np.cos(down), np.cos(around) * np.cos(down), -np.sin(down)], -1).reshape(-1, 3)
    station = Station((0, 0, 0), antenna="sector", azimuth=azimuth, tilt=20)
    gains = Tracer(scene_of([wall_x(40)]), F, 0, backend).path_gain([station], 10 * ways)[0] - db(free_space(10, F))
    assert np.degrees([around.flat[gains.argmax()], down.flat[gains.argmax()]]) == pytest.approx([azimuth, 20])
    assert (gains.max(), gains.min()) == pytest.approx((8, -22), abs=0.01)


def test_dipole_and_vendor_pattern(scene_of, backend, tmp_path):
    tracer = Tracer(scene_of([wall_x(-40)]), F, 0, backend)
    down = np.radians([0, 6, 60])
    points = 10 * np.column_stack([0 * down, np.cos(down), -np.sin(down)])
    stations = [Station((0, 0, 0), antenna=name) for name in ("dipole", models.write_msi(tmp_path / "panel.msi"))]
    dipole, vendor = tracer.path_gain(stations, points) - db(free_space(10, F))
    assert dipole == pytest.approx(2.15 + db((np.cos(np.pi / 2 * np.sin(down)) / np.cos(down)) ** 2), abs=0.02)
    assert vendor == pytest.approx(12 + 2.15 - np.array([12 * 0.36, 0, 30]), abs=0.02)

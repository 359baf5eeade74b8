"""Diffuse scattering and the clutter of a calibrated scene, against closed forms and sums over fine grids."""

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Tracer
from gpuwise.trace.device import scattering
from tests.support import models, oracle
from tests.support.models import box, level, wall_x, wall_y

F = 3.5e9
SHARE = 0.3
# Nothing passes through it, so it scatters its share of all that falls on it.
ROUGH = {"materials": {"rough": {"like": "metal", "scattering": SHARE}, "metal": {"scattering": 0}}}
BACKGROUND = {"loss_db_per_m": 0.05, "background_loss_db": 12, "background_exponent": 3.2}
STREET = [
    *box((10, -20, 0), (25, -4, 12)),
    *box((10, 4, 0), (25, 20, 18)),
    *box((35, -12, 0), (45, 12, 9), "brick"),
    level(0, (-20, 70), (-40, 40), "medium_dry_ground"),
]
MASTS = [gpuwise.Station((0, 1, 15), antenna="sector", azimuth=80, tilt=5), gpuwise.Station((30, 25, 6))]
POINTS = np.random.default_rng(0).uniform((-5, -30, 1), (60, 30, 3), (70, 3))


def lambertian(station, receiver, points, area):
    """The sum over pieces of the plane x = 0."""
    before, after = (np.linalg.norm(np.subtract(end, points), axis=-1) for end in (station, receiver))
    cosines = abs(station[0]) / before * abs(receiver[0]) / after
    return np.sum(oracle.free_space(before, F) * SHARE * cosines * area / (np.pi * after**2))


def scattered(scene, station, receivers, backend="cpu", **settings):
    on, off = (
        10
        ** (
            Tracer(scene, F, 0, backend, scattering=each, weakest_db=-200, **settings).path_gain([station], receivers)[
                0
            ]
            / 10
        )
        for each in (True, False)
    )
    return on - off


def screened(plate):
    """A smooth screen hides each side of y = 0 from the other, except by way of the plane x = 0."""
    return [*plate, wall_y(0, (3, 60), (-30, 30), "metal")]


@pytest.mark.parametrize("receiver", [(10, 10, 0), (30, 8, -9), (4, 25, 6)])
def test_a_small_patch_has_the_closed_form(scene_of, backend, receiver):
    scene = scene_of(screened([wall_x(0, (-0.2, 0.2), (-0.25, 0.25), "rough")]), ROUGH)
    station = (12, -16, 3)
    (gain,) = scattered(scene, station, [receiver], backend)
    assert oracle.db(gain) == pytest.approx(oracle.db(lambertian(station, receiver, np.zeros(3), 0.2)), abs=0.02)


def test_the_far_side_of_a_patch_gets_nothing(scene_of, backend):
    scene = scene_of([wall_x(0, (-1, 1), (-1, 1), "rough")], ROUGH)
    assert scattered(scene, (9, 0, 0), [(-9, 5, 0)], backend) == 0


def test_its_delay_is_that_of_its_two_legs(scene_of, backend):
    scene = scene_of([wall_x(0, (-0.5, 0.5), (-0.5, 0.5), "rough")], ROUGH)
    station, receiver = (6, -8, 0), (6, 8, 0)
    share = lambertian(station, receiver, np.zeros(3), 1) / oracle.free_space(16, F)
    spread_ns = Tracer(scene, F, 0, backend, accuracy="high", scattering=True).delay_spread([station], [receiver])
    assert spread_ns[0, 0] == pytest.approx((20 - 16) / 0.29979 * np.sqrt(share) / (1 + share), rel=0.02)


@pytest.mark.parametrize(("scale", "within_db"), [(1, 0.1), (50, 0.3)])
def test_a_wide_wall_gives_the_integral_also_where_few_patches_are_traced(scene_of, scale, within_db):
    faces = [wall_x(0, (-20, 20), (-8, 8), "rough"), wall_y(0, (15, 60), (-30, 30), "metal")]
    scene = scene_of(models.moved(faces, lambda corners: corners * scale), ROUGH, outdoor=True)
    station, receiver = np.array([(30, -4, 2), (25, 3, -1)]) * scale
    y, z = np.meshgrid(np.arange(-19.95, 20, 0.1), np.arange(-7.95, 8, 0.1))
    # Each end sees the wall as far as the screen's edge lets it.
    seen = (y < 4) & (y > -4.5)
    expected = lambertian(station, receiver, np.stack([0 * y, y, z], axis=-1)[seen] * scale, (0.1 * scale) ** 2)
    (gain,) = scattered(scene, station, [receiver], accuracy="high")
    assert oracle.db(gain) == pytest.approx(oracle.db(expected), abs=within_db)


def test_a_wall_that_is_drawn_twice_scatters_once(scene_of):
    wall = wall_x(0, (-3, 3), (-3, 3), "rough")
    once, twice = (
        scattered(scene_of([wall], ROUGH, **twin), (9, -4, 0), [(7, 5, 1)], accuracy="highest")
        for twin in ({}, {"twin": [wall_x(0, (-2, 1), (-2, 2), "rough")]})
    )
    assert twice == pytest.approx(once, rel=0.02)


@pytest.mark.parametrize("share", [0.16, 1.0])
@pytest.mark.parametrize("material", ["metal", "concrete", "glass", "clear", "coated"])
@pytest.mark.parametrize("station", [(20, 0, 0), (8, 18, 0), (8, 0, 18)])
def test_a_wall_never_gives_back_more_than_it_receives(scene_of, material, share, station):
    """The specular and the transmitted beam are each as wide as the arriving one, and the rest crosses a hemisphere."""
    own = {"clear": {"permittivity": 6, "conductivity": 0, "thickness": 0.01}, "coated": {"loss_db": 2}}
    materials = {"materials": {material: own.get(material, {}) | {"scattering": share}}}
    scene = scene_of([wall_x(0, (-0.25, 0.25), (-0.25, 0.25), material)], materials)
    distance = np.linalg.norm(station)
    beams = [np.multiply(station, -1), np.multiply(station, (1, -1, -1))]
    if station[1:] == (0, 0):
        beams[1] = beams[1] * 0.5
    tracer = Tracer(scene, F, 1, accuracy="highest", scattering=True, weakest_db=-240)
    kept = sum(
        10 ** (-met.loss_db / 10)
        for beam in beams
        for path in tracer.paths(station, beam)
        for met in path.interactions
        if met.kind in ("transmission", "reflection")
    )
    cosine = (np.arange(40) + 0.5) / 40
    dome = 5 * np.column_stack([cosine, np.sqrt(1 - cosine**2), 0 * cosine])
    falling = oracle.free_space(distance, F) * 0.25 * station[0] / distance
    diffuse = scattered(scene, station, dome, accuracy="highest").mean() * 2 * np.pi * 5**2 / falling
    assert diffuse > 0 and kept + diffuse <= 1.01
    if material in ("metal", "clear"):  # These absorb nothing.
        assert kept + diffuse == pytest.approx(1, abs=0.01)


def test_without_scattering_the_share_changes_no_bit(scene_of):
    shares = [{"materials": {"concrete": {"scattering": share}}} for share in (0, 0.9)]
    first, second = (Tracer(scene_of(STREET, each), F, diffraction=True).path_gain(MASTS, POINTS) for each in shares)
    assert np.array_equal(first, second)


@pytest.mark.parametrize("materials", [None, {"clutter": BACKGROUND}])
def test_back_ends_agree_and_paths_add_up(scene_of, backend, materials):
    scene = scene_of(STREET, materials, outdoor=True)
    settings = {"accuracy": "low", "scattering": True, "weakest_db": -150}
    tracer = Tracer(scene, F, 1, backend, **settings)
    gains = tracer.path_gain(MASTS[:1], POINTS)[0]
    reference = Tracer(scene, F, 1, "numpy", **settings).path_gain(MASTS[:1], POINTS)[0]
    assert np.maximum(gains, -150) == pytest.approx(np.maximum(reference, -150), abs=0.05)
    shadowed = (30, 12, 1.5)
    paths = tracer.paths(MASTS[0], shadowed)
    assert sum(met.kind == "scattering" for path in paths for met in path.interactions) > 3
    total_db = oracle.db(sum(10 ** (path.gain_db / 10) for path in paths))
    assert total_db == pytest.approx(tracer.path_gain(MASTS[:1], [shadowed])[0, 0], abs=0.02)


def test_no_gain_depends_on_the_batch_the_tiles_the_threads_or_the_launches(scene_of, monkeypatch):
    scene = scene_of(STREET, outdoor=True)
    together = Tracer(scene, F, 0, "cpu", scattering=True, threads=2).path_gain(MASTS, POINTS)
    monkeypatch.setattr(scattering, "PAIRS_AT_ONCE", 500)
    tracer = Tracer(scene, F, 0, "cpu", scattering=True, threads=1)
    apart = [[tracer.path_gain([mast], [point])[0, 0] for point in POINTS[:25]] for mast in MASTS]
    assert np.array_equal(together[:, :25], apart)


def test_paths_under_the_floor_still_count_in_their_sum(scene_of):
    scene = scene_of(screened([wall_x(0, (-20, 20), (-20, 20), "rough")]), ROUGH)
    station, receiver = (400, -900, 0), (20, 40, 0)
    whole = Tracer(scene, F, 0, scattering=True, weakest_db=-220)
    paths = whole.paths(station, receiver)
    total_db = whole.path_gain([station], [receiver])[0, 0]
    assert paths[0].gain_db < total_db - 12
    cut = Tracer(scene, F, 0, scattering=True, weakest_db=total_db - 12)
    assert cut.path_gain([station], [receiver])[0, 0] == pytest.approx(total_db, abs=0.5)


def test_clutter_and_background_have_their_closed_forms(scene_of, backend):
    scene = scene_of([wall_x(0, (-500, 500), (-500, 500), "metal")], {"clutter": BACKGROUND})
    gains = Tracer(scene, F, 1, backend).path_gain([(50, 0, 0)], [(250, 0, 0), (-250, 0, 0), (52, 0, 0)])[0]

    def traced(distance):
        return oracle.free_space(distance, F) * 10 ** (-0.005 * distance)

    def background(distance):
        return oracle.free_space(100, F) * 10**-1.2 * (distance / 100) ** -3.2

    expected = [traced(200) + traced(300) + background(200), background(300), traced(2) + oracle.free_space(2, F)]
    assert gains == pytest.approx(oracle.db(np.array(expected)), abs=0.03)


def test_scattered_paths_pay_for_clutter(scene_of, backend):
    scene = scene_of(
        screened([wall_x(0, (-0.2, 0.2), (-0.2, 0.2), "rough")]), ROUGH | {"clutter": {"loss_db_per_m": 0.2}}
    )
    station, receiver = (12, -16, 0), (6, 8, 0)
    expected_db = oracle.db(lambertian(station, receiver, np.zeros(3), 0.16)) - 0.2 * 30
    assert oracle.db(scattered(scene, station, [receiver], backend)[0]) == pytest.approx(expected_db, abs=0.02)


def test_an_object_may_still_be_named_clutter(scene_of):
    scene = scene_of(materials={"clutter": "metal"}, clutter=[wall_x(0)])
    assert [use.material for use in scene.materials] == ["metal"]


def test_a_share_over_one_is_refused(scene_of):
    with pytest.raises(InputError, match="scattering"):
        scene_of(STREET, {"materials": {"brick": {"scattering": 16}}})


@pytest.mark.parametrize(
    ("flags", "expected"), [(["--outdoor"], True), (["--outdoor", "--no-scattering"], False), (["--indoor"], False)]
)
def test_studies_scatter_outdoors_unless_told_not_to(cli, tmp_path, flags, expected):
    model = models.write_obj(tmp_path / "street.obj", STREET)
    status, text = cli("explain", model, "--station", "0,1,15", "--receiver", "30,12,1.5", "--show", 999, *flags)
    assert status == 0 and ("   scattering" in text) == expected

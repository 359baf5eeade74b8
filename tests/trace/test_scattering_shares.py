"""How much each wall scatters, and that the patches which are traced stand for those which aren't."""

import itertools

import numpy as np
import pytest

from gpuwise import Station, Tracer
from gpuwise.trace import patches
from tests.support import oracle
from tests.support.models import box, wall_x, wall_y
from tests.support.oracle import db, free_space

F = 3.5e9
# All that falls on a rough wall is scattered, and nothing that falls on the screen.
ROUGH = {"materials": {"rough": {"like": "metal", "scattering": 1}, "screen": {"like": "metal", "scattering": 0}}}


def lambertian(station, receiver, points, area):
    """The manual's formula with a share of 1, summed over pieces of the plane x = 0 that pass nothing."""
    before, after = (np.linalg.norm(np.subtract(end, points), axis=-1) for end in (station, receiver))
    return np.sum(free_space(before, F) * area * station[0] / before * receiver[0] / after / (np.pi * after**2))


def screen_between(station, receiver):
    """It hides two ends on either side of y = 0 from each other, and from nothing that is near the origin."""
    x = station[0]
    assert receiver[0] == x
    return wall_y(0, (0.9 * x, 1.1 * x), (-0.1 * x, 0.1 * x), "screen")


def scattered_db(scene, station, receiver, backend, **settings):
    settings = {"accuracy": "low", "weakest_db": -215, **settings}
    return Tracer(scene, F, 0, backend, scattering=True, **settings).path_gain([station], [receiver])[0, 0]


NEAR = (12, -9, 0), (12, 5, 0)


def small_patch(material):
    return [wall_x(0, (-0.2, 0.2), (-0.2, 0.2), material), screen_between(*NEAR)]


@pytest.mark.parametrize(
    ("material", "share"), [("concrete", 0.16), ("glass", 0.16), ("plasterboard", 0.16), ("metal", 0.0025)]
)
def test_a_wall_scatters_its_materials_share_of_what_it_does_not_pass(scene_of, backend, material, share):
    passed = abs(oracle.slab(material, F, 12 / 15)[0][0]) ** 2
    expected = db(share * (1 - passed) * lambertian(*NEAR, np.zeros(3), 0.16))
    assert scattered_db(scene_of(small_patch(material), ROUGH), *NEAR, backend) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    "material", ["very_dry_ground", "medium_dry_ground", "wet_ground", "asphalt_concrete", "rack", "shelf"]
)
def test_the_grounds_and_what_does_not_reflect_scatter_nothing(scene_of, material):
    assert scattered_db(scene_of(small_patch(material), ROUGH), *NEAR, "cpu") < -220


def test_a_patch_gets_the_antennas_gain_towards_it(scene_of, backend):
    scene = scene_of(small_patch("rough"), ROUGH)
    station = Station(NEAR[0], antenna="sector", azimuth=np.degrees(np.arctan2(-12, 9)) - 32.5)
    expected = 5 + db(lambertian(*NEAR, np.zeros(3), 0.16))
    assert scattered_db(scene, station, NEAR[1], backend) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("y", [(-6, -3), (1, 4)], ids=["first leg", "second leg"])
def test_both_legs_are_in_plain_sight_and_pay_for_bodies_that_absorb(scene_of, backend, y):
    materials = {"materials": ROUGH["materials"] | {"pane": {"like": "glass", "scattering": 0}}}
    behind_glass = scene_of([*small_patch("rough"), wall_x(6, y, (-1, 1), "pane")], materials)
    assert scattered_db(behind_glass, *NEAR, backend) < -220

    behind_shelves = scene_of(small_patch("rough"), ROUGH, body=box((5.5, y[0], -1), (6.5, y[1], 1), "shelf"))
    inside = (15 if y[0] < 0 else 13) / 12
    expected = db(lambertian(*NEAR, np.zeros(3), 0.16)) - 5 * inside
    assert scattered_db(behind_shelves, *NEAR, backend) == pytest.approx(expected, abs=0.03)


def test_the_specular_reflection_loses_the_share_only_with_scattering(scene_of):
    scene = scene_of([wall_x(0, (-3, 3), (-3, 3))], {"materials": {"concrete": {"scattering": 0.3}}})
    losses = [
        met.loss_db
        for scattering in (False, True)
        for path in Tracer(scene, F, 1, scattering=scattering).paths((2, 0, 0), (5, 0, 0))
        for met in path.interactions
        if met.kind == "reflection"
    ]
    smooth = abs(oracle.slab("concrete", F, 1.0)[1][0]) ** 2
    assert losses == pytest.approx([-db(smooth), -db(0.7 * smooth)], abs=0.02)


def pieces_traced(scene, station, receiver, accuracy, weakest_db=-215):
    paths = Tracer(scene, F, 0, accuracy=accuracy, scattering=True, weakest_db=weakest_db).paths(station, receiver)
    return sum(met.kind == "scattering" for path in paths for met in path.interactions)


def square_wall(scene_of, side, station, receiver):
    """The scene, and the gain that the whole wall scatters."""
    middles = (np.arange(100) - 49.5) / 100 * side
    points = np.array(list(itertools.product([0], middles, middles)))
    faces = [wall_x(0, (-side / 2, side / 2), (-side / 2, side / 2), "rough"), screen_between(station, receiver)]
    return scene_of(faces, ROUGH, outdoor=True), lambertian(station, receiver, points, (side / 100) ** 2)


def test_a_far_patch_counts_for_those_that_are_passed_over(scene_of, backend):
    link = (900, -300, 0), (900, 200, 0)
    scene, expected = square_wall(scene_of, 60, *link)
    assert pieces_traced(scene, *link, "low") < 30 * 30 / 10
    assert scattered_db(scene, *link, backend) == pytest.approx(db(expected), abs=0.2)


def test_a_weak_patch_counts_for_those_that_are_passed_over(scene_of, backend):
    """The floor is 10 dB under the whole wall's gain, so each of its 900 patches is 20 dB under the floor."""
    link = (60, -30, 0), (60, 20, 0)
    _, expected = square_wall(scene_of, 60, *link)
    scale_db = -60
    faint = {"materials": ROUGH["materials"] | {"rough": {"like": "metal", "scattering": 10 ** (scale_db / 10)}}}
    scene = scene_of([wall_x(0, (-30, 30), (-30, 30), "rough"), screen_between(*link)], faint, outdoor=True)
    floor_db = db(expected) + scale_db - 10
    assert pieces_traced(scene, *link, "low", floor_db) == pytest.approx(8 * 10, rel=0.15)
    assert scattered_db(scene, *link, backend, weakest_db=floor_db) == pytest.approx(floor_db + 10, abs=0.4)


def test_where_there_are_too_many_facets_those_that_are_kept_count_for_the_rest(scene_of, backend, monkeypatch):
    """With room for 10 patches, 400 tiles are as many as a city's facets are at the usual detail."""
    monkeypatch.setitem(patches.DETAIL, "low", patches.DETAIL["low"]._replace(patches=10))
    link = (40, -9, 0), (40, 5, 0)
    middles = np.array(list(itertools.product([0], *[0.3 * (np.arange(20) - 9.5)] * 2)))
    tiles = [wall_x(0, (y - 0.1, y + 0.1), (z - 0.1, z + 0.1), "rough") for _, y, z in middles]
    scene = scene_of([*tiles, screen_between(*link)], ROUGH, outdoor=True)
    assert pieces_traced(scene, *link, "low") <= 40
    assert scattered_db(scene, *link, backend) == pytest.approx(db(lambertian(*link, middles, 0.04)), abs=0.1)


@pytest.mark.parametrize(("accuracy", "least_side"), [("low", 2), ("normal", 1), ("high", 0.5), ("highest", 0.25)])
def test_a_small_wall_is_cut_into_patches_of_the_accuracys_least_side(scene_of, accuracy, least_side):
    side = 6 * least_side
    assert pieces_traced(square_wall(scene_of, side, *NEAR)[0], *NEAR, accuracy) == 6 * 6


@pytest.mark.parametrize(
    ("accuracy", "count"), [("low", 4_000), ("normal", 8_000), ("high", 32_000), ("highest", 128_000)]
)
def test_a_large_wall_is_cut_into_about_the_accuracys_number_of_patches(scene_of, accuracy, count):
    scene = scene_of([wall_x(0, (0, 400), (0, 100))], outdoor=True)
    assert len(patches.find_patches(scene.surfaces, accuracy)) == pytest.approx(count, rel=0.03)


@pytest.mark.parametrize(("accuracy", "least_side", "near"), [("low", 2, 100), ("normal", 1, 150), ("high", 0.5, 400)])
def test_all_patches_are_traced_within_the_accuracys_distance_of_either_end(scene_of, accuracy, least_side, near):
    def traced(first, second):
        link = (0.96 * first, -0.28 * first, 0), (0.96 * second, 0.28 * second, 0)
        return pieces_traced(scene, *link, accuracy, weakest_db=-240)

    half = (-3 * least_side, 3 * least_side)
    scene = scene_of([wall_x(0, half, half, "rough"), wall_y(0, (90, 9000), (-9, 9), "screen")], ROUGH, outdoor=True)
    assert traced(0.97 * near, 8000) == traced(8000, 0.97 * near) == 6 * 6
    assert traced(1.3 * near, 8000) < 6 * 6

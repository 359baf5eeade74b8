"""Which weak paths each accuracy drops, how far down a study looks, and when it warns that reflections ran out."""

import numpy as np
import pytest

import gpuwise
from gpuwise import Station, Tracer
from gpuwise.trace.settings import TraceSettings
from tests.support.models import box, wall_x, wall_y, write_obj
from tests.support.oracle import db, free_space

F = 5.2e9
CLEAR = {"permittivity": 1, "conductivity": 0}


@pytest.fixture
def scene_of(tmp_path):
    """These models are too odd for their units and their up axis to be told."""

    def load(faces, materials=None):
        model = write_obj(tmp_path / "model.obj", faces)
        return gpuwise.load_scene(model, units="m", up="z", materials=materials, outdoor=False)

    return load


@pytest.mark.parametrize(("accuracy", "share"), [("low", 1e-2), ("normal", 3e-3), ("high", 3e-4), ("highest", 1e-6)])
def test_a_path_is_dropped_under_the_accuracys_share_of_the_receivers_gain(scene_of, accuracy, share):
    """The echo off a mirror behind the station is 20 m longer than the direct path."""

    def has_echo(share):
        apart = 20 / (share**-0.5 - 1)
        return len(tracer.paths((10, 0, 0), (10 + apart, 0, 0))) == 2

    tracer = Tracer(scene_of([wall_x(0, (-9, 9), (-9, 9), "metal")]), F, 1, accuracy=accuracy)
    assert has_echo(1.5 * share)
    assert not has_echo(share / 1.5)


def screen(loss_db):
    return {"materials": {"screen": CLEAR | {"loss_db": float(loss_db)}, "clear": CLEAR}}


def faint_echo(scene_of, gain_db, frequency=F, others=()):
    """A scene in which only one path of 10 m leads from (3, 1, 1) to (3, 9, 1): off a mirror and through a screen."""
    faces = [
        wall_x(0, (0, 10), (0, 3), "metal"),
        wall_y(5, (1, 6), (0, 3), "metal"),
        wall_y(7, (0, 6), (0, 3), "screen"),
        *others,
    ]
    return scene_of(faces, screen(db(free_space(10, frequency)) - gain_db))


def is_found(scene, frequency=F, **settings):
    return Tracer(scene, frequency, 1, **settings).path_gain([(3, 1, 1)], [(3, 9, 1)])[0, 0] > -220


@pytest.mark.parametrize(("accuracy", "floor_db"), [("low", -115), ("normal", -120), ("high", -135), ("highest", -170)])
def test_a_path_is_dropped_under_the_accuracys_floor(scene_of, accuracy, floor_db):
    assert is_found(faint_echo(scene_of, floor_db + 2), accuracy=accuracy)
    assert not is_found(faint_echo(scene_of, floor_db - 2), accuracy=accuracy)


def test_the_floor_sinks_by_half_of_the_loss_over_the_scenes_radius_beyond_80_db(scene_of):
    far_off = [wall_x(x, (0, 10), (0, 3), "clear") for x in (-500, 500)]
    floor_db = -115 + (db(free_space(500, F)) + 80) / 2
    assert is_found(faint_echo(scene_of, floor_db + 2, others=far_off), accuracy="low")
    assert not is_found(faint_echo(scene_of, floor_db - 2, others=far_off), accuracy="low")


def test_weakest_db_lowers_the_floor_and_never_raises_it(scene_of):
    assert is_found(faint_echo(scene_of, -148), weakest_db=-150)
    assert not is_found(faint_echo(scene_of, -152), weakest_db=-150)
    assert is_found(faint_echo(scene_of, -118), weakest_db=-90)


FAR_AWAY = {"box": [15, 0, 20, 10]}
# Each decides something at -100 dBm from a station of the plan's power.
LOWEST_LEVELS = {
    "threshold": {"threshold_dbm": -100},
    "leakage": {"zones": [{"kind": "leakage", **FAR_AWAY, "max_dbm": -100}]},
    "second station": {"secondary_dbm": -100},
    "a zone's threshold": {"zones": [{"kind": "demand", "box": [0, 0, 6, 10], "threshold_dbm": -100}]},
    "uplink": {"client_power_dbm": 10, "uplink_dbm": -110},
}


@pytest.mark.parametrize("lowest", LOWEST_LEVELS)
def test_a_study_looks_12_db_under_its_lowest_level_less_each_stations_own_power(scene_of, lowest):
    scene = faint_echo(scene_of, -140, others=box((-1, -1, -1), (20, 11, 4), "clear"))
    stations = [Station((3, 1, 1), 30), Station((3, 1, 1), 26)]
    result = gpuwise.predict(
        scene, stations, points=[(3, 9, 1)], max_reflections=1, furnished=False, **LOWEST_LEVELS[lowest]
    )
    heard, missed = result.received_dbm[:, 0]
    assert heard == pytest.approx(-110, abs=0.05)
    assert missed < -190


@pytest.mark.parametrize(
    ("accuracy", "radius", "rays"),
    [
        ("low", 50, 1_500),
        ("normal", 10, 6_000),
        ("high", 10, 32_000),
        ("highest", 10, 200_000),
        ("normal", 150, 9 * 6_000),
        ("low", 1000, 40 * 1_500),
        ("highest", 200, 2_000_000),
    ],
)
def test_the_rays_multiply_with_a_large_scenes_area_up_to_a_limit(accuracy, radius, rays):
    assert len(TraceSettings(F, 1, accuracy, radius).rays) == rays


# Between two mirrors 1 m apart, the two images of order k each bring 1 / (1 + (k / d)^2) of the direct power at d m.


def shares_by_order(distance, orders):
    powers = np.array([1, *(2 / (1 + (k / distance) ** 2) for k in range(1, orders + 1))])
    return powers / powers.sum()


def over_free_space_db(distance, orders):
    return -db(shares_by_order(distance, orders)[0])


def is_warned(scene_of, distances, orders=2, screen_db=0, **settings):
    faces = [wall_y(y, (0, 10), (0, 3), "metal") for y in (2, 3)]
    faces += [wall_x(1.1, (2, 3), (0, 3), "screen"), *box((-1, 0, -1), (11, 5, 4), "clear")]
    points = [(1 + distance, 2.5, 1.5) for distance in distances]
    scene = scene_of(faces, screen(screen_db))
    result = gpuwise.predict(scene, [(1, 2.5, 1.5)], points=points, max_reflections=orders, furnished=False, **settings)
    return any("reflections run out" in warning for warning in result.warnings)


@pytest.mark.parametrize(("orders", "far", "near"), [(2, 5, 3), (4, 7, 4.5)])
def test_a_study_warns_if_the_last_of_n_orders_brings_over_0_7_over_n(scene_of, orders, far, near):
    assert 0.78 > orders * shares_by_order(far, orders)[-1] > 0.7 > orders * shares_by_order(near, orders)[-1] > 0.62
    assert is_warned(scene_of, [far], orders)
    assert not is_warned(scene_of, [near], orders)


def test_a_study_warns_if_four_reflections_or_more_bring_half_unless_its_accuracy_is_the_highest(scene_of):
    assert shares_by_order(6.5, 12)[4:].sum() > 0.53 and shares_by_order(4, 12)[4:].sum() < 0.47
    assert shares_by_order(6.5, 12)[-1] < 0.7 / 12
    assert is_warned(scene_of, [6.5], 12, accuracy="high")
    assert not is_warned(scene_of, [4], 12, accuracy="high")
    assert not is_warned(scene_of, [6.5], 12, accuracy="highest")


@pytest.mark.parametrize(("over_db", "expected"), [(5.3, True), (4.7, False)])
def test_only_receivers_that_are_5_db_over_free_space_are_warned_of(scene_of, over_db, expected):
    assert is_warned(scene_of, [8], screen_db=over_free_space_db(8, 2) - over_db) == expected


@pytest.mark.parametrize(("under_db", "expected"), [(14.5, True), (15.5, False)])
def test_only_receivers_within_15_db_of_the_first_bands_threshold_are_warned_of(scene_of, under_db, expected):
    level = 20 + db(free_space(8, F)) + over_free_space_db(8, 2)
    bands = [{"frequency": F, "threshold_dbm": level + under_db}, {"frequency": 2.4e9}]
    assert is_warned(scene_of, [8], bands=bands) == expected


@pytest.mark.parametrize(("sound", "expected"), [(8, True), (11, False)])
def test_the_warning_takes_a_tenth_of_the_receivers(scene_of, sound, expected):
    assert is_warned(scene_of, [8] + [2.8] * sound) == expected

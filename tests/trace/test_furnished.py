"""Clutter and the diffuse tail, against their closed forms."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

import gpuwise
from gpuwise.scene.floors.floor import Floor, FloorPart
from gpuwise.trace.furnishing.floors_between import FloorStack
from gpuwise.trace.level_tracer import LevelTracer
from tests.support import building_files as files
from tests.support import models

FREQUENCY = 5.2e9
HALL = models.box((0, 0, 0), (30, 20, 6))
SQUARE = [(10, 5), (16, 5), (16, 11), (10, 11)]
INSIDE, ALSO_INSIDE, OUTSIDE, ALSO_OUTSIDE = (11, 6, 1.2), (15, 7, 2.2), (3, 3, 1.2), (25, 15, 2.2)


def free_space_db(distance):
    return -20 * np.log10(4 * np.pi * distance * FREQUENCY / 299_792_458)


def tail_db(station, points, floors=0):
    distance = np.linalg.norm(np.subtract(points, station), axis=-1)
    return free_space_db(distance) - 13 - 8 * np.log10(distance) - 11 * np.asarray(floors)


def furnished(scene, backend="cpu", reflections=0):
    return LevelTracer(scene, FREQUENCY, furnished=True, backend=backend, max_reflections=reflections)


def groups(scene, *points):
    """For each point, the first of the points with which it shares a tail."""
    return np.isfinite(furnished(scene).tail_gain(points, points)).argmax(axis=1).tolist()


def ring(corners, material="metal", **keys):
    return [{"start": a, "end": b, "material": material} | keys for a, b in pairwise([*corners, corners[0]])]


@pytest.fixture
def plan_of(tmp_path):
    return lambda *storeys, **keys: gpuwise.load_scene(files.write(tmp_path, files.building(*storeys, **keys)))


def test_a_clear_link_has_clutter_and_the_tail_and_the_public_tracer_has_neither(scene_of, backend):
    scene = scene_of(HALL)
    distance = np.array([2.0, 10, 25])
    points = np.column_stack([3 + distance, [3] * 3, [1.2] * 3])
    direct = free_space_db(distance) - 0.1 * distance
    expected = 10 * np.log10(10 ** (direct / 10) + 10 ** (tail_db(OUTSIDE, points) / 10))
    assert furnished(scene, backend).path_gain([OUTSIDE], points)[0] == pytest.approx(expected, abs=0.01)
    exact = gpuwise.Tracer(scene, FREQUENCY, 0, backend).path_gain([OUTSIDE], points)[0]
    assert exact == pytest.approx(free_space_db(distance), abs=0.01)


def test_the_tail_loses_11_db_a_floor_and_stays_out_of_a_metal_room(plan_of, backend):
    screen = {"start": [5, 0], "end": [5, 10], "material": "metal"}
    vault = ring([[12, 2], [16, 2], [16, 6], [12, 6]])
    slab = {"material": "metal"}
    storeys = [files.storey(screen, *vault * (n == 1), level=3.3 * n, floor=slab, ceiling=slab) for n in range(3)]
    tracer = furnished(plan_of(*storeys), backend)
    stations = [(2, 5, 2.9), (2, 5, 9.5)]
    points = [(9, 5, 1.2), (9, 5, 4.5), (9, 5, 7.8), (14, 4, 1.2), (25, 5, 4.5), (14, 4, 4.5)]
    gains = tracer.path_gain(stations, points)
    assert gains[0, :5] == pytest.approx(tail_db(stations[0], points[:5], [0, 1, 2, 0, 1]), abs=0.01)
    assert gains[1, :5] == pytest.approx(tail_db(stations[1], points[:5], [2, 1, 0, 2, 1]), abs=0.01)
    assert (gains[:, 5] < -200).all() and tracer.path_gain(points[5], stations).max() < -200
    assert tracer.tail_gain(stations, points)[:, :5] == pytest.approx(gains[:, :5], abs=0.01)


def test_a_level_depends_on_no_other_station_or_receiver(plan_of):
    scene = plan_of(files.storey(*ring([[12, 2], [16, 2], [16, 6], [12, 6]])), files.storey(level=3.3))
    points = np.random.default_rng(0).uniform((-2, -2, 0.2), (22, 12, 6), (200, 3))
    stations = [(14, 4, 2), *points[:3]]
    tracer = furnished(scene, reflections=2)
    whole = tracer.path_gain(stations, points)
    for row, station in enumerate(stations):
        assert np.array_equal(tracer.path_gain([station], points[row::7])[0], whole[row, row::7])


def test_the_tail_leaves_the_delay_spread_as_it_was(scene_of, backend):
    scene = scene_of(models.rooms(), materials={"clutter": {"loss_db_per_m": 0.1}})
    link = [(2, 2, 2.5)], [(13, 4, 1.2)]
    bare = gpuwise.Tracer(scene, FREQUENCY, 1, backend).delay_spread(*link)
    assert bare > 1 and furnished(scene, backend, 1).delay_spread(*link) == pytest.approx(bare, rel=1e-3)


@pytest.mark.parametrize(
    ("own", "db_per_m", "under_db"),
    [
        ({"loss_db_per_m": 0.3}, 0.3, 21),
        ({"loss_db_per_m": 0}, 0, 21),
        ({"background_loss_db": 20, "background_exponent": 3}, 0.1, 10),
    ],
)
def test_a_materials_files_clutter_replaces_its_own_part(scene_of, own, db_per_m, under_db):
    gain = furnished(scene_of(HALL, materials={"clutter": own})).path_gain([OUTSIDE], [(13, 3, 1.2)])
    expected = free_space_db(10) + 10 * np.log10(10**-db_per_m + 10 ** (-under_db / 10))
    assert gain[0, 0] == pytest.approx(expected, abs=0.005)


def solid_walls(top, doorway=False):
    south = [((10, 5, 0), (12, 5.1, top)), ((13, 5, 0), (16, 5.1, top)), ((12, 5, 2.1 * doorway), (13, 5.1, top))]
    others = [((10, 10.9, 0), (16, 11, top)), ((10, 5.1, 0), (10.1, 10.9, top)), ((15.9, 5.1, 0), (16, 10.9, top))]
    return [face for low, high in south + others for face in models.box(low, high, "metal")]


@pytest.mark.parametrize(
    ("faces", "is_closed"),
    [
        (models.box((10, 5, 0), (16, 11, 3), "metal"), True),
        (models.box((10, 5, 0.5), (16, 11, 3), "metal"), True),
        (models.prism(SQUARE, 0, 6, "metal", caps=False), True),
        ([*models.prism(SQUARE, 0, 3, "metal", caps=False), models.level(3, (10, 16), (5, 11))], True),
        (solid_walls(6), True),
        ([*solid_walls(3), *models.box((10, 5, 3), (16, 11, 3.1), "metal")], True),
        (solid_walls(6, doorway=True), False),
        (models.prism(SQUARE, 0, 3, "metal", caps=False), False),
        (models.prism(SQUARE, 0, 6, "metal", caps=False)[1:], False),
        (models.box((10, 5, 0), (16, 11, 3), "concrete"), False),
        ([models.wall_x(8, (0, 20), (0, 6), "metal"), models.level(5.9, (0, 30), (0, 20), "metal")], False),
    ],
    ids=["box", "car", "walls", "slab", "solid", "solid lid", "doorway", "pen", "three walls", "concrete", "screen"],
)
def test_only_a_closed_metal_room_keeps_the_tail_out(scene_of, faces, is_closed):
    found = groups(scene_of(HALL, room=faces), OUTSIDE, ALSO_OUTSIDE, INSIDE, ALSO_INSIDE)
    assert found == ([0, 0, 2, 2] if is_closed else [0, 0, 0, 0])


@pytest.mark.parametrize("seed", range(4))
def test_a_turned_l_shaped_room_holds_just_the_points_within_it(scene_of, seed):
    rng = np.random.default_rng(seed)
    turn = rng.uniform(0, 2 * np.pi)
    outline = np.array([(0, 0), (-3, 0), (-3, -3), (4, -3), (4, 4), (0, 4)])
    outline = outline @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]] + (15, 10)
    scene = scene_of(HALL, room=models.prism(outline.tolist(), 0, 3, "metal"))
    points = rng.uniform((9, 4, 0.1), (21, 16, 5.9), (2000, 3))
    within = shapely.contains_xy(shapely.Polygon(outline), *points[:, :2].T) & (points[:, 2] < 3)
    clear = shapely.distance(shapely.Polygon(outline).exterior, shapely.points(points[:, :2])) > 0.005
    assert np.array_equal(np.isinf(furnished(scene).tail_gain([OUTSIDE], points)[0])[clear], within[clear])


def test_a_metal_shed_is_furnished_up_to_its_pitched_roof_but_for_its_cold_store(scene_of):
    shell = [*models.prism([(0, 0), (30, 0), (30, 20), (0, 20)], 0, 6, "metal", caps=False), HALL[2]]
    shell += [("metal", [(0, y, 6), (30, y, 6), (30, 10, 9), (0, 10, 9)]) for y in (0, 20)]
    shell += [("metal", [(x, 0, 6), (x, 20, 6), (x, 10, 9)]) for x in (0, 30)]
    scene = scene_of(shell, outdoor=False, store=models.box((10, 5, 0), (16, 11, 3), "metal"))
    under_the_roof = [OUTSIDE, (13, 8, 3.5), (5, 2, 6.4), (5, 10, 8.8)]
    in_the_air = [(35, 5, 1.2), (5, 2, 6.8), (5, 8, 8.6)]
    assert groups(scene, *under_the_roof, INSIDE, ALSO_INSIDE, *in_the_air) == [0, 0, 0, 0, 4, 4, 6, 6, 6]


@pytest.mark.parametrize(
    ("material", "door", "is_closed"),
    [
        ("metal", {"material": "metal"}, True),
        ("metal", {"material": "metal", "open": True}, False),
        ("metal", {"material": "wood"}, False),
        ("heavy", {"material": "heavy"}, True),
        ("lighter", {"material": "heavy"}, False),
    ],
)
def test_a_floor_plans_room_is_closed_by_its_walls_and_its_door(plan_of, material, door, is_closed):
    doors = [{"start": [12, 2], "end": [13, 2], "top": 2.1} | door]
    storey = files.storey(*ring([[10, 2], [16, 2], [16, 8], [10, 8]], material), doors=doors)
    scene = plan_of(storey, files.storey(level=3.3), materials={"heavy": {"loss_db": 40}, "lighter": {"loss_db": 39}})
    found = groups(scene, OUTSIDE, (11, 6, 4.5), INSIDE, (15, 7, 2.9))
    assert found == ([0, 0, 2, 2] if is_closed else [0, 0, 0, 0])


@pytest.mark.parametrize("has_gate", [False, True])
def test_the_storeys_within_one_metal_shell_share_a_tail(plan_of, has_gate):
    shell = ring([[0, 0], [20, 0], [20, 10], [0, 10]])
    gate = [{"start": [2, 0], "end": [6, 0], "top": 2.5, "open": True}] * has_gate
    vault = ring([[10, 2], [16, 2], [16, 8], [10, 8]])
    scene = plan_of(files.storey(walls=shell, doors=gate), files.storey(walls=shell + vault, level=3.3))
    found = groups(scene, OUTSIDE, (3, 3, 4.5), (11, 6, 4.5), (25, 5, 1.2))
    assert found == [0, 0, 2, 0 if has_gate else 3]


def floors_between(parts, station, points):
    """`parts` are each a level, a headroom, and the west and the east of a floor that is 10 m deep."""
    floors = [FloorPart(level, headroom, shapely.box(west, 0, east, 10)) for level, headroom, west, east in parts]
    stack = FloorStack([Floor("", each.level, each.headroom, each.outline, (each,)) for each in floors])
    spans = stack.spans(np.array([(x, 5, z) for x, z in [station, *points]], dtype=float))
    return stack.between(spans[:1], spans[1:])[0].tolist()


def test_split_levels_have_no_floor_between_neighbours():
    wings = [(2.0 * n, 3.7, 10 * (n % 2), 10 * (n % 2) + 10) for n in range(5)]
    assert floors_between(wings, (5, 3.6), [(15, 3.2), (5, 5.2), (15, 7.2), (5, 9.2)]) == [0, 1, 1, 2]


def test_a_mezzanine_is_a_floor_only_to_what_is_under_it():
    hall = [(0, 8, 0, 30), (3.5, 4.5, 0, 10)]
    assert floors_between(hall, (20, 7.9), [(20, 1.2), (5, 1.2), (5, 4.7)]) == [0, 0, 0]
    assert floors_between(hall, (5, 7.9), [(20, 1.2), (5, 1.2), (5, 4.7)]) == [0, 1, 0]


def test_a_low_wing_and_a_point_outside_are_floors_away_from_a_towers_top():
    tower = [(0, 3, 0, 30), (3.3, 3, 0, 10), (6.6, 3, 0, 10)]
    assert floors_between(tower, (5, 9.5), [(20, 1.2), (40, 1.2), (40, 4.5), (20, 7.8), (40, -2)]) == [2, 2, 1, 0, 2]

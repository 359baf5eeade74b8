"""What a map's tags and an elevation file make, and the study that follows from them."""

import math

import numpy as np
import pytest
from PIL import Image

from gpuwise import InputError, load_scene, predict
from tests.support.maps import DEGREE, SHEDS, area, degrees, excess_db, feature, write_grid, write_map
from tests.support.models import box, level
from tests.support.oracle import db, free_space, through_db

EMPTY = {"materials": {"building_interior": {"loss_db_per_m": 0}}}
QUICK = {"max_reflections": 0, "diffraction": False, "scattering": False}


@pytest.fixture
def read(tmp_path):
    return lambda *features, **options: load_scene(write_map(tmp_path, *features), **options)


def house(**tags):
    return area(-20, -10, 20, 10, **{"building": "yes", **tags})


def across_db(scene, z, frequency=1e9):
    return excess_db(scene, (-90, 1, z), (90, 1, z), frequency=frequency)


def test_coordinates_are_metres_east_and_north_of_the_middle_and_the_ground_reaches_100_metres_beyond(read):
    scene = read(area(1000, 500, 1020, 510, building="yes"), area(1080, 530, 1100, 540, building="yes", height=20))
    assert scene.bounds == pytest.approx(np.array([(-150, -120, 0), (150, 120, 20)]), abs=0.1)
    assert excess_db(scene, (40, 15, 15), (40, 0, 15)) > 5 > excess_db(scene, (-40, -15, 15), (-40, 0, 15))
    origin = predict(scene, [(0, 0, 30)], points=[(1, 1, 1)], **QUICK).to_dict()["origin"]
    assert origin == pytest.approx(degrees((1050, 520)), abs=1e-6)


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"building:height": 14}, 14),
        ({"render_height": 14}, 14),
        ({"height": 14, "building:levels": 7}, 14),
        ({"levels": 5}, 15),
        ({"floors": 5, "roof:levels": 2}, 21),
        ({"floors": 5, "roof:levels": 2, "roof:height": 4}, 19),
    ],
)
def test_a_height_outranks_levels_and_a_roofs_height_outranks_its_levels(read, tags, metres):
    assert read(house(**tags)).bounds[1, 2] == metres


@pytest.mark.parametrize(
    ("tags", "material", "walls_at_4_and_6"),
    [
        ({}, "concrete", (2, 2)),
        ({"building:material": "brick"}, "brick", (2, 2)),
        ({"min_height": 5}, "concrete", (0, 2)),
        ({"building": "roof"}, "concrete", (0, 0)),
        ({"location": "underground"}, "concrete", (0, 0)),
    ],
)
def test_tags_decide_where_a_building_has_walls_and_of_what(read, tags, material, walls_at_4_and_6):
    scene = read(*SHEDS, house(**tags), materials=EMPTY)
    expected = [-count * through_db(material, 1e9) for count in walls_at_4_and_6]
    assert [across_db(scene, z) for z in (4, 6)] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("tags", "is_building"),
    [
        ({"height": 12}, True),
        ({"name": "Lawn"}, False),
        *(
            ({"height": 12, key: "x"}, False)
            for key in ("natural", "landuse", "leisure", "barrier", "highway", "waterway")
        ),
    ],
)
def test_among_marked_buildings_another_feature_needs_a_height_and_no_other_use(read, tags, is_building):
    assert (across_db(read(*SHEDS, area(-20, -10, 20, 10, **tags)), 4) > 1) == is_building


def test_a_map_may_be_50_kilometres_wide(read):
    def spanning(metres):
        return house(), area(metres - 30, 0, metres - 20, 10, building="yes")

    assert np.ptp(read(*spanning(49_000)).bounds[:, 0]) == pytest.approx(49_200, abs=5)
    with pytest.raises(InputError, match="more than 50 km"):
        read(*spanning(51_000))


def p833(metres, rate, megahertz):
    limit = 1.15 * megahertz**0.43
    return limit * (1 - math.exp(-metres * rate / limit))


@pytest.mark.parametrize(
    ("trees", "height"),
    [
        (area(-3, -9, 3, 9, natural="wood"), 15),
        (area(-3, -9, 3, 9, landuse="forest"), 15),
        (feature("LineString", [(0, -9), (0, 9)], natural="tree_row"), 10),
        (feature("Point", (0, 1), natural="tree"), 10),
        (feature("LineString", [(0, -9), (0, 9)], natural="tree_row", height=22), 22),
    ],
)
def test_foliage_reaches_from_the_ground_to_its_own_or_its_usual_height(read, trees, height):
    scene = read(*SHEDS, trees)
    found = [across_db(scene, z, 3.5e9) for z in (0.3, height - 0.3, height + 0.3)]
    assert found == pytest.approx([p833(6, 0.7, 3500)] * 2 + [0], abs=0.02)


def test_of_two_woods_the_taller_counts_and_a_building_displaces_both(read):
    rates = {"pines": {"loss_db_per_m": 0.4}, "scrub": {"loss_db_per_m": 0.1}, **EMPTY["materials"]}
    materials = {"materials": rates, "match": {"Tall": "pines", "Low": "scrub"}}
    low = area(-60, -30, 40, 30, natural="wood", name="Low", height=8)
    tall = area(-30, -30, 70, 30, natural="wood", name="Tall", height=20)
    scene = read(*SHEDS, low, tall, house(), materials=materials)
    assert across_db(scene, 4) == pytest.approx(0.1 * 30 + 0.4 * 60 - 2 * through_db("concrete", 1e9), abs=0.02)


def ground_at(scene, *places):
    """From the receivers that are nearest, on a grid whose cells have their middles at odd multiples of 5 m."""
    points = predict(scene, [(0, 0, 9000)], spacing=10, receiver_height=1, **QUICK).points
    return [points[np.linalg.norm(points[:, :2] - place, axis=1).argmin(), 2] - 1 for place in places]


@pytest.mark.parametrize(("height", "is_land"), [(-440, True), (-460, False), (8890, True), (8910, False)])
def test_heights_under_minus_450_or_over_8900_metres_are_no_data(read, tmp_path, height, is_land):
    around = -430 if height < 0 else 8880
    heights = np.full((8, 8), around)
    heights[3:5, 3:5] = height
    (tmp_path / "a.prj").write_text("EPSG:4326")
    scene = read(house(), elevation=write_grid(tmp_path / "a.asc", heights))
    assert ground_at(scene, (25, 15)) == pytest.approx([height if is_land else around], abs=0.5)
    assert bool(scene.warnings) != is_land


def test_a_tiff_takes_its_place_from_a_tfw_which_gives_the_first_cells_middle(read, tmp_path, monkeypatch):
    """The cells are 100 m wide. The ground rises 0.1 m a metre to the east and 0.05 to the north."""
    monkeypatch.setenv("GPUWISE_CACHE", str(tmp_path / "cache"))
    east, north = np.meshgrid(np.arange(-350, 400, 100), np.arange(350, -400, -100))
    Image.fromarray((400 + 0.1 * east + 0.05 * north).astype(np.float32)).save(tmp_path / "a.tif")
    width, depth = 100 / DEGREE
    for shift in (0, 100):
        (tmp_path / "a.tfw").write_text("\n".join(map(str, [width, 0, 0, -depth, *degrees((shift - 350, 350))])))
        scene = read(house(), elevation=tmp_path / "a.tif")
        expected = [400 + 0.1 * (x - shift) + 0.05 * y for x, y in ((35, 25), (-35, 5))]
        assert ground_at(scene, (35, 25), (-35, 5)) == pytest.approx(expected, abs=0.05)


def test_a_tiff_with_no_place_and_no_tfw_is_refused_for_that(read, tmp_path):
    Image.new("F", (8, 8), 400).save(tmp_path / "a.tif")
    with pytest.raises(InputError, match="doesn't say where on the earth it lies"):
        read(house(), elevation=tmp_path / "a.tif")


def test_outdoors_the_defaults_are_a_macro_cells(read):
    result = predict(read(house()), [(0, 0, 12)], max_reflections=0, spacing=10)
    plan = result.to_dict()["plan"]
    keys = ("frequency", "power_dbm", "threshold_dbm", "receiver_height", "diffraction", "scattering")
    assert [plan[key] for key in keys] == [3.5e9, 43, -95, 1.5, True, True]
    # The outermost cells end 20 m beyond the building.
    assert np.array([result.points.min(axis=0), result.points.max(axis=0)]) == pytest.approx(
        np.array([(-35, -25, 1.5), (35, 25, 1.5)]), abs=0.01
    )


@pytest.mark.parametrize(("east", "spacing"), [(250, 1), (270, 2)])
def test_the_spacing_is_the_finest_round_one_that_gives_up_to_30000_cells(read, east, spacing):
    """With the margin, these have 29,000 and 31,000 square metres."""
    result = predict(read(area(0, 0, east, 60, building="yes")), [(0, 0, 12)], **QUICK)
    assert result.to_dict()["plan"]["spacing"] == spacing


@pytest.mark.parametrize(
    ("wests", "is_outdoor"), [((0, 80, 170), False), ((0, 80, 190), True), ((0, 190), False)], ids=["190", "210", "two"]
)
def test_buildings_with_floors_inside_are_outdoor_if_three_spread_over_200_metres(scene_of, wests, is_outdoor):
    def building(west):
        return [*box((west, 0, 0), (west + 20, 15, 9)), *(level(z, (west, west + 20), (0, 15)) for z in (3, 6))]

    assert scene_of([face for west in wests for face in building(west)]).outdoor == is_outdoor


@pytest.mark.parametrize(
    ("east", "height", "is_outdoor"),
    [(52, 5.5, True), (48, 5.5, False), (52, 4.5, False)],
    ids=["both", "short", "low"],
)
def test_two_hollow_buildings_are_outdoor_from_5_metres_high_and_50_across(scene_of, east, height, is_outdoor):
    assert scene_of(box((0, 0, 0), (15, 15, height)) + box((35, 0, 0), (east, 15, height))).outdoor == is_outdoor


def test_a_receiver_inside_loses_the_entry_loss_and_the_insides_own_rate(read):
    """The station is so far off that all the points on the west wall get the same."""
    scene = read(house(), materials={"materials": {"building_interior": {"loss_db_per_m": 0.8}}})
    result = predict(scene, [(-1020, 0, 1.5)], entry_loss_db=11, spacing=4, **QUICK)
    row = np.linalg.norm(result.points[:, :2] - (-14, 0), axis=1).argmin()
    assert result.received_dbm[0, row] == pytest.approx(43 + db(free_space(1000, 3.5e9)) - 11 - 0.8 * 6, abs=0.1)


def test_buildings_that_touch_are_entered_as_one(read):
    scene = read(area(-20, -10, -16, 10, building="yes"), area(-16, -10, 20, 10, building="yes", height=15))
    result = predict(scene, [(-1020, 0, 1.5)], entry_loss_db=11, spacing=4, **QUICK)
    row = np.linalg.norm(result.points[:, :2] - (-14, 0), axis=1).argmin()
    assert result.received_dbm[0, row] == pytest.approx(43 + db(free_space(1000, 3.5e9)) - 11 - 0.5 * 6, abs=0.1)


def test_a_building_with_floors_inside_is_traced_as_it_is(scene_of):
    scene = scene_of([level(0), *box((-20, -10, 0), (20, 10, 9)), level(4, (-20, 20), (-10, 10))], outdoor=True)
    result = predict(scene, [(-1014, 0, 1.5)], entry_loss_db=40, spacing=4, **QUICK)
    row = np.linalg.norm(result.points[:, :2] - (-14, 0), axis=1).argmin()
    expected = 43 + db(free_space(1000, 3.5e9)) + through_db("concrete", 3.5e9)
    assert result.received_dbm[0, row] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("marks", "top"), [("", 30), ('visible="false"', 9), ('action="delete"', 9)])
def test_an_object_that_is_deleted_or_not_visible_is_left_out(tmp_path, marks, top):
    corners = degrees([(0, 0), (20, 0), (20, 20), (50, 0), (70, 0), (70, 20)])
    nodes = "".join(f'<node id="{i}" lon="{x:.7f}" lat="{y:.7f}"/>' for i, (x, y) in enumerate(corners, 1))

    def way(first, height, marks=""):
        refs = "".join(f'<nd ref="{first + step}"/>' for step in (0, 1, 2, 0))
        return f'<way id="{first}" {marks}>{refs}<tag k="building" v="yes"/><tag k="height" v="{height}"/></way>'

    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{nodes}{way(1, 9)}{way(4, 30, marks)}</osm>')
    assert load_scene(tmp_path / "a.osm").bounds[1, 2] == top

"""Where stations may be put indoors. The expected places follow from each model's own dimensions."""

import numpy as np
import pytest
import shapely

import gpuwise
from gpuwise.placement.search.candidates import candidates
from gpuwise.study.commands import study_of
from gpuwise.study.request.sources import read_request
from tests.support import models
from tests.support.models import box, level, wall_x, wall_y


def offered(scene, stations=1, **settings):
    """Many of the stations that a search could choose, as (x, y, z, azimuth) columns."""
    study = study_of(scene, read_request(scene, {"stations": stations, **settings}, is_search=True))
    sites = candidates(study.placing.slots[0].kind, 600, study.constraints, np.random.default_rng(0))
    return np.array([[*site.station.position, site.station.azimuth] for site in sites]).T


def shell(length=20, width=10, height=3):
    """A floor and four walls."""
    walls = [wall_x(x, (0, width), (0, height)) for x in (0, length)]
    walls += [wall_y(y, (0, length), (0, height)) for y in (0, width)]
    return [level(0, (0, length), (0, width)), *walls]


@pytest.mark.parametrize(("height", "expected"), [(None, 2.95), (2.5, 2.5)])
def test_stations_keep_clear_of_walls(scene_of, height, expected):
    x, y, z, _ = offered(scene_of(models.rooms()), height=height)
    assert (z == expected).all()
    assert np.abs(x[:, None] - [0, 8, 16, 24]).min() >= 0.299 and np.abs(y - 3).max() <= 2.701


def test_each_station_is_on_the_ceiling_above_it(scene_of):
    suspended = level(2.6, (0, 6), (0, 10), "ceiling_board")
    x, _, z, _ = offered(scene_of([*box((0, 0, 0), (20, 10, 3.6)), suspended, *box((12, 0, 3), (14, 10, 3.6))]))
    assert z == pytest.approx(np.select([x < 6, (x > 12) & (x < 14)], [2.55, 2.95], 3.55))
    assert len(set(z)) == 3
    assert np.abs(x[z > 3] - 13).min() >= 1.299


def test_a_sloping_ceiling_is_followed_until_it_is_too_high(scene_of):
    roof = [("concrete", [(0, y, 3), (20, y, 3), (20, 5, 5), (0, 5, 5)]) for y in (0, 10)]
    _, y, z, _ = offered(scene_of([*shell(), *roof], outdoor=False))
    assert z == pytest.approx(np.minimum(4.95 - 0.4 * np.abs(y - 5), 4.5), abs=0.002)
    assert z.min() < 3.3 and z.max() == 4.5


def test_under_joists_stations_hang_below_them(scene_of):
    joists = [face for x in np.arange(0.1, 19.8, 0.4) for face in box((x, 0, 2.8), (x + 0.1, 10, 3), "wood")]
    x, _, z, _ = offered(scene_of(box((0, 0, 0), (20, 10, 3)) + joists))
    assert (z == 2.75).all() and np.ptp(x) > 18


def test_with_no_ceiling_stations_are_at_the_top_of_the_walls(scene_of):
    assert (offered(scene_of(shell(), outdoor=False))[2] == 2.95).all()


def test_in_a_warehouse_stations_hang_over_the_racks(scene_of):
    hall = box((0, 0, 0), (30, 20, 10))
    assert (offered(scene_of(hall, outdoor=False))[2] == 4.5).all()
    x, y, z, _ = offered(scene_of(hall, outdoor=False, rack=box((5, 9, 0), (25, 11, 7), "pallet rack")))
    assert (z == 7.5).all()
    assert shapely.distance(shapely.box(5, 9, 25, 11), shapely.points(x, y)).min() >= 0.299


@pytest.mark.parametrize("settings", [{}, {"height": 2.5}, {"mount": "wall"}])
def test_no_station_is_in_a_shaft(scene_of, settings):
    slab = [level(3, (0, 17), (0, 10)), level(3, (17, 20), (3, 10))]
    shaft = [wall_x(17, (0, 3), (0, 6)), wall_y(3, (17, 20), (0, 6))]
    x, y, z, _ = offered(scene_of([*box((0, 0, 0), (20, 10, 6)), *slab, *shaft]), **settings)
    assert not ((x > 17) & (y < 3)).any()
    assert z.min() < 3 < z.max()


@pytest.mark.parametrize("turn", [0, 25])
def test_on_a_wall_an_antenna_faces_into_the_room(scene_of, turn):
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    clockwise = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    scene = scene_of(models.moved(models.rooms(), lambda corners: corners @ clockwise))
    *position, azimuth = offered(scene, mount="wall", antenna="sector", height=2.2)
    x, y, z = clockwise @ position
    gaps = np.array([y, x % 8, 6 - y, 8 - x % 8])
    assert gaps.min(axis=0) == pytest.approx(0.05, abs=0.003) and (z == 2.2).all()
    assert np.sort(gaps, axis=0)[1].min() >= 0.297
    assert azimuth == pytest.approx(90 * gaps.argmin(axis=0) + turn, abs=0.11)


def test_naming_z_frees_it(rooms):
    scene = gpuwise.load_scene(rooms)
    study = study_of(scene, read_request(scene, {"stations": [{"vary": ["x", "y", "z"]}]}, is_search=True))
    assert [(region.low, region.high) for region in study.placing.slots[0].kind.regions] == [(2, 2.8)]


@pytest.mark.parametrize("method", ["global", "nelder-mead"])
def test_a_search_on_walls_ends_on_one(rooms, method):
    result = gpuwise.optimize(rooms, 2, mount="wall", method=method, threshold_dbm=-40, max_evaluations=40)
    for x, y, z in (station.position for station in result.stations):
        assert min(y, 6 - y, x % 8, 8 - x % 8) == pytest.approx(0.05, abs=0.002) and z == 2.4
    assert not result.warnings


def test_indoor_mounts_are_refused_outdoors():
    with pytest.raises(gpuwise.InputError, match="no wall mounts"):
        gpuwise.optimize(models.MESHES / "campus.geojson", 1, mount="wall")

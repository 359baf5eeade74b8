"""What each constraint binds, and which listed sites are taken."""

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Station
from tests.support import models
from tests.support.open_plan import levels_dbm

QUICK = {"points": [(1, 1, 1)], "max_reflections": 0, "furnished": False}
# Its one receiver is in its middle.
WINDOW = {"kind": "leakage", "box": [9, 6, 10, 7]}
AT_THE_WINDOW = np.array([(9.5, 6.5, 1.2)])


@pytest.fixture
def hall(scene_of):
    return scene_of(models.box((0, 0, 0), (20, 10, 3)))


@pytest.mark.parametrize(("over_db", "is_met"), [(0.1, True), (-0.1, False)])
def test_leakage_is_from_any_one_station_and_not_from_their_sum(hall, over_db, is_met):
    stations = [(5, 6.5, 2), (14.2, 6.5, 2)]
    cap = levels_dbm(stations, AT_THE_WINDOW).max() + over_db
    assert gpuwise.predict(hall, stations, zones=[WINDOW | {"max_dbm": cap}], **QUICK).success == is_met


def test_existing_stations_count_for_leakage(hall):
    zones = [WINDOW | {"max_dbm": -45}]
    new = [Station((1, 1, 2), 0)]
    assert gpuwise.predict(hall, new, zones=zones, **QUICK).success
    assert not gpuwise.predict(hall, new, existing=[(8, 6, 2)], zones=zones, **QUICK).success


def test_where_no_plan_is_feasible_the_least_infeasible_is_written(hall, tmp_path):
    """The nearest site serves the point, and the farthest leaks least."""
    (tmp_path / "sites.csv").write_text("x,y,z\n2,2,2\n19,1,2\n12,6,2")
    settings = {"sites": tmp_path / "sites.csv", "zones": [WINDOW | {"max_dbm": -90}], "threshold_dbm": -35}
    result = gpuwise.optimize(hall, [(12, 6, 2)], accuracy="low", **settings, **QUICK)
    assert (result.stations[0].position, result.score, result.success) == ((19, 1, 2), 0, False)


def test_the_penalty_is_raised_until_the_least_violation_outweighs_any_score(hall, tmp_path):
    """Only the first site serves the point, and it leaks a thousandth of a dB too much."""
    (tmp_path / "sites.csv").write_text("x,y,z\n2,2,2\n19,1,2")
    cap = levels_dbm([(2, 2, 2)], AT_THE_WINDOW)[0, 0] - 0.001
    settings = {"sites": tmp_path / "sites.csv", "zones": [WINDOW | {"max_dbm": cap}], "threshold_dbm": -35}
    result = gpuwise.optimize(hall, [(2, 2, 2)], **settings, **QUICK)
    assert (result.stations[0].position, result.success) == ((19, 1, 2), True)


def test_a_zone_without_a_floor_or_heights_spans_every_floor(scene_of):
    house = scene_of([*models.box((0, 0, 0), (10, 6, 9)), *(models.level(z, (0, 10), (0, 6)) for z in (3, 6))])
    stations = [(2, 3, 0.5), (8, 3, 5.5), (2, 3, 8.9)]
    (unmet,) = gpuwise.predict(house, stations, zones=[{"kind": "forbidden", "box": [0, 0, 5, 6]}], **QUICK).unmet
    assert unmet.endswith(": S1, S3 inside")


def test_a_station_may_be_in_any_one_of_the_allowed_zones(hall):
    zones = [{"kind": "allowed", "box": [0, 0, 4, 10]}, {"kind": "allowed", "box": [12, 0, 20, 3]}]
    (unmet,) = gpuwise.predict(hall, [(2, 8, 2), (15, 2, 2), (15, 8, 2)], zones=zones, **QUICK).unmet
    assert unmet.endswith(": S3 outside")


def test_a_space_is_named_with_wildcards(tmp_path):
    pytest.importorskip("ifcopenshell")
    scene = gpuwise.load_scene(models.write_ifc(tmp_path / "a.ifc"))
    for pattern, inside in (("La*", ["S1"]), ("B?ro", ["S2"]), ("*r*", ["S1", "S2"])):
        zones = [{"kind": "forbidden", "space": pattern}]
        unmet = gpuwise.predict(scene, [(4, 1, 2), (7, 1, 2), (4, 1, 5)], zones=zones, **QUICK).unmet
        assert sorted(each.rpartition(": ")[2].removesuffix(" inside") for each in unmet) == inside


@pytest.mark.parametrize(
    ("is_taken", "offsets"), [(True, [(0.09, 0, 0), (0, 0, -0.95)]), (False, [(0.08, 0.08, 0), (0, 0, -1.05)])]
)
def test_an_existing_station_takes_a_site_within_10_centimetres_in_plan_and_1_metre_in_height(
    hall, tmp_path, is_taken, offsets
):
    (tmp_path / "sites.csv").write_text("x,y,z\n2,2,2.8\n19,9,2.8")
    for offset in offsets:
        existing = [Station(np.add((2, 2, 2.8), offset), -50)]
        result = gpuwise.optimize(hall, 1, existing=existing, sites=tmp_path / "sites.csv", threshold_dbm=-40, **QUICK)
        assert result.stations[1].position == ((19, 9, 2.8) if is_taken else (2, 2, 2.8))


def test_a_target_counts_the_served_and_not_the_covered(hall):
    """One station covers the hall, but it takes two to give a second."""
    result = gpuwise.optimize(hall, target=90, secondary_dbm=-67, spacing=4, max_reflections=0, max_evaluations=20)
    assert (len(result.stations), result.success) == (2, True)
    assert not gpuwise.predict(hall, [(5, 5, 2)], target=90, secondary_dbm=-67, **QUICK).success


@pytest.mark.parametrize(("target", "is_met"), [(75, True), (75.1, False)])
def test_a_target_is_met_by_reaching_it_exactly(hall, target, is_met):
    points = [(2, 5, 2), (3, 5, 2), (4, 5, 2), (19, 5, 2)]
    result = gpuwise.predict(hall, [(1, 5, 2)], points=points, threshold_dbm=-45, target=target, max_reflections=0)
    assert result.success == is_met


def test_a_target_chooses_among_at_most_six_types(hall):
    types = [{"name": str(price), "price": price} for price in (5, 3, 8, 2, 6, 7, 9)]
    result = gpuwise.optimize(hall, target=90, types=types[:6], max_evaluations=40, **QUICK)
    assert [station["price"] for station in result.to_dict()["stations"]] == [2]
    with pytest.raises(InputError, match="types"):
        gpuwise.optimize(hall, target=90, types=types, **QUICK)

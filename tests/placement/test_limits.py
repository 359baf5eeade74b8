"""The search's cost with many zones and stations, and the places of a list of sites."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import gpuwise
from gpuwise import InputError, Station, Tracer
from gpuwise.geometry.prisms import Prism
from gpuwise.placement import stopping
from gpuwise.placement.constraints import Constraints, Leakage
from gpuwise.placement.zone_index import NamedPrism
from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.trace.device.site_store import SiteStore
from tests.placement.test_search import METHODS, optimize, positions


def random_boxes(rng, count):
    low = rng.uniform(0, [50, 30, 9], (count, 3))
    high = low + rng.uniform(0.5, 4, (count, 3))
    prisms = [NamedPrism("box", Prism(shapely.box(*a[:2], *b[:2]), a[2], b[2])) for a, b in zip(low, high, strict=True)]
    return low, high, prisms


def test_zones_are_measured_as_if_each_were_tried():
    rng = np.random.default_rng(0)
    low, high, prisms = random_boxes(rng, 300)
    points = rng.uniform(-5, [55, 35, 14], (400, 3))
    beyond = np.maximum(low - points[:, None], points[:, None] - high)
    distance = np.linalg.norm(np.maximum(beyond, 0), axis=2)
    depth = (distance == 0) * (0.005 - beyond[..., :2].max(axis=2))
    assert Constraints(None, allowed=prisms).of_zones(points) == pytest.approx(distance.min(axis=1))
    assert Constraints(None, forbidden=prisms).of_zones(points) == pytest.approx(depth.sum(axis=1))


@pytest.mark.parametrize("kind", ["forbidden", "allowed"])
def test_a_site_is_measured_against_the_zones_near_it_alone(kind, monkeypatch):
    rng = np.random.default_rng(0)
    measured, distance = [], shapely.distance
    monkeypatch.setattr(shapely, "distance", lambda a, b: measured.append(np.broadcast(a, b).size) or distance(a, b))
    Constraints(None, **{kind: random_boxes(rng, 1000)[2]}).of_zones(rng.uniform(0, [50, 30, 9], (100, 3)))
    assert 0 < sum(measured) < 100 * 1000 / 20


def test_one_trace_serves_every_leakage_zone():
    calls = []

    def path_gain(stations, points):
        calls.append(len(points))
        return -np.abs([points[:, 0] - station.position[0] for station in stations])

    zones = [Leakage(str(x), np.array([[x, 0, 1], [x + 1, 0, 1]]), 18) for x in range(1000)]
    constraints = Constraints(SimpleNamespace(path_gain=path_gain), leakage=zones)
    stations = [Station((-1, 0, 1)), Station((500, 0, 1))]
    assert constraints.of_each(stations, np.ones(2)).tolist() == [1, 1 + 2 + 2 + 1] and calls == [1001]
    broken = [each.name for each in constraints.verdicts(stations, np.ones(2, dtype=bool)) if not each.met]
    assert broken == [f"leakage zone '{x}'" for x in (0, 498, 499, 500, 501)]


@pytest.fixture
def clock(monkeypatch):
    """A clock for the search that only its work moves: 4 ms a trace, and a microsecond a station that is scored."""
    clock = SimpleNamespace(now=0.0, last_look=0.0)

    def charge(owner, name, seconds):
        original = getattr(owner, name)

        def charged(self, items, *rest):
            clock.now += seconds(items)
            return original(self, items, *rest)

        monkeypatch.setattr(owner, name, charged)

    def look():
        clock.last_look = clock.now
        return clock.now

    charge(DeviceScorer, "add", lambda stations: 0.004 * len(stations))
    charge(SiteStore, "served", lambda selections: 1e-6 * selections.size)
    charge(SiteStore, "estimate_served", lambda selections: 1e-5 * selections.size)
    charge(SiteStore, "_evaluate_shared", lambda selections: 1e-5 * selections.size)
    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=look))
    return clock


@pytest.mark.parametrize(
    "asked",
    [
        {"stations": 100},
        {"stations": 100, "objective": "sinr"},
        {"stations": 100, "method": "nelder-mead", "min_separation": 1},
        {"stations": 1000},
    ],
)
def test_the_time_limit_holds_with_many_stations(rooms, clock, asked):
    result = optimize(rooms, time_limit=1, threshold_dbm=-25, max_evaluations=9999, max_reflections=0, **asked)
    summary = result.to_dict()
    assert summary["stop_reason"] == "time limit" and 1 < clock.last_look < 1.5 and clock.now < 2
    assert len(result.stations) == asked["stations"]
    assert summary["history"][-1]["score"] == pytest.approx(result.score, abs=0.05)


def test_a_search_that_is_stopped_early_keeps_out_of_small_zones(office, clock):
    zones = [{"kind": "forbidden", "box": [x, y, x + 0.8, y + 0.8]} for x in range(1, 51) for y in range(1, 21)]
    assert gpuwise.optimize(office, 4, time_limit=0.15, zones=zones).success


def test_a_time_limit_that_is_not_reached_changes_nothing(rooms):
    limited, free = (optimize(rooms, 2, threshold_dbm=-42, time_limit=limit) for limit in (1e6, None))
    assert limited.stations == free.stations


@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_start_with_nothing_to_raise_is_kept(rooms, method):
    start = [[4, 3, 2.5], [12, 3, 2.5], [20, 3, 2.5]]
    result = optimize(rooms, start, method=method, max_reflections=0)
    assert positions(result).tolist() == start
    assert result.to_dict()["stop_reason"] == "nothing left to gain"


@pytest.fixture
def sites(tmp_path):
    """One good site, listed twice, and two outside the building."""
    (tmp_path / "sites.csv").write_text("x,y\n12,3\n12,3\n-30,3\n-40,3\n")
    return tmp_path / "sites.csv"


@pytest.mark.parametrize(
    "asked",
    [
        {"stations": 3},
        {"stations": 3, "antenna": "sector"},
        {"stations": 3, "antenna": "sector", "method": "nelder-mead", "starts": 3},
        {"stations": 3, "method": "nelder-mead"},
        {"stations": [{"power_dbm": 10}, {"power_dbm": 20}, {"antenna": "sector"}]},
        {"stations": 2, "existing": [[12, 3, 2.4]]},
        {"stations": [{"position": (12, 3, 2.5), "vary": []}, {}]},
        {"stations": 2, "objective": "backup", "min_separation": 0},
        {"target": 99, "antenna": "sector"},
        {"target": 99, "types": [{"name": "a", "antenna": "sector"}, {"name": "b", "price": 2}]},
        {"target": 99, "antenna": "sector", "existing": [[12, 3, 2.5], [-30, 3, 2.5], [-40, 3, 2.5]]},
    ],
)
def test_a_listed_site_takes_one_station(rooms, sites, asked):
    x = positions(optimize(rooms, sites=sites, max_evaluations=60, **asked))[:, 0].tolist()
    assert len(x) == len(set(x)) and 12 in x and set(x) <= {12, -30, -40}


def test_stations_that_the_free_sites_cannot_hold_are_refused(rooms, sites):
    with pytest.raises(InputError, match="site"):
        optimize(rooms, 3, sites=sites, existing=[[12, 3, 2.5]])


@pytest.mark.parametrize("method", METHODS)
def test_the_best_listed_sites_are_chosen(rooms, tmp_path, method):
    listed = np.random.default_rng(1).uniform([0.5, 0.5, 2.5], [23.5, 5.5, 2.5], (9, 3)).round(2)
    np.savetxt(tmp_path / "sites.csv", listed, delimiter=",", header="x,y,z", comments="")
    result = optimize(
        rooms, 2, sites=tmp_path / "sites.csv", threshold_dbm=-40, method=method, max_evaluations=50, furnished=False
    )
    covered = Tracer(gpuwise.load_scene(rooms), max_reflections=1).path_gain(listed, result.points) >= -60
    assert result.coverage == max((a | b).mean() for a, b in itertools.combinations(covered, 2))

"""The insides of buildings absorb, and receivers in them are reached from the best side."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import gpuwise
from gpuwise import InputError, Station, Tracer, load_scene
from gpuwise.service.scorers import scorer_for
from gpuwise.study.request.sources import read_request
from gpuwise.study.resolve.build import resolve
from tests.support.maps import SHEDS, area, excess_db, feature, rectangle, write_map
from tests.support.models import box, level

BLOCK = Path(__file__).parents[1] / "cases" / "physics" / "block.geojson"


def interior(rate):
    return {"materials": {"building_interior": {"loss_db_per_m": rate}}}


def inside_db(path, start, end, backend="cpu", materials=None):
    """What the path loses more than in empty shells."""
    filled = excess_db(load_scene(path, materials=materials), start, end, backend)
    return filled - excess_db(load_scene(path, materials=interior(0)), start, end, backend)


def test_a_block_is_no_empty_shell(backend):
    tracer = Tracer(load_scene(BLOCK), 1.8e9, backend=backend, diffraction=True, weakest_db=-200)
    assert -157 < tracer.path_gain([(-100, 0, 10)], [(60, 0, 1.5)])[0, 0] < -118


@pytest.mark.parametrize("seed", range(3))
def test_paths_pay_for_their_length_in_any_outline(tmp_path, backend, seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    star = rng.uniform(12, 40, (14, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    rings = [[*star, star[0]], rectangle(-5, -5, 5, 5)]
    path = write_map(tmp_path, *SHEDS, feature("Polygon", rings, building="yes", height=10))
    starts, ends = np.concatenate([rng.uniform(-40, 40, (2, 12, 2)), np.full((2, 12, 1), 4)], axis=2)
    empty, filled = (
        Tracer(load_scene(path, materials=each), 1e9, 0, backend).path_gain(starts, ends).diagonal()
        for each in (interior(0), None)
    )
    lines = shapely.linestrings(np.stack([starts, ends], axis=1))
    metres = shapely.length(shapely.intersection(lines, shapely.Polygon(rings[0], rings[1:])))
    assert empty - filled == pytest.approx(0.5 * metres, abs=0.03)


@pytest.mark.parametrize(("z", "metres"), [(2, 20), (8, 30), (15, 20), (25, 0)])
def test_overlapping_parts_are_paid_for_once(tmp_path, z, metres):
    base = area(-10, -9, 10, 9, building="yes", height=10)
    raised = area(0, -9, 20, 9, building="yes", height=20, min_height=5)
    assert inside_db(write_map(tmp_path, *SHEDS, base, raised), (-30, 0, z), (30, 0, z)) == pytest.approx(
        0.5 * metres, abs=0.02
    )


def test_a_materials_file_changes_the_rate():
    assert inside_db(BLOCK, (-30, 0, 5), (0, 0, 5), materials=interior(1.5)) == pytest.approx(30, abs=0.05)
    with pytest.raises(InputError, match="needs loss_db_per_m"):
        load_scene(BLOCK, materials={"materials": {"building_interior": {"loss_db": 3}}})


def test_a_meshs_buildings_are_filled_on_request(scene_of):
    faces = [level(0, (-99, 99), (-99, 99)), *box((-60, -20, 0), (-20, 20, 20)), *box((20, -20, 0), (60, 20, 14))]
    empty, filled = (excess_db(scene_of(faces, each), (-70, 3, 5), (30, 3, 5)) for each in (None, interior(0.4)))
    assert filled - empty == pytest.approx(0.4 * 50, abs=0.02)


def test_the_level_falls_from_the_lit_wall():
    result = gpuwise.predict(BLOCK, [Station((-100, 0, 10), 43)], entry_loss_db=15, spacing=2)
    x, y, _ = result.points.T
    row = (abs(y + 1) < 0.9) & (abs(x) < 20)
    levels = result.received_dbm[0, row]
    # Its points on this wall are 4 m apart, so the first receiver lies a little aside from the nearest.
    assert np.diff(levels) == pytest.approx(np.full(19, -1), abs=0.25)
    assert levels[abs(x[row] - 3).argmin()] == pytest.approx(-65, abs=6)


def test_no_step_inside_a_building_with_wings_and_the_search_counts_the_same(tmp_path):
    wings = [(-30, -30), (30, -30), (30, 30), (15, 30), (15, -10), (-15, -10), (-15, 30), (-30, 30), (-30, -30)]
    path = write_map(tmp_path, feature("Polygon", [wings], building="yes", height=25))
    (tmp_path / "sites.csv").write_text("x,y,z\n-48,40,10\n")
    settings = {"entry_loss_db": 15, "spacing": 4, "threshold_dbm": -70, "diffraction": False}
    result = gpuwise.optimize(path, 1, sites=tmp_path / "sites.csv", **settings)
    inside = shapely.contains_xy(shapely.Polygon(wings).buffer(-0.1), result.points[:, :2])
    xy = result.points[inside, :2]
    levels = result.received_dbm[0, inside]
    assert (abs(levels[:, None] - levels) <= 0.5 * np.linalg.norm(xy[:, None] - xy, axis=2) + 1e-3).all()
    study = study_of(path, settings)
    scorer = scorer_for(study.tracers, study.receivers, study.goal.demands, custom=None)
    scorer.add(result.stations)
    assert scorer.score(np.array([[0]]))[0] == pytest.approx(result.coverage, abs=0.002)


def study_of(path, settings):
    return resolve(read_request(path, settings | {"stations": [(0, 0, 40)]}, is_search=False), load_scene(path))

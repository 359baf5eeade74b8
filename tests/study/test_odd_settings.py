"""Settings and files that are seldom met, and whose handling nothing else depends on."""

import pytest

import gpuwise
from tests.support.maps import area, write_map


def test_a_sweep_of_over_100_000_jobs_is_refused(rooms, tmp_path):
    study = {"plans": [str(rooms)], "sweep": {"seed": list(range(400)), "spacing": list(range(1, 252))}}
    with pytest.raises(gpuwise.InputError, match="100,400 jobs"):
        gpuwise.run_batch(study, tmp_path / "out", dry_run=True)


def test_a_seed_of_0_is_the_default(rooms):
    quick = {"max_reflections": 0, "max_evaluations": 20}
    assert gpuwise.optimize(rooms, 1, seed=0, **quick).stations == gpuwise.optimize(rooms, 1, **quick).stations


def test_a_quoted_cell_may_follow_a_space(rooms, tmp_path):
    (tmp_path / "points.csv").write_text('x, name, y, z\n2, "Desk, left", 3, 1\n')
    assert gpuwise.predict(rooms, [(4, 3, 2)], points=tmp_path / "points.csv").points.tolist() == [[2, 3, 1]]


def test_each_polygon_of_a_geometry_collection_is_a_building(tmp_path):
    west, east = (area(x, 0, x + 20, 10, building="yes", height=9) for x in (0, 50))
    both = west | {"geometry": {"type": "GeometryCollection", "geometries": [west["geometry"], east["geometry"]]}}
    apart = gpuwise.load_scene(write_map(tmp_path, west, east))
    assert gpuwise.load_scene(write_map(tmp_path, both)).triangle_count == apart.triangle_count

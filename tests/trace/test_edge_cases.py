"""Inputs that have broken other ray tracers."""

import gc
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpuwise
from gpuwise import InputError, Station, Tracer
from tests.support import models, oracle
from tests.support.models import box, level, moved, wall_x, wall_y
from tests.support.oracle import db, free_space, slab, through_db

F = 5.2e9
STATION = [[14.3, 7.2, 2.5]]
POINTS = np.random.default_rng(0).uniform((0, 0, 0.5), (60, 30, 2), (100, 3))


def tiled_wall(count):
    edges = np.linspace(-4, 4, count + 1)
    return [wall_x(2, edges[i : i + 2], edges[j : j + 2]) for i in range(count) for j in range(count)]


def test_a_value_is_the_same_in_any_company(office, backend):
    tracer = Tracer(office, F, 2, backend, accuracy="low")
    together, order = tracer.path_gain(STATION, POINTS), np.random.default_rng(1).permutation(100)
    # NumPy adds floats, in an order that does depend on the company.
    same = {"abs": 1e-9 * (backend == "numpy"), "rel": 0}
    assert tracer.path_gain(STATION, POINTS[order]) == pytest.approx(together[:, order], **same)
    for size in (1, 7):
        pieces = [tracer.path_gain(STATION, POINTS[i : i + size]) for i in range(0, 100, size)]
        assert np.hstack(pieces) == pytest.approx(together, **same)
    assert tracer.path_gain([[3, 3, 1], *STATION, *STATION], POINTS)[1:] == pytest.approx(
        np.vstack([together] * 2), **same
    )


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_another_process_with_one_thread_agrees(office, backend, tmp_path):
    np.save(tmp_path / "points.npy", POINTS)
    code = (
        f"import gpuwise, numpy as np; scene = gpuwise.load_scene({str(models.OFFICE)!r});"
        f"np.save('gains.npy', gpuwise.Tracer(scene, backend={backend!r}, threads=1).path_gain({STATION}, "
        "np.load('points.npy')))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert np.array_equal(
        np.load(tmp_path / "gains.npy"), Tracer(office, backend=backend, threads=3).path_gain(STATION, POINTS)
    )


SEAMS = {
    "diagonal": [
        ("concrete", [(2, -4, -4), (2, 4, -4), (2, 4, 4)]),
        ("concrete", [(2, -4, -4), (2, 4, 4), (2, -4, 4)]),
    ],
    "shared vertex": tiled_wall(2),
    "t-junction": [wall_x(2, (-4, 0), (-4, 4)), wall_x(2, (0, 4), (-4, 0)), wall_x(2, (0, 4), (0, 4))],
    "2,000 triangles": tiled_wall(32),
}


@pytest.mark.parametrize("seam", SEAMS)
def test_a_seam_gives_one_loss_and_one_reflection(scene_of, backend, seam):
    gains = Tracer(scene_of(SEAMS[seam]), F, 2, backend).path_gain([[0, 0, 0]], [[4, 0, 0], [1, 0, 0]])[0]
    echo = abs(slab("concrete", F, 1.0)[1][0]) ** 2 * free_space(3, F)
    assert gains == pytest.approx(
        [db(free_space(4, F)) + through_db("concrete", F), db(free_space(1, F) + echo)], abs=0.01
    )


def test_a_reflection_where_two_walls_meet_does_not_slip_past_the_second(scene_of, backend):
    scene = scene_of([wall_y(0, material="metal"), wall_x(0, (0, 50), material="metal")])
    assert Tracer(scene, F, 3, backend).path_gain([[-2, 2, 0]], [[2, 2, 0], [3, 3, 0]]).max() < -200


def test_a_double_reflection_right_in_a_corner_counts_once(scene_of, backend):
    tracer = Tracer(
        scene_of([wall_y(0, (0, 50), material="metal"), wall_x(0, (0, 50), material="metal")]), F, 2, backend
    )
    expected = sum(free_space(np.hypot(3 - x, 3 - y), F) for x in (-2, 2) for y in (-2, 2))
    assert tracer.path_gain([[2, 2, 0]], [[3, 3, 0]])[0, 0] == pytest.approx(db(expected), abs=0.01)


@pytest.mark.parametrize("offset", [-1e-6, 0, 1e-6])
def test_a_wall_neither_blocks_nor_reflects_a_point_that_lies_on_it(scene_of, backend, offset):
    tracer, on, off = Tracer(scene_of([wall_x(2)]), F, 2, backend), [[2 + offset, 0, 0]], [[-1, 0, 0], [5, 0, 0]]
    assert tracer.path_gain(on, off).ravel() == pytest.approx([db(free_space(3, F))] * 2, abs=0.001)
    assert tracer.path_gain(off, on).ravel() == pytest.approx([db(free_space(3, F))] * 2, abs=0.001)


def test_gain_is_finite_and_at_most_0_db_at_the_station(scene_of, backend):
    tracer = Tracer(scene_of(box((0, 0, 0), (4, 4, 3), "metal")), F, 2, backend)
    gains = tracer.path_gain([[1, 1, 1]] * 2, [[1 + gap, 1, 1] for gap in (0, 0.001, 0.01)])
    assert np.isfinite(gains).all() and (gains <= 0).all() and gains[0, 0] == 0


def test_extremes_give_no_nan(scene_of, backend):
    scene = scene_of([level(0), ("wood", [(1, 1, 1), (2, 2, 2), (3, 3, 3)])], thick=box((5, -9, 0), (6, 9, 9), "metal"))
    stations = [Station((0, 0, 2), antenna="dipole"), Station((0, 0, 1e-3))]
    gains = Tracer(scene, F, 2, backend, diffraction=True).path_gain(
        stations, [[0, 0, 1], [0, 0, -1], [-45, 0, 1e-3], [7, 0, 2]]
    )
    assert not np.isnan(gains).any() and gains[0, 3] < -90


def test_moving_or_turning_the_scene_changes_nothing(scene_of, backend):
    points, turn = np.random.default_rng(2).uniform((0, 0, 0.2), (24, 6, 2.8), (40, 3)), Rotation.from_euler("z", 0.61)
    expected = Tracer(scene_of(models.rooms()), F, 0, backend).path_gain(points[:2], points[2:])
    for change in (lambda xyz: xyz + np.array([500_000, 5_000_000, 0]), turn.apply):
        tracer = Tracer(scene_of(moved(models.rooms(), change)), F, 0, backend)
        assert tracer.path_gain(change(points[:2]), change(points[2:])) == pytest.approx(expected, abs=0.01)


def test_receivers_may_be_any_array_like(scene_of, backend):
    tracer, points = (
        Tracer(scene_of([wall_x(2)]), F, 1, backend),
        np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 9], [1, 0, 1]]),
    )
    expected = tracer.path_gain([[0, 0, 0]], points)
    for form in (np.asfortranarray(points), np.repeat(points, 2, axis=0)[::2], points.astype(int), points.tolist()):
        assert np.array_equal(tracer.path_gain(np.zeros((1, 3), int), form), expected)
    assert tracer.path_gain([0, 0, 0], points[1]) == expected[0, 1]
    assert tracer.path_gain([[0, 0, 0]], []).shape == (1, 0) and tracer.path_gain([], points).shape == (0, 4)
    points[0] = points[1]  # The same array with new values is not the set that was remembered.
    assert tracer.path_gain([[0, 0, 0]], points)[0, 0] == expected[0, 1]


def test_memory_is_flat_over_500_evaluations(scene_of, backend):
    tracer, sizes = Tracer(scene_of([wall_x(2)]), F, int(backend == "cpu"), backend, accuracy="low"), []
    tracemalloc.start()
    for i in range(500):
        tracer.path_gain([[0, i / 100, 0]], POINTS[:20] + i / 1000)
        if i in (50, 499):
            getattr(sys.modules.get("cupy"), "launches", []).clear()
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 200_000


def test_a_ray_crosses_more_walls_than_it_can_hold_at_once(scene_of, backend):
    scene = scene_of([wall_x(x, material="wood") for x in range(1, 21)])
    gain = Tracer(scene, F, 0, backend).path_gain([[0, 0, 0]], [[21, 0, 0]])[0, 0]
    assert gain == pytest.approx(db(free_space(21, F)) + 20 * oracle.through_db("wood", F), abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 2.4}, "needs a unit"),
        ({"frequency": float("nan")}, "not a frequency"),
        ({"max_reflections": -1}, "from 0 to 16"),
        ({"backend": "cude"}, "Did you mean 'cuda'"),
        ({"accuracy": "best"}, "unknown accuracy"),
        ({"threads": 0}, "whole number"),
    ],
)
def test_bad_options_are_named(office, options, message):
    with pytest.raises(InputError, match=message):
        Tracer(office, **options)


@pytest.mark.parametrize("receivers", [[[0, 0, np.nan]], [[1, 2]], [["a", "b", "c"]], np.zeros((3, 5))])
def test_bad_points_are_refused(office, receivers):
    with pytest.raises(InputError, match="receivers"):
        Tracer(office).path_gain(STATION, receivers)


def test_a_material_out_of_its_band_warns_only_if_used(scene_of):
    with pytest.warns(UserWarning, match="concrete is specified from 1 to 100 GHz"):
        Tracer(scene_of([wall_x(1)]), 900e6)
    assert Tracer(scene_of([wall_x(1)]), 1e9).backend  # Any warning fails a test.
    assert gpuwise.Tracer(scene_of([wall_x(1, material="wood")]), 900e6).backend

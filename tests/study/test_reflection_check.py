"""The warning that the reflections have run out."""

from pathlib import Path

import pytest

import gpuwise
from tests.support import models

TUNNEL = Path(__file__).parents[1] / "cases" / "physics" / "tunnel.obj"


def told(result):
    return [warning for warning in result.warnings if "max_reflections" in warning and "accuracy" in warning]


def test_a_tunnel_is_warned_of_in_the_result_and_the_log(backend, caplog):
    result = gpuwise.predict(TUNNEL, [(10, 1.5, 2.5)], units="m", up="z", spacing=3, furnished=False, backend=backend)
    assert len(told(result)) == 1
    assert caplog.messages.count(told(result)[0]) == 1


def test_more_reflections_alone_do_not_end_the_warning():
    """They give -86.0 dB at the far end, where the sum over every image is -81.3."""
    assert told(
        gpuwise.predict(TUNNEL, [(10, 1.5, 2.5)], units="m", up="z", spacing=3, max_reflections=16, furnished=False)
    )


@pytest.mark.parametrize(("material", "warned"), [("metal", True), ("concrete", False)])
@pytest.mark.parametrize("size", [(30, 20, 6), (8, 6, 3), (100, 60, 3)])
def test_a_hall_is_warned_of_only_if_its_walls_keep_the_power(tmp_path, material, warned, size):
    hall = models.write_obj(tmp_path / "hall.obj", models.box((0, 0, 0), size, material))
    assert bool(told(gpuwise.predict(hall, [(3, 4, 2.5), (6, 2, 2.5)], spacing=2, furnished=False))) == warned


@pytest.mark.parametrize("model", ["office/office.obj", "terrace.obj", "campus.geojson"])
def test_ordinary_buildings_are_not_warned_of(model):
    assert not told(gpuwise.optimize(models.MESHES / model, 1, max_evaluations=3))

import json

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError
from tests.support import models, oracle
from tests.support.models import wall_x

F = 2.4e9
WALLS = {6: "brick", 12: "plasterboard", 18: "brick", 24: "plasterboard"}
SENDERS = {"north": ((3, 4, 2), 17), "middle": ((15, 2, 2), 23), "south": ((27, 5, 2), 11)}
FLAT = {"brick": 13.0, "plasterboard": 5.0}
CONDUCTING = {"brick": 3.91 - 0.55j, "plasterboard": 2.73 - 0.35j}


@pytest.fixture
def model(tmp_path):
    faces = [wall_x(x, (0, 8), (0, 3), material) for x, material in WALLS.items()]
    return models.write_obj(tmp_path / "a.obj", [*models.box((0, 0, 0), (30, 8, 3)), *faces])


def survey(path, losses, reading=lambda level: level):
    """Direct paths by hand, with 3 dB of noise."""
    rng, lines = np.random.default_rng(0), ["tx,tx_x,tx_y,tx_z,x,y,z,level_dbm"]
    for point in rng.uniform((0.2, 0.2, 2), (29.8, 7.8, 2), (200, 3)):
        for name, (position, power) in SENDERS.items():
            distance = np.linalg.norm(point - position)
            level = power + oracle.db(oracle.free_space(distance, F)) + rng.normal(0, 3)
            for material in [m for x, m in WALLS.items() if (x - point[0]) * (x - position[0]) < 0]:
                cos = abs(point[0] - position[0]) / distance
                level += (
                    -FLAT[material]
                    if losses is FLAT
                    else oracle.db(abs(oracle.slab(losses[material], F, cos, oracle.SHEET[material])[0][0]) ** 2)
                )
            lines.append(",".join(map(str, [name, *position, *point.round(2), round(reading(level), 1)])))
    path.write_text("\n".join(lines))
    return path


def calibrate(model, path, **options):
    found = gpuwise.calibrate(model, path, frequency=F, max_reflections=0, furnished=False, **options)
    return found, {each.name: each.loss_db for each in found.materials if each.determined}


@pytest.mark.parametrize("losses", [FLAT, CONDUCTING])
def test_known_losses_and_powers_are_recovered(model, tmp_path, losses):
    found, fitted = calibrate(model, survey(tmp_path / "s.csv", losses))
    expected = (
        FLAT
        if losses is FLAT
        else {name: -oracle.through_db(value, F, oracle.SHEET[name]) for name, value in losses.items()}
    )
    assert fitted == pytest.approx(expected, abs=1)  # No path crosses the concrete, so it isn't among them.
    assert found.offsets_dbm == pytest.approx({name: power for name, (_, power) in SENDERS.items()}, abs=1)
    spread = {each.method: each.spread_db for each in found.errors}
    assert (
        2.7 < spread["after"] < 3.3 < spread["log-distance law"]
        and spread["before"] > 4
        and found.noise_floor_dbm is None
    )


@pytest.mark.parametrize(
    "reading", [lambda level: max(level, -75), lambda level: oracle.db(10 ** (level / 10) + 10**-7.5)]
)
def test_a_noise_floor_is_found_and_does_not_bias_the_losses(model, tmp_path, reading):
    found, fitted = calibrate(model, survey(tmp_path / "s.csv", FLAT, reading))
    assert found.noise_floor_dbm == pytest.approx(-75, abs=2) and fitted == pytest.approx(FLAT, abs=1)


def test_the_command_writes_materials_that_later_runs_take(cli, model, tmp_path):
    status, text = cli(
        "calibrate",
        model,
        survey(tmp_path / "s.csv", FLAT),
        "--frequency",
        "2.4GHz",
        "--max-reflections",
        0,
        "--no-furnished",
    )
    assert status == 0 and "log-distance law" in text and "the survey can't tell" in text
    (path,) = gpuwise.Tracer(gpuwise.load_scene(model, materials="gpuwise-out/materials.toml"), F, 0).paths(
        [3, 4, 2], [14, 4, 2]
    )
    assert [met.loss_db for met in path.interactions] == pytest.approx([13, 5], abs=1)
    assert json.loads((tmp_path / "gpuwise-out/calibration.json").read_text())["format"] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("level_dbm", "strength"), "no header row"),
        (lambda text: text + "\nnorth,3,4,2,1,1,1,weak", "line 602: level_dbm is 'weak'"),
        (lambda text: text + "\nnorth,9,4,2,1,1,1,-50", "more than one position"),
        (lambda text: "\n".join(text.splitlines()[:5]), "only 4 readings"),
    ],
)
def test_a_bad_survey_is_named(model, tmp_path, change, message):
    path = survey(tmp_path / "s.csv", FLAT)
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        calibrate(model, path)

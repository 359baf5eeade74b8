"""Predictions that a survey corrects. The readings are free space's levels with a known error added."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

import gpuwise
from gpuwise import InputError, Station
from gpuwise.batch.jobs import read_jobs
from gpuwise.batch.work import pack, run_job
from tests.support import models, oracle

SITES = {"A": (3.2, 4.1, 2.5), "B": (16.3, 6.2, 2.5)}
STATIONS = [Station(position, name=name) for name, position in SITES.items()]
WALK = np.array([(x, y, 1.2) for x in np.arange(1, 20, 1.5) for y in np.arange(1, 10, 2.0)])
BARE = {"max_reflections": 0, "furnished": False, "frequency": 5.2e9}
HEADER = "tx,tx_x,tx_y,tx_z,x,y,z,level_dbm"


def free_dbm(name, points, frequency=5.2e9):
    return 20 + oracle.db(oracle.free_space(np.linalg.norm(np.array(points) - SITES[name], axis=1), frequency))


def rows(name, error_db, points=WALK, frequency=5.2e9, end=""):
    levels = free_dbm(name, points, frequency) + error_db
    return [
        ",".join(map(str, [name, *SITES[name], *at, level])) + end for at, level in zip(points, levels, strict=True)
    ]


def write(lines, header=HEADER):
    Path("survey.csv").write_text("\n".join([header, *lines]))
    return "survey.csv"


def predict(model, stations=None, **settings):
    return gpuwise.predict(model, stations, **BARE | settings)


def errors(result, name, number):
    return result.received_dbm[number] - free_dbm(name, result.points)


@pytest.fixture
def survey(room):
    """A reads 9 dB under free space, and B 4 dB over."""
    return write(rows("A", -9) + rows("B", 4))


def test_the_surveys_transmitters_are_the_stations_and_everything_follows_their_levels(room, survey):
    result = predict(room, survey=survey, threshold_dbm=-44, prediction_error_db=6)
    best = np.maximum(free_dbm("A", result.points) - 9, free_dbm("B", result.points) + 4)
    assert result.stations == STATIONS and not result.warnings
    assert result.received_dbm.max(axis=0) == pytest.approx(best, abs=0.01)
    assert np.array_equal(result.covered, best >= -44) and 0.2 < result.coverage < 0.9
    own = result.uncertainty_db[result.best_server, np.arange(len(best))]
    assert own.max() < 2
    assert result.expected_score == pytest.approx(norm.cdf((best + 44) / own).mean(), abs=1e-3)
    assert result.to_dict()["corrections"][0]["offsets_db"] == {"A": -9, "B": 4}


def test_without_a_survey_the_uncertainty_is_the_prediction_error(room):
    assert np.array_equal(predict(room, STATIONS).uncertainty_db, np.full((2, 200), 7))
    assert (predict(room, STATIONS, prediction_error_db=3).uncertainty_db == 3).all()


def test_intervals_hold_nine_in_ten_new_readings_with_repeats_in_the_survey(room):
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform((0.2, 0.2), (19.8, 9.8), (900, 2)), np.full(900, 1.2)])
    fields = np.linalg.cholesky(36 * np.exp(-cdist(points, points) / 4) + np.eye(900)) @ rng.normal(size=(900, 2))
    scans = [
        rows(name, field[:200] + rng.normal(0, 3, 200), points[:200])
        for name, field in zip(SITES, fields.T, strict=True)
        for _ in range(4)
    ]
    result = predict(room, survey=write([row for scan in scans for row in scan]), points=points[200:])
    missed = fields[200:].T + rng.normal(0, 3, (2, 700)) - [errors(result, "A", 0), errors(result, "B", 1)]
    assert np.mean(np.abs(missed) < 1.645 * result.uncertainty_db) == pytest.approx(0.9, abs=0.035)
    assert missed.std() < 4.8  # It is 6.8 with no survey.


def test_stations_match_by_place_and_the_others_are_told_of(room, survey):
    moved = Station((14, 6.2, 2.5), name="B")
    result = predict(room, [moved, (3.3, 4.1, 2.5), (10, 2, 2.5)], survey=survey)
    plain = predict(room, result.stations)
    assert np.array_equal(result.received_dbm[[0, 2]], plain.received_dbm[[0, 2]])
    assert (result.uncertainty_db[[0, 2]] == 7).all()
    assert errors(result, "A", 1) == pytest.approx(-9, abs=0.3)
    assert "B: moved from" in result.warnings[0] and "S3: not surveyed" in result.warnings[1]


def test_sectors_of_one_site_are_told_apart_by_their_aim_or_not_at_all(room):
    sectors = [Station(SITES["A"], 20, "sector", azimuth) for azimuth in (0, 90)]
    east, north = ([row.replace("A", name, 1) for row in rows("A", error)] for name, error in (("E", -20), ("N", 0)))
    aimed = write([row + ",90" for row in east] + [row + ",0" for row in north], HEADER + ",tx_azimuth")
    result = predict(room, sectors, survey=aimed, points=WALK)
    assert np.median(errors(result, "A", 0) - errors(result, "A", 1)) == pytest.approx(20, abs=1)
    unaimed = predict(room, sectors, survey=write(east + north), points=WALK)
    assert (unaimed.uncertainty_db == 7).all() and "several transmitters stand there" in unaimed.warnings[0]


def test_what_if_knows_where_a_station_was_surveyed_though_the_file_does_not(room):
    lines = [",".join([row[0], *row.split(",")[4:]]) for row in rows("A", -9) + rows("B", 4)]
    result = predict(room, STATIONS, survey=write(lines, "tx,x,y,z,level_dbm"), threshold_dbm=-44)
    compared = gpuwise.what_if(result, move={"A": (6, 4, 2.5)})
    assert (compared.after.uncertainty_db[0] == 7).all() and "A: moved" in compared.after.warnings[0]
    assert errors(compared.after, "B", 1) == pytest.approx(4, abs=0.01)
    plain = [predict(room, each.stations, threshold_dbm=-44).coverage for each in (result, compared.after)]
    assert compared.changes[-1][:3] == ("Coverage, without the survey", 100 * plain[0], 100 * plain[1])
    back = gpuwise.what_if(compared.after, move={"A": SITES["A"]}, remove="B").after
    assert errors(back, "A", 0) == pytest.approx(-9, abs=0.01)


def test_a_result_keeps_its_survey_after_a_move_and_follows_a_change_of_power(room, survey, tmp_path):
    Path("old").mkdir()
    result = predict(shutil.move(room, "old"), survey=shutil.move(survey, "old"))
    result.save("old/out", report=False)
    Path("old").rename("new")
    assert np.array_equal(gpuwise.load_result("new/out").uncertainty_db, result.uncertainty_db)
    assert np.array_equal(gpuwise.predict("new/out").received_dbm, result.received_dbm)
    assert gpuwise.predict("new/out", power_dbm=14).received_dbm == pytest.approx(result.received_dbm - 6, abs=0.01)
    with pytest.raises(InputError, match=r"taken to be at 5\.2 GHz"):
        gpuwise.predict("new/out", frequency=2.4e9)


def test_a_search_says_that_it_uses_no_survey(room, survey):
    result = gpuwise.optimize(predict(room, survey=survey), 1, max_evaluations=5)
    assert "survey isn't used" in result.warnings[0] and "survey" not in result.to_dict()["plan"]
    assert errors(result, "A", 0) == pytest.approx(0, abs=0.01)


def test_a_batch_of_predictions_uses_it(room, survey):
    study = {"plans": [str(room)], "command": "predict", "settings": BARE | {"survey": survey}}
    (parcel,), _ = pack(read_jobs(study)[0])
    Path(survey).unlink()  # A worker needn't see the file.
    assert errors(gpuwise.Result(run_job(parcel, gpuwise.load_scene(room)).record), "A", 0) == pytest.approx(
        -9, abs=0.01
    )


def test_rsrp_is_raised_to_the_carriers_power(room):
    survey = write(rows("A", -oracle.db(1200)), HEADER.replace("level_dbm", "rsrp"))
    assert errors(predict(room, survey=survey, subcarrier_spacing="15kHz"), "A", 0) == pytest.approx(0, abs=0.01)


def test_each_band_has_its_own_readings_and_a_file_without_bands_is_of_the_first(room):
    bands = [{"frequency": 5.2e9}, {"frequency": 2.44e9, "power_dbm": 14}]
    both = rows("A", -4, end=",5200") + rows("A", -2, frequency=2.44e9, end=",2440")
    result = predict(room, survey=write(both, HEADER + ",frequency"), bands=bands, frequency=None)
    other_dbm = free_dbm("A", result.points, 2.44e9)
    assert errors(result, "A", 0) == pytest.approx(-4, abs=0.01)
    assert result._record.arrays.other_signal_dbm[0] == pytest.approx(other_dbm - 2, abs=0.01)

    bands[1]["threshold_dbm"] = -42
    result = predict(room, survey=write(rows("A", -9)), bands=bands, frequency=None, threshold_dbm=-90)
    assert result._record.arrays.other_signal_dbm[0] == pytest.approx(other_dbm - 6, abs=0.01)
    assert "doesn't correct the band 2.44 GHz" in result.warnings[0]
    assert result.expected_score == pytest.approx(norm.cdf((other_dbm - 6 + 42) / 7).mean(), abs=1e-3)


def test_devices_are_levelled(room):
    phones = rows("A", -5, WALK[:30], end=",one") + rows("A", -13, WALK[30:], end=",two")
    assert errors(predict(room, survey=write(phones, HEADER + ",device")), "A", 0) == pytest.approx(-9, abs=0.2)


def test_one_reading_sets_a_level_but_leaves_it_uncertain(room):
    noise = np.random.default_rng(0).normal(0, 3, len(WALK))
    result = predict(room, survey=write(rows("A", noise) + rows("B", 4, WALK[:1])))
    assert errors(result, "B", 1) == pytest.approx(4, abs=0.01)
    assert result.uncertainty_db[1].mean() > 1.3 * result.uncertainty_db[0].mean()


def test_unheard_links_pull_the_map_down_only_where_it_would_break_them(room):
    west = WALK[:, 0] < 12
    heard = rows("A", 4 * np.sin(WALK[west, 0] / 2), WALK[west])

    def in_the_east(bound):
        unheard = [f"{row.rpartition(',')[0]},<{bound}" for row in rows("A", 0, WALK[~west])]
        return predict(room, survey=write(heard + unheard), points=[(17.5, 5, 1.2)]).received_dbm[0, 0]

    assert in_the_east(-65) < -64
    assert in_the_east(-20) == pytest.approx(free_dbm("A", [(17.5, 5, 1.2)])[0], abs=2)


def test_readings_with_no_traced_path_fill_only_their_own_shadow(room, scene_of):
    walls = [models.wall_x(x, (0, 10), (0, 3), "metal") for x in (10, 20)]
    scene = scene_of([*models.box((0, 0, 0), (200, 10, 3)), *walls])
    points = [(9.5, 5, 1.2), (12, 4, 1.2), (190, 5, 1.2)]
    walk = WALK + np.array([0.1, 0, 0])
    result = predict(scene, survey=write(rows("A", np.where(walk[:, 0] < 10, -3, -8), walk)), points=points)
    assert errors(result, "A", 0)[:2] == pytest.approx([-3, -8], abs=0.01)
    assert result.received_dbm[0, 2] < -200 and "next to no signal at 35 of" in result.warnings[0]


def test_shadows_are_as_deep_as_the_readings_bear_out_but_only_within_their_span(room, scene_of):
    """Each wall costs half of what is traced. The survey has been behind two of the three."""
    scene = scene_of([*models.box((0, 0, 0), (20, 10, 3)), *(models.wall_x(x, (0, 10), (0, 3)) for x in (6, 12, 18))])
    walk = WALK[WALK[:, 0] < 18]
    points = [(4, 2, 1.2), (9, 2, 1.2), (15, 2, 1.2), (19, 2, 1.2)]
    walked_db, traced_db = (errors(predict(scene, STATIONS[:1], points=each), "A", 0) for each in (walk, points))
    result = predict(scene, survey=write(rows("A", walked_db / 2, walk)), points=points)
    assert result.to_dict()["corrections"][0]["shadowing_kept"] == pytest.approx(0.5, abs=0.03)
    assert traced_db[3] < walked_db.min() - 3
    expected_db = [*traced_db[:3] / 2, traced_db[3] - walked_db.min() / 2]
    assert errors(result, "A", 0) == pytest.approx(expected_db, abs=0.5)


def test_with_an_entry_loss_the_insides_follow_the_corrected_outsides(room):
    campus = Path(gpuwise.__file__).parents[1] / "meshes"
    settings = {"frequency": 3.5e9, "max_reflections": 0, "scattering": False, "spacing": 12, "entry_loss_db": 15}
    mast = Station((0, 0, 60), 43, name="M")
    scene = gpuwise.load_scene(campus / "campus.geojson")
    plain = gpuwise.predict(scene, [mast], **settings)
    outside = gpuwise.predict(scene, [mast], **settings | {"entry_loss_db": None})
    is_inside = cdist(plain.points, outside.points).min(axis=1) > 0
    levels = plain.received_dbm[0] - np.where(is_inside, 30, 8)
    lines = [f"M,0,0,60,{x},{y},{z},{level}" for (x, y, z), level in zip(plain.points, levels, strict=True)]
    result = gpuwise.predict(scene, survey=write(lines), **settings)
    assert result.received_dbm == pytest.approx(plain.received_dbm - 8, abs=0.05)
    assert (result.uncertainty_db[0, is_inside] == 7).all() and (result.uncertainty_db[0, ~is_inside] < 2).all()
    assert f"Left out {is_inside.sum()} of" in result.warnings[-1]


def test_a_misplaced_station_keeps_its_correction(room, survey):
    result = predict(room, STATIONS[:1], survey=survey, threshold_dbm=-53)
    alike = predict(room, STATIONS[:1], threshold_dbm=-44)
    assert 0.1 < result.misplaced_score == pytest.approx(alike.misplaced_score)


def test_the_command_and_the_report_say_what_was_done(cli, room, survey):
    status, printed = cli("predict", room, "--survey", survey, "--frequency", "5.2GHz", "--max-reflections", 0)
    page = Path("gpuwise-out/report.html").read_text()
    for text in (printed, page):
        assert "corrects 2 stations at 5.2 GHz, from 130 readings at 65 points" in text and "a nugget of" in text
    assert status == 0 and 'value="uncertainty"' in page
    assert page.split('class="surveyed')[1].split("/>")[0].count("h0") == 65
    assert Path("gpuwise-out/receivers.csv").read_text().splitlines()[0].endswith("uncertainty_db")

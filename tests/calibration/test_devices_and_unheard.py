"""A survey's devices, its names, and the ways in which it says that a link wasn't heard."""

import numpy as np
import pytest

from gpuwise import InputError, Station
from gpuwise.survey.levelling import levelled
from gpuwise.survey.survey import read_survey
from gpuwise.survey.unheard import with_missing_links
from tests.support.models import box

KNOWN = {"AP 1": Station((1, 6, 2.5)), "AP 2": Station((15, 6, 2.5))}
HEARD = [f"AP 1,{1 + i},3,1,{-50 - i}" for i in range(14)]


@pytest.fixture
def read(tmp_path, scene_of):
    hall = scene_of(box((0, 0, 0), (16, 12, 3)))

    def survey(rows, headings="", floor=None, tail=b""):
        (tmp_path / "s.csv").write_bytes("\n".join([f"tx,x,y,z,rssi,{headings}", *rows]).encode() + tail)
        return read_survey(tmp_path / "s.csv", KNOWN, Station((0, 0, 0)), floor, scene=hall, frequency=5.2e9)

    return survey


@pytest.mark.parametrize("heading", ["device", "PhoneID", "Receiver", "rx_device", "device name"])
@pytest.mark.parametrize("seed", range(2))
def test_levelling_finds_each_devices_offset_from_their_mean(read, heading, seed):
    """The devices hear the two transmitters in unequal shares, so a plain mean for each would be wrong."""
    rng = np.random.default_rng(seed)
    offsets = rng.uniform(-6, 6, 3)
    device = rng.integers(3, size=150)
    source = (rng.random(150) < 0.2 + 0.3 * device).astype(int)
    gains = rng.uniform(-90, -60, 150)
    true_dbm = gains + np.array([20, 5])[source]
    rows = [
        f"AP {tx + 1},{i / 10},3,1,{level},p{phone}"
        for i, (tx, level, phone) in enumerate(zip(source, true_dbm + offsets[device], device, strict=True))
    ]
    survey, found = levelled(read(rows, heading, floor=-150), gains)
    assert list(found) == ["p0", "p1", "p2"] and sum(found.values()) == pytest.approx(0, abs=1e-9)
    assert list(found.values()) == pytest.approx(offsets - offsets.mean(), abs=0.06)
    assert survey.level_dbm == pytest.approx(true_dbm + offsets.mean(), abs=0.06)


def test_a_column_that_names_points_or_transmitters_holds_no_devices(read, caplog):
    rows = [f"AP {tx},{1 + i},3,1,{-50 - i},box {tx},P{i}" for i in range(14) for tx in (1, 2)]
    assert read(rows, "device,receiver").devices == []
    assert "left out the column 'receiver'" in caplog.text and "'device'" not in caplog.text


@pytest.mark.parametrize("tail", [b"", b"\n# caf\xe9"], ids=["UTF-8", "mixed encodings"])
def test_a_name_that_ends_in_a_no_break_space_is_the_same_transmitter(read, tail):
    (station,) = read([*HEARD, "AP 1\u00a0,3,4,1,-55"], tail=tail).stations
    assert station.name == "AP 1"


@pytest.mark.parametrize("name", ["AP\u00a01", "AP 1\ufeff", "AP 1\u202f", "\u200bAP  1"])
def test_names_that_look_alike_are_one(read, name):
    assert [station.name for station in read([f"{name},3,4,1,-55", *HEARD]).stations] == ["AP 1"]


@pytest.mark.parametrize("mark", ["", "N/A", "100", "-200"])
def test_unheard_rows_are_upper_bounds_only_at_a_noise_floor_that_is_given(read, caplog, mark):
    rows = [*HEARD, f"AP 1,3,9,1,{mark}"]
    assert len(read(rows).points) == 14 and "left out 1 rows" in caplog.text
    survey = read(rows, floor=-90)
    assert survey.level_dbm[survey.censored].tolist() == [-90] and "as -90 dBm or less" in caplog.text


def test_a_pile_far_under_the_readings_is_warned_of_as_a_mark(read, caplog):
    rows = [*HEARD, *(f"AP 1,{1 + i},9,1,-110" for i in range(6))]
    assert read(rows).censored.sum() == 6 and "between -110 and -63 dBm" in caplog.text
    survey = read(rows, floor=-70)
    assert survey.level_dbm[survey.censored].tolist() == [-70] * 6


def test_a_missing_link_is_one_that_has_no_row_where_a_device_stood(read):
    rows = [f"AP 1,{x},3,1,{-50 - x},{phone}" for phone in "ab" for x in range(1, 8)]
    rows += [f"AP 2,{x},3,1,{-60 - x},a" for x in range(1, 7)]
    survey = with_missing_links(read(rows, "phone", floor=-90))
    added = [(survey.source[i], survey.points[i, 0], survey.received_by[i]) for i in np.flatnonzero(survey.censored)]
    assert sorted(added) == sorted([(1, 7, "a"), *((1, x, "b") for x in range(1, 8))])
    assert set(survey.level_dbm[survey.censored]) == {-90}
    with pytest.raises(InputError, match="--noise-floor"):
        with_missing_links(read(rows, "phone"))

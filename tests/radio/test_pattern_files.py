"""Pattern files: on a cut, the gain is the peak less that cut's loss."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuwise import InputError, Station, Tracer
from gpuwise.radio.antennas.cuts import PatternCuts
from gpuwise.radio.antennas.patterns import pattern
from tests.support.models import wall_x

CIRCLE = np.arange(360)
FLAT = "HORIZONTAL 1 / 0 0 / VERTICAL 1 / 0 0"


@pytest.fixture
def read(tmp_path):
    """Reads a file's text, in which " / " is a line break, into a function of azimuth and depression."""

    def gains(text, name="a.msi"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
        dbi = 10 * np.log10(pattern(str(tmp_path / name)))
        return lambda azimuth, down: dbi[90 + down, (azimuth + 180) % 360]

    return gains


def msi(horizontal, vertical):
    lines = ["GAIN 10 dBi"]
    for name, losses in (("HORIZONTAL", horizontal), ("VERTICAL", vertical)):
        lines += [f"{name} 360", *(f"{angle} {loss}" for angle, loss in enumerate(losses))]
    return "\n".join(lines)


def beam(centre, width):
    return np.minimum(12 * (((CIRCLE - centre + 180) % 360 - 180) / width) ** 2, 30)


def test_the_rear_half_of_the_vertical_cut_holds(read):
    gain = read(
        "GAIN 10 dBi / HORIZONTAL 4 / 0 0 / 90 30 / 180 20 / 270 30 / "
        "VERTICAL 6 / 0 0 / 30 20 / 90 30 / 150 8 / 180 20 / 270 30"
    )
    assert [gain(180, 30), gain(180, 0), gain(0, 30)] == pytest.approx([2, -10, -10])


def test_a_loss_that_both_cuts_hold_counts_once(read):
    gain = read(
        "GAIN 10 dBi / HORIZONTAL 4 / 0 10 / 90 30 / 180 30 / 270 30 / "
        "VERTICAL 5 / 0 10 / 10 0 / 90 30 / 180 30 / 270 30"
    )
    assert [gain(0, 0), gain(0, 10)] == pytest.approx([0, 10])


@given(st.integers(0, 10**6))
def test_any_two_cuts_that_meet_both_hold(seed):
    horizontal, vertical = np.random.default_rng(seed).uniform(0, 40, (2, 360))
    vertical[[0, 180]] = horizontal[[0, 180]]
    cuts = PatternCuts(None, 0, np.column_stack([CIRCLE, horizontal]), np.column_stack([CIRCLE, vertical]))
    losses = -10 * np.log10(cuts.gains())
    down = np.arange(-90, 91)
    assert losses[90] == pytest.approx(horizontal[np.arange(-180, 181)])
    assert losses[:, 180] == pytest.approx(vertical[down])
    assert losses[:, 0] == pytest.approx(vertical[180 - down])
    assert np.ptp(losses[[0, -1]], axis=1) == pytest.approx(0, abs=1e-5)
    assert losses.min() >= min(horizontal.min(), vertical.min()) - 1e-9


@pytest.mark.parametrize(("turn", "tilt"), [(0, 8), (30, 0), (-30, 4)])
def test_cuts_through_a_tilted_or_turned_peak_give_one_beam(read, caplog, turn, tilt):
    gain = read(msi(beam(turn, 40), beam(tilt, 10)))
    assert [gain(turn, tilt), gain(turn + 20, tilt), gain(turn, tilt + 5)] == pytest.approx([10, 7, 7])
    assert gain(turn - 20, tilt - 5) == pytest.approx(4, abs=0.05)
    assert ("beam's peak" in caplog.text) == (turn != 0)


def test_where_the_cuts_disagree_the_vertical_holds_with_a_warning(read, caplog):
    gain = read(msi(np.minimum(beam(0, 60), 10), beam(0, 20)))
    assert [gain(180, 0), gain(170, 0)] == pytest.approx([-20, 0])
    assert "disagree by 20.0 dB straight behind" in caplog.text


@pytest.mark.parametrize(
    ("peak", "values", "expected"),
    [
        ("8 dBi", (8, -2, -12), (8, -2, -12)),
        ("8 dBd", (8, -2, -12), (10.15, 0.15, -9.85)),
        ("15 dBi", (15, 9, 2), (15, 9, 2)),
        ("8 dBi", (8, 3, 0), (8, 3, 0)),
        ("8 dBi", (0, 3, 8), (8, 5, 0)),
        ("8 dBi", (0, -10, -20), (8, -2, -12)),
    ],
)
def test_cuts_may_be_gains_or_losses(read, peak, values, expected):
    cut = "0 {0} / 90 {1} / 180 {2} / 270 {1}".format(*values)
    gain = read(f"GAIN {peak} / HORIZONTAL 4 / {cut} / VERTICAL 4 / {cut}")
    assert [gain(azimuth, 0) for azimuth in (0, 90, 180)] == pytest.approx(expected, abs=1e-9)


def test_cuts_that_are_neither_are_refused(read):
    with pytest.raises(InputError, match="both signs"):
        read("GAIN 15 dBi / HORIZONTAL 2 / 0 8 / 180 -12 / VERTICAL 2 / 0 8 / 180 -12")


@pytest.mark.parametrize("lines", [720, 541])
def test_a_radio_mobile_dipole_has_its_directivity(read, caplog, lines):
    short_dipole = 20 * np.log10(np.maximum(np.abs(np.sin(np.radians(CIRCLE))), 1e-4))
    gain = read("\n".join(f"{value:.3f}" for value in [*np.zeros(360), *short_dipole][:lines]), "a.ant")
    assert [gain(0, 0), gain(180, 45)] == pytest.approx(10 * np.log10([1.5, 0.75]), abs=0.01)
    assert "directivity, 1.8 dBi" in caplog.text


def test_a_radio_mobile_pattern_runs_clockwise_and_from_the_zenith(read):
    horizontal = beam(0, 60) + 5 * (CIRCLE == 30)
    horizontal[:90] += 3
    horizontal[270:] += 3
    gain = read("\n".join(f"{-loss:.2f}" for loss in [*horizontal, *beam(100, 20)]), "a.ant")
    assert [gain(0, 0), gain(-30, 0), gain(30, 0)] - gain(0, 10) == pytest.approx([-3, -6, -11])


ADF = (
    "REVNUM:,TIA/EIA-804-B / LOWFRQ:,5150 / HGHFRQ:,5850 / GUNITS:,{units} / MDGAIN:,9 / PATFRE:,5500 / "
    "PATCUT:,{h} / POLARI:,V/H / NUPOIN:,1 / 0,{low} / "
    "PATCUT:,{h} / POLARI:,V/V / NUPOIN:,4 / FSTLST:,-90,180 / -90,{low} / 0,{top} / 90,{mid}, / 180,{low} / "
    "PATCUT:,{v} / POLARI:,V/V / NUPOIN:,4 / -30,{mid} / 0,{top} / 30,{low} / 180,{low} / ENDFIL:,EOF"
)


@pytest.mark.parametrize("planes", [("H", "V"), ("AZ", "EL")])
@pytest.mark.parametrize(
    ("units", "values", "peak"),
    [
        ("DBI/DBR", (0, -20, -40), 9),
        ("DBD/DBR", (0, -20, -40), 11.15),
        ("DBI/DBI", (9, -11, -31), 9),
        ("DBI/DBD", (6.85, -13.15, -33.15), 9),
        ("DBI/LIN", (1, 0.1, 0.01), 9),
    ],
)
def test_an_nsma_file_is_read_in_the_units_that_it_states(read, planes, units, values, peak):
    gain = read(ADF.format(units=units, h=planes[0], v=planes[1], top=values[0], mid=values[1], low=values[2]), "a.adf")
    found = [gain(0, 0), gain(90, 0), gain(-90, 0), gain(0, 30), gain(0, -30)]
    assert found == pytest.approx(peak - np.array([0, 20, 40, 20, 40]))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ant", "0\n" * 700, "700 values"),
        ("a.ant", "3\n" * 720, "above the peak"),
        ("a.adf", ADF.format(units="DB", h="H", v="V", top=0, mid=-3, low=-9), "GUNITS is 'DB'"),
        ("a.adf", ADF.format(units="DBI/DBR", h="H", v="V", top=9, mid=3, low=0), "pass MDGAIN"),
        ("a.adf", ADF.format(units="DBI/DBR", h="H", v="V", top=0, mid=-3, low=-9)[:-30], "V or EL cut"),
    ],
)
def test_a_bad_file_is_refused(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


@pytest.mark.parametrize(
    ("stated", "warnings"),
    [("900", 1), ("2400-2500 MHz", 1), ("2,4 GHz", 1), ("5500", 0), ("5,500", 0), ("5.5", 0), ("4900 - 5900", 0)],
)
def test_a_pattern_outside_its_band_warns_once(scene_of, tmp_path, recwarn, stated, warnings):
    path = tmp_path / "a.msi"
    path.write_text(f"FREQUENCY {stated} / GAIN 3 dBi / {FLAT}".replace(" / ", "\n"))
    tracer = Tracer(scene_of([wall_x(-40)]), "5.2GHz", 0)
    for _ in range(2):
        tracer.path_gain([Station((0, 0, 0), antenna=path)], [5, 0, 0])
    assert sum("is used at 5.2 GHz" in str(each.message) for each in recwarn) == warnings

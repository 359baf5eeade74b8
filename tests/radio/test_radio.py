import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuwise import InputError
from gpuwise.radio.antennas.patterns import pattern
from gpuwise.radio.frequency import hertz
from gpuwise.radio.materials import ITU_MATERIALS, Material, constant_bands
from gpuwise.radio.slab import Layer, coefficients
from tests.support import models, oracle

cosines, thicknesses = st.floats(0.01, 1), st.floats(0.002, 0.4)
layers = st.builds(
    Layer, st.sampled_from([ITU_MATERIALS[name] for name in ("vacuum", "brick", "glass", "wood")]), thicknesses
)


def test_the_constants_are_those_of_the_recommendation():
    assert sorted((name, *band) for name, material in ITU_MATERIALS.items() for band in material.bands) == sorted(
        oracle.itu_rows()
    )


@given(st.sampled_from(list(oracle.SHEET)), cosines, thicknesses)
def test_one_layer_is_the_closed_form_however_it_is_split(name, cos, thickness):
    halves = tuple(Layer(ITU_MATERIALS[name], thickness * share) for share in (0.3, 0.7))
    found = np.array(coefficients(halves, 3.5e9, np.array([cos])))[:, 0]
    assert found == pytest.approx(np.array(oracle.slab(name, 3.5e9, cos, thickness)), abs=1e-6)


@given(st.lists(layers, min_size=1, max_size=5), cosines)
def test_layers_make_no_power_and_pass_alike_both_ways(slab, cos):
    (passed, reflected), (back, _) = (coefficients(tuple(each), 5.2e9, np.array([cos])) for each in (slab, slab[::-1]))
    assert (abs(passed) ** 2 + abs(reflected) ** 2 <= 1 + 1e-9).all() and passed == pytest.approx(back)


def test_a_loss_in_db_holds_at_any_angle():
    wall = Material("screen", 0.1, constant_bands(4, 0), 13)
    assert oracle.db(abs(coefficients((Layer(wall, 0.1),), 2.4e9, np.array([1, 0.3]))[0]) ** 2) == pytest.approx(-13)


@pytest.mark.parametrize("text", ["2.4GHz", "2,4 ghz", "2400 MHz", "2.4e9", 2_400_000_000])
def test_frequencies_are_read_as_written(text):
    assert hertz(text) == 2.4e9


@pytest.mark.parametrize("antenna", ["isotropic", "dipole", "ceiling"])
def test_lossless_antennas_radiate_all_their_power(antenna):
    assert np.average(pattern(antenna).mean(axis=1), weights=np.sin(np.radians(np.arange(181)))) == pytest.approx(
        1, abs=0.002
    )


@pytest.mark.parametrize(("gain", "dbi"), [("GAIN 12 dBd", 14.15), ("gain 12dBi", 12), ("GAIN 12,5", 14.65)])
def test_a_vendors_gain_is_in_dbd_unless_it_says_dbi(tmp_path, gain, dbi):
    gains = pattern(str(models.write_msi(tmp_path / "a.msi", gain)))
    assert oracle.db(gains.max()) == pytest.approx(dbi, abs=0.01) and gains[96, 180] == gains.max()


def test_a_truncated_pattern_is_refused(tmp_path):
    path = models.write_msi(tmp_path / "a.msi")
    path.write_text(path.read_text()[:-900])
    with pytest.raises(InputError, match="VERTICAL cut is missing or cut short"):
        pattern(str(path))

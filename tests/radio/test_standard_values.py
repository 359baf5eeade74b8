"""Figures that the standards give, which a slip in one constant would miss."""

import numpy as np
import pytest

from gpuwise.radio.gases import air_loss_db_per_m
from gpuwise.radio.materials import ITU_MATERIALS, Material, constant_bands
from gpuwise.radio.slab import Layer, coefficients
from gpuwise.radio.standards.channels import channel_numbers
from gpuwise.radio.standards.rates import rate_table
from gpuwise.radio.standards.rsrp import usual_subcarrier_spacing
from tests.support import oracle


@pytest.mark.parametrize(
    ("ghz", "dry_air", "water_vapour"),
    [
        (12, 0.008698, 0.009535),
        (20, 0.011884, 0.097047),
        (60, 14.623475, 0.154842),
        (90, 0.038870, 0.341973),
        (130, 0.041509, 0.751845),
    ],
)
def test_the_air_takes_what_the_itus_examples_say(ghz, dry_air, water_vapour):
    """In dB/km: ITU-R Study Group 3's validation examples for P.676, as the tests of ITU-Rpy quote them."""
    assert 1000 * air_loss_db_per_m(ghz * 1e9) == pytest.approx(dry_air + water_vapour, rel=1e-4)


@pytest.mark.parametrize("name", ["medium_dry_ground", "wet_ground"])
def test_a_grounds_permittivity_falls_with_the_frequency(name):
    assert ITU_MATERIALS[name].complex_permittivity(5e9) == pytest.approx(oracle.permittivity(name, 5e9))


def test_a_wall_with_a_stated_loss_reflects_from_the_power_that_does_not_pass():
    """A permittivity of 4 reflects a ninth of the power head-on, and a loss of 3 dB leaves half to reflect from."""
    wall = Material("screen", 0.1, constant_bands(4, 0), loss_db=oracle.db(2))
    _, reflection = coefficients((Layer(wall, 0.1),), 2.4e9, np.ones(1))
    assert abs(reflection[0]) ** 2 == pytest.approx(1 / 18)


@pytest.mark.parametrize(
    ("frequency", "zero_mhz", "lowest_mhz", "highest_mhz"), [(5.2e9, 5000, 5170, 5330), (6.1e9, 5950, 5945, 6425)]
)
@pytest.mark.parametrize("width_mhz", [20, 40, 80, 160])
def test_the_usual_channels_fill_their_band(frequency, zero_mhz, lowest_mhz, highest_mhz, width_mhz):
    centres = [zero_mhz + 5 * number for number in channel_numbers("usual", frequency, width_mhz * 1e6)]
    assert centres == list(range(lowest_mhz + width_mhz // 2, highest_mhz, width_mhz))


def test_channels_that_only_touch_do_not_overlap():
    assert channel_numbers([36, 40], 5.2e9, 20e6) == (36, 40)


def test_each_wifi_rate_starts_at_its_own_sensitivity():
    """MCS 0 to 11 of 802.11ax in 20 MHz, over a noise of -91 dBm."""
    sinr_db = np.array([-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52]) + 91
    mbps = [8.6, 17.2, 25.8, 34.4, 51.6, 68.8, 77.4, 86.0, 103.2, 114.7, 129.0, 143.4]
    table = rate_table(20e6, is_cellular=False)
    assert table.rate_mbps(sinr_db) == pytest.approx(mbps, abs=0.05)
    assert table.rate_mbps(sinr_db - 0.1) == pytest.approx([0, *mbps[:-1]], abs=0.05)


def test_the_usual_subcarrier_spacings():
    assert [usual_subcarrier_spacing(ghz * 1e9) for ghz in (0.8, 2.6, 3.5, 28)] == [15e3, 15e3, 30e3, 120e3]

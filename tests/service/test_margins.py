"""The rule for "served", against the manual's table applied to one receiver at a time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gpuwise import Station
from gpuwise.service.demands import CLIENT_PARTS
from gpuwise.service.margins import Evaluation
from tests.support.demands import RECEIVERS, demands_of, random_demands, random_plan

SEEDS = range(30)


def lacks(band, receiver, levels_dbm, powers_dbm, channels):
    """The names of what one receiver lacks in one band, from each station's level there."""
    reaching = {each for each, level in enumerate(levels_dbm) if level >= band.signal_dbm[receiver]}
    gains_db = [level - power - band.power_offset_db for level, power in zip(levels_dbm, powers_dbm, strict=True)]
    hearing = {each for each, gain in enumerate(gains_db) if gain >= band.uplink_gain_db[receiver]}
    best = int(np.argmax(levels_dbm))
    milliwatts = [10 ** (level / 10) for level in levels_dbm]
    others = sum(power for each, power in enumerate(milliwatts) if each != best and channels[each] == channels[best])
    second_dbm = band.secondary_dbm[receiver]
    met = {
        "signal": reaching,
        "uplink": reaching & hearing if reaching else hearing,
        "second station": math.isinf(second_dbm) or sum(level >= second_dbm for level in levels_dbm) >= 2,
        "SINR": milliwatts[best] >= 10 ** (band.sinr_db[receiver] / 10) * (others + 10 ** (band.noise_dbm / 10)),
    }
    return {f"{name} in {band.name}" for name, is_met in met.items() if not is_met}


def test_a_receiver_is_served_if_it_lacks_nothing_in_any_band():
    seen = set()
    for rng in map(np.random.default_rng, SEEDS):
        demands = replace(random_demands(rng, with_rivalry=True), most_clients=np.inf)
        received, stations = random_plan(rng)
        evaluation = Evaluation(demands, received, stations)
        powers_dbm = [station.power_dbm for station in stations]
        for receiver in range(RECEIVERS):
            expected = set()
            for band, levels, channels in zip(demands.bands, received, evaluation.channels, strict=True):
                expected |= lacks(band, receiver, levels[:, receiver].tolist(), powers_dbm, channels)
            assert {name for name, lacking in evaluation.failures.items() if lacking[receiver]} == expected
            assert evaluation.served[receiver] == (not expected)
            seen |= expected or {"nothing"}
    assert len(seen) == 2 * 4 + 1


@pytest.mark.parametrize("with_rivalry", [False, True])
def test_a_margin_is_how_far_every_level_could_rise_or_must_fall(with_rivalry):
    for rng in map(np.random.default_rng, SEEDS):
        demands = random_demands(rng, with_rivalry=with_rivalry)
        received, stations = random_plan(rng)
        margin_db = Evaluation(demands, received, stations).margin_db
        for rise_db in (-9, -3, 0, 2, 7):
            assert (Evaluation(demands.raised_by(rise_db), received, stations).served == (margin_db >= rise_db)).all()


def one_station(levels_dbm, demands):
    return Evaluation(demands, np.array([[levels_dbm]], dtype=np.float32), [Station((0, 0, 0))])


def test_a_demand_is_met_at_exactly_its_level():
    evaluation = one_station([-67, -67.01, -np.inf], demands_of(3, signal_dbm=-67))
    assert evaluation.served.tolist() == [True, False, False]


def test_the_expected_score_is_the_weighted_chance_of_keeping_the_margin():
    evaluation = one_station([-62, -77, -90], demands_of(3, np.array([3.0, 1, 0]), signal_dbm=-67))
    assert evaluation.expected_score(5) == pytest.approx((3 * 0.8413 + 0.0228) / 4, abs=1e-4)
    assert evaluation.expected_score(0) == evaluation.score == 0.75
    assert evaluation.least_margin_db == -10


def test_a_station_with_too_many_clients_serves_the_share_that_it_has_room_for():
    demands = replace(demands_of(200, signal_dbm=-67), clients=np.full(200, CLIENT_PARTS // 2), most_clients=30)
    evaluation = one_station([-50] * 200, demands)
    assert evaluation.clients.tolist() == [100]
    assert evaluation.score == pytest.approx(0.3, abs=0.01)


def test_no_error_of_prediction_serves_a_client_that_is_turned_away():
    demands = replace(demands_of(200, signal_dbm=-67), clients=np.full(200, CLIENT_PARTS // 2), most_clients=30)
    # Just short of the threshold, those with room have an even chance.
    assert one_station([-67.001] * 200, demands).expected_score(5) == pytest.approx(0.15, abs=0.005)

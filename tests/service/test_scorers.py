"""A search's scorers against each other and against the full maps, over generated studies."""

import numpy as np
import pytest

import gpuwise
from gpuwise import Station
from gpuwise.service.device_scorer import ESTIMATED_FROM, DeviceScorer
from gpuwise.service.host_scorer import HostScorer
from gpuwise.service.margins import Evaluation
from gpuwise.study.request.sources import read_request
from gpuwise.study.resolve.build import resolve
from tests.support import models

SITES = 7
# A device rounds each weight to this share of the greatest.
WEIGHT_ROUNDING = 2**-16
# Paths that an early exit leaves out are under 0.3% of a demanded level each. Together they stay under this.
EARLY_EXIT_DB = 0.25


@pytest.fixture(scope="module")
def building(tmp_path_factory):
    """Three rooms in a row, each 8 x 6 m."""
    return gpuwise.load_scene(models.write_obj(tmp_path_factory.mktemp("scorers") / "rooms.obj", models.rooms()))


def some_of(rng, chance, **keys):
    return {key: value for key, value in keys.items() if rng.random() < chance}


def random_position(rng):
    return rng.uniform((0.5, 0.5, 2), (23.5, 5.5, 2.8)).round(2).tolist()


def random_requirements(rng, chance, *, with_levels):
    keys = {
        "threshold_dbm": rng.uniform(-70, -42),
        "secondary_dbm": rng.uniform(-85, -55),
        "client_power_dbm": rng.uniform(5, 20),
        "margin_db": rng.uniform(0, 4),
    }
    return some_of(rng, chance, **keys, **({"min_sinr_db": rng.uniform(3, 25)} if with_levels else {}))


def random_zone(rng, *, with_levels):
    west = rng.uniform(0, 14)
    zone = {"kind": "demand", "box": [west, 0, west + rng.uniform(5, 16), rng.uniform(3, 6)]}
    if rng.random() < 0.4:
        zone |= {"kind": "target", "weight": rng.uniform(0.5, 3)}
    clients = {"clients": int(rng.integers(10, 60))} if with_levels else {}
    return zone | {"margin_db": 0.5} | random_requirements(rng, 0.45, with_levels=with_levels) | clients


def random_study(scene, rng, backend):
    """Two in three demand SINR or room for clients. The others can be scored by bits."""
    with_levels = rng.random() < 2 / 3
    channels = [36, 40, 44, 48, 52, 56, 60, 64][: rng.choice([1, 2, 2, 3, 3, 8])]
    kept = rng.choice(channels).item()
    existing = [
        {"position": random_position(rng)} | some_of(rng, 0.75, channel=rng.choice([kept, channels[-1]]).item())
        for _ in range(rng.integers(0, 4))
    ]
    second_band = {"frequency": "2.4GHz", "power_dbm": rng.uniform(0, 14), "channels": int(rng.integers(1, 4))}
    plan = {
        "backend": backend,
        "accuracy": "low",
        "max_reflections": int(rng.integers(0, 2)),
        "spacing": 1.3,
        "channels": channels,
        "existing": existing,
        "stations": [random_position(rng)],
        "zones": [random_zone(rng, with_levels=with_levels) for _ in range(rng.integers(0, 4))],
        **random_requirements(rng, 0.4, with_levels=False),
        **some_of(rng, 0.5, bands=[{"frequency": "5.2GHz"}, second_band | some_of(rng, 0.5, threshold_dbm=-50)]),
        **some_of(rng, 0.55 * with_levels, min_sinr_db=rng.uniform(5, 25)),
        **some_of(rng, 0.4 * with_levels, max_clients=int(rng.integers(8, 30))),
    }
    return resolve(read_request(scene, plan, is_search=False), scene)


def random_sites(study, rng, count=SITES):
    """The existing stations, and then some of unequal powers."""
    return [*study.existing, *(Station(random_position(rng), rng.uniform(8, 23)) for _ in range(count))]


def random_selections(study, rng, size):
    first = len(study.existing)
    return np.array([[*range(first), *(first + rng.choice(SITES, size, replace=False))] for _ in range(4)])


def full_scores(demands, received, sites, selections):
    return np.array([Evaluation(demands, received[:, row], [sites[i] for i in row]).score for row in selections])


def scorers_of(study, sites):
    """The host's and the device's. The device's gets its sites in two batches, and one of those from another."""
    demands = study.goal.demands
    host = HostScorer(study.tracers, study.receivers, demands)
    host.add(sites)
    device, remote = (DeviceScorer(study.tracers, study.receivers.points, demands) for _ in range(2))
    device.add(sites[:2])
    device.extend(remote.measure(sites[2:4]))
    device.add(sites[4:])
    return host, device


def check_scorers_agree(scene, seed, backend):
    """Returns the scores."""
    rng = np.random.default_rng(seed)
    study = random_study(scene, rng, backend)
    demands = study.goal.demands
    sites = random_sites(study, rng)
    host, device = scorers_of(study, sites)
    received = study.trace_received(sites)
    scores = []
    for size in (1, 2, 4):
        selections = random_selections(study, rng, size)
        on_host = host.score(selections)
        assert device.score(selections) == pytest.approx(on_host, abs=4 * WEIGHT_ROUNDING), f"seed {seed}"
        exits_early = study.radio.max_reflections > 0 and not demands.needs_levels
        least = full_scores(demands.raised_by(EARLY_EXIT_DB * exits_early), received, sites, selections)
        assert (least - 1e-9 <= on_host).all(), f"seed {seed}"
        assert (on_host <= full_scores(demands, received, sites, selections) + 1e-9).all(), f"seed {seed}"
        scores += on_host.tolist()
    return scores


def test_both_scorers_give_the_full_maps_score_in_any_study(building):
    scores = np.concatenate([check_scorers_agree(building, seed, "cpu") for seed in range(250)])
    assert np.mean((scores > 0.02) & (scores < 0.98)) > 0.6  # Agreeing on nothing or on everything proves little.


@pytest.mark.parametrize("seed", range(8))
def test_the_gpus_scorer_agrees_too(building, fake_gpu, seed):
    assert check_scorers_agree(building, seed, "cuda")


def test_of_many_added_sites_the_best_score_is_exact_and_nearly_the_best_there_is(building):
    shortfalls = []
    for rng in map(np.random.default_rng, range(40)):
        study = random_study(building, rng, "cpu")
        sites = random_sites(study, rng, count=2 * ESTIMATED_FROM)
        fixed = len(study.existing) + 1
        selections = np.array([[*range(fixed), added] for added in range(fixed, len(sites))])
        exact, scores = (scorer.score(selections) for scorer in scorers_of(study, sites))
        assert scores.max() == pytest.approx(exact[scores.argmax()], abs=4 * WEIGHT_ROUNDING)
        shortfalls.append(exact.max() - exact[scores.argmax()])
    assert np.mean(shortfalls) < 0.01


def test_a_search_allows_for_the_channels_that_existing_stations_keep(office):
    existing = [{"position": (*place, 2.7), "channel": 36} for place in [(10, 7), (10, 23), (25, 4)]]
    asked = {"channels": [36, 40, 44], "min_sinr_db": 20, "threshold_dbm": -75, "spacing": 2, "height": 2.7}
    result = gpuwise.optimize(office, existing=existing, target=70, backend="cpu", max_evaluations=300, **asked)
    summary = result.to_dict()
    assert result.success and len(result.stations) == 3 + 2
    assert [station["channel"] for station in summary["stations"][:3]] == [36] * 3
    assert summary["history"][-1]["score"] == pytest.approx(result.score, abs=1e-9)

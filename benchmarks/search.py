"""What searches find and what they cost: the office's plans and bounds, the rule for stopping, SINR, and a campus."""

import time
from unittest import mock

import numpy as np
from common import MESHES, OFFICE, table

import gpuwise
from gpuwise.placement.convergence import Convergence
from gpuwise.study.optimize import run as searching

SEEDS = range(3)
# The comparison of rules runs every building four times a seed, so it has fewer.
SEEDS_OF_A_RULE = range(2)
OFFICE_HEIGHT = 2.7


def optimize(scene, **settings):
    """The result, and the processor seconds of all threads."""
    start = time.process_time()
    result = gpuwise.optimize(scene, **settings)
    return result, time.process_time() - start


def _span(values, form):
    low = format(min(values), form)
    high = format(max(values), form)
    return low if low == high else f"{low} to {high}"


def office_plans(options):
    """The demo's settings, with what errors cost each plan."""
    scene = gpuwise.load_scene(OFFICE)
    rows = []
    for label, asked in (
        ("1 station", {"stations": 1}),
        ("4 stations", {"stations": 4}),
        ("8 stations", {"stations": 8}),
        ("target 95", {"target": 95}),
    ):
        results = [gpuwise.optimize(scene, height=OFFICE_HEIGHT, seed=seed, **asked) for seed in SEEDS]
        rows.append(_plan_row(label, results))
    for label, stations, height in (
        ("paper's method, x, y and z", [{"vary": ["x", "y", "z"]}], None),
        ("paper's method, x and y", 4, OFFICE_HEIGHT),
    ):
        result = gpuwise.optimize(scene, stations, height=height, method="nelder-mead", restarts=0)
        rows.append(_plan_row(label, [result]))
    return table(["Search", "Stations", "Coverage", "0.3 m off", "At 5 dB of error", "Evaluations"], rows)


def _plan_row(label, results):
    return [
        label,
        _span([len(result.stations) for result in results], "d"),
        _span([result.coverage for result in results], ".1%"),
        _span([result.misplaced_score for result in results], ".1%"),
        _span([result.expected_score for result in results], ".1%"),
        _span([result.evaluations for result in results], ","),
    ]


def office_bounds(options):
    scene = gpuwise.load_scene(OFFICE)
    rows = []
    for label, asked in (
        ("4 stations", {"stations": 4}),
        ("8 stations", {"stations": 8}),
        ("target 95", {"target": 95}),
    ):
        result, seconds = optimize(scene, height=OFFICE_HEIGHT, bound=True, **asked)
        bound = result.to_dict()["bound"]
        fewer = f"{bound['fewer_score']:.1%}" if bound["fewer_score"] else ""
        shares = [f"{result.score:.1%}", f"{bound['score']:.1%}"]
        rows.append([label, bound["stations"], *shares, fewer, f"{bound['sites']:,}", f"{seconds:.0f} s"])
    return table(["Office", "Stations", "Score", "Bound", "With one fewer", "Sites", "Processor time"], rows)


def _with_a_fixed_budget(scene, count, seed):
    """The same search, made to spend all of the budget that release 1.0 gave it."""
    budget = max(min(5400 // count, 1400), 60 * count)
    endless = Convergence(gain=0, shortest=budget, longest=budget)
    with mock.patch.object(searching, "patience_of", return_value=endless):
        return gpuwise.optimize(scene, count, seed=seed, max_evaluations=budget)


def stopping_rule(options):
    """The default stop against a fixed budget, on ceiling mounts."""
    rows = []
    for model in (OFFICE, MESHES / "terrace.obj", *options.models):
        scene = gpuwise.load_scene(model)
        for count in (4, 8):
            by_gain = [gpuwise.optimize(scene, count, seed=seed) for seed in SEEDS_OF_A_RULE]
            fixed = [_with_a_fixed_budget(scene, count, seed) for seed in SEEDS_OF_A_RULE]
            rows.append([model.stem, count, *_means(by_gain), *_means(fixed)])
    return table(["Building", "Stations", "Until no gain", "Evaluations", "Fixed budget", "Evaluations"], rows)


def _means(results):
    score = np.mean([result.score for result in results])
    evaluations = np.mean([result.evaluations for result in results])
    return f"{score:.1%}", f"{evaluations:,.0f}"


def cost_of_sinr(options):
    """30 stations in the office, at a threshold that leaves them something to gain and at the usual one."""
    scene = gpuwise.load_scene(OFFICE)
    rows = []
    for threshold in (-67, -50):
        for objective in ("coverage", "sinr"):
            result, seconds = optimize(scene, stations=30, threshold_dbm=threshold, objective=objective)
            rows.append([f"{threshold} dBm", objective, f"{result.score:.1%}", result.evaluations, f"{seconds:.1f} s"])
    return table(["Threshold", "Objective", "Score", "Evaluations", "Processor time"], rows)

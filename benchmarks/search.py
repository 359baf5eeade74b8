"""What searches find and what they cost: the office's plans and bounds, SINR, and a campus."""

import time

from common import OFFICE, UNFURNISHED, table

import gpuwise

SEEDS = range(3)
OFFICE_HEIGHT = 2.7


def optimize(scene, **settings):
    """The result, and the processor seconds of all threads."""
    start = time.process_time()
    result = gpuwise.optimize(scene, **UNFURNISHED, **settings)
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
        results = [gpuwise.optimize(scene, height=OFFICE_HEIGHT, seed=seed, **UNFURNISHED, **asked) for seed in SEEDS]
        rows.append(_plan_row(label, results))
    for label, stations, height in (
        ("paper's method, x, y and z", [{"vary": ["x", "y", "z"]}], None),
        ("paper's method, x and y", 4, OFFICE_HEIGHT),
    ):
        result = gpuwise.optimize(scene, stations, height=height, method="nelder-mead", restarts=0, **UNFURNISHED)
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


def cost_of_sinr(options):
    """30 stations in the office, at a threshold that leaves them something to gain and at the usual one."""
    scene = gpuwise.load_scene(OFFICE)
    rows = []
    for threshold in (-67, -50):
        for objective in ("coverage", "sinr"):
            result, seconds = optimize(scene, stations=30, threshold_dbm=threshold, objective=objective)
            rows.append([f"{threshold} dBm", objective, f"{result.score:.1%}", result.evaluations, f"{seconds:.1f} s"])
    return table(["Threshold", "Objective", "Score", "Evaluations", "Processor time"], rows)

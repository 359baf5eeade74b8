"""Coverage against traces spent, for our searches and for general optimisers, each at the best of a few settings."""

import contextlib
from functools import partial

import numpy as np
from common import MESHES, OFFICE, RESULTS, UNFURNISHED, table
from matplotlib.figure import Figure
from scipy.optimize import differential_evolution, minimize

import gpuwise
from gpuwise.study.commands import study_of
from gpuwise.study.optimize.run import problem_of
from gpuwise.study.request.sources import read_request

STATIONS = 4
TRACES = 1200
EARLY_TRACES = 300
SEEDS = range(3)
SPENT = np.arange(STATIONS, TRACES + 1)
# At low accuracy gpuwise has no rough pass, so a trace costs every method the same and gives it the same score.
SETTINGS = {"stations": STATIONS, "height": 2.7, "accuracy": "low"}
BUILDINGS = {
    "office": (OFFICE, SETTINGS),
    "terrace": (MESHES / "terrace.obj", {**SETTINGS, "threshold_dbm": -55}),
}


class Spent(Exception):
    pass


class Objective:
    """The coverage of stations given as numbers from 0 to 1: x, y and, if there are several, the floor of each."""

    def __init__(self, problem):
        self.kind = problem.start[0].kind
        self.scorer = problem.scorer
        self.curve = []
        limits = np.array([self.kind.limits(region)[:, :3] for region in self.kind.regions])
        self.low = limits[:, 0].min(axis=0)
        self.size = limits[:, 1].max(axis=0) - self.low
        self.free = np.flatnonzero(self.size > 0)
        positions = np.array([site.station.position for site in problem.start])
        self.start = np.ravel((positions - self.low)[:, self.free] / self.size[self.free])

    def __call__(self, x):
        traced = len(self.curve) * STATIONS
        if traced >= TRACES:
            raise Spent
        positions = np.tile(self.low, (STATIONS, 1))
        positions[:, self.free] += np.reshape(x, (STATIONS, -1)) * self.size[self.free]
        self.scorer.add([self.kind.nearest(position).station for position in positions])
        self.curve.append(self.scorer.score(traced + np.arange(STATIONS)[None])[0])
        return -self.curve[-1]


def scipy_simplex(f, rng, *, step):
    """Restarted at random whenever it converges. Without a `step` it has SciPy's own first simplex."""
    start = f.start
    while True:
        simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -step, step))]) if step else None
        minimize(f, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-3})
        start = rng.random(len(start))


def evolution(f, rng, **settings):
    differential_evolution(f, [(0, 1)] * len(f.start), x0=f.start, seed=rng, tol=0, polish=False, **settings)


def cma_es(f, rng, *, sigma):
    import cma

    settings = {"bounds": [0, 1], "seed": int(rng.integers(1, 10**6)), "verbose": -9, "verb_log": 0}
    f(f.start)  # It would only sample about the start.
    cma.fmin2(f, f.start, sigma, settings, restarts=9)


def random_search(f, rng):
    while True:
        f(rng.random(len(f.start)))


RIVALS = {
    "SciPy's Nelder-Mead": {
        "default": partial(scipy_simplex, step=None),
        "step 0.25": partial(scipy_simplex, step=0.25),
    },
    "differential evolution": {
        "default": evolution,
        "popsize 3": partial(evolution, popsize=3),
        "popsize 1": partial(evolution, popsize=1),
    },
    "CMA-ES": {f"sigma {sigma}": partial(cma_es, sigma=sigma) for sigma in (0.25, 0.1, 0.04)},
    "random search": {"": random_search},
}
OURS = {
    "gpuwise": {"max_evaluations": TRACES - STATIONS},
    "the paper's method": {"method": "nelder-mead", "max_evaluations": TRACES // STATIONS, "restarts": 20},
}


def _best_so_far(traces, scores):
    latest = np.maximum(np.searchsorted(traces, SPENT, "right") - 1, 0)
    return 100 * np.maximum.accumulate(scores)[latest]


def _ours(scene, settings, seed):
    history = gpuwise.optimize(scene, seed=seed, **settings).to_dict()["history"]
    return _best_so_far([step["traces"] for step in history], [step["score"] for step in history])


def _theirs(scene, settings, method, seed):
    objective = Objective(problem_of(study_of(scene, read_request(scene, settings, is_search=True))))
    with contextlib.suppress(Spent):
        method(objective, np.random.default_rng(seed))
    return _best_so_far(STATIONS * np.arange(1, len(objective.curve) + 1), objective.curve)


def _mean_curve(run, *arguments):
    return np.mean([run(*arguments, seed) for seed in SEEDS], axis=0)


def curves_in(model, settings):
    """For each method, the mean curve of each of its settings."""
    settings = settings | UNFURNISHED
    scene = gpuwise.load_scene(model)
    curves = {name: {"": _mean_curve(_ours, scene, settings | own)} for name, own in OURS.items()}
    for name, methods in RIVALS.items():
        curves[name] = {label: _mean_curve(_theirs, scene, settings, method) for label, method in methods.items()}
    return curves


def draw(buildings):
    """A rival's line is its best setting at each number of traces, which is more than any one run of it gets."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (building, curves) in zip(figure.subplots(1, len(buildings)), buildings.items(), strict=True):
        for name, settings in curves.items():
            best = np.max(list(settings.values()), axis=0)
            axes.plot(SPENT, best, label=name, linewidth=2.5 if name == "gpuwise" else 1.2)
        lowest = curves["random search"][""][EARLY_TRACES - STATIONS] - 3
        axes.set(title=f"{building}, {STATIONS} stations", xlabel="Traces", ylabel="Coverage (%)", ylim=(lowest, None))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(RESULTS / "search.png", dpi=100)


def tabulate(buildings):
    columns = [(building, traces) for building in buildings for traces in (EARLY_TRACES, TRACES)]
    rows = [
        [name, label, *(f"{buildings[building][name][label][traces - STATIONS]:.1f}%" for building, traces in columns)]
        for name, settings in buildings["office"].items()
        for label in settings
    ]
    return table(["Method", "Setting", *(f"{building}, {traces:,} traces" for building, traces in columns)], rows)


def against_optimisers(options):
    buildings = {name: curves_in(model, settings) for name, (model, settings) in BUILDINGS.items()}
    draw(buildings)
    return tabulate(buildings)

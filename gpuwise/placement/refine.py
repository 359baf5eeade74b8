"""Nelder-Mead on stations: one at a time against the rest, or all together as in Wright (1998)."""

from collections.abc import Sequence

import numpy as np

from gpuwise.placement.candidates import random_start
from gpuwise.placement.combine import additions, shake
from gpuwise.placement.pool import Plan, Pool, Stop
from gpuwise.placement.simplex import EDGE_TOLERANCE, VALUE_TOLERANCE, run_together, simplex_search
from gpuwise.placement.variables import Site, first_simplex, sites_at

# What leaving the building or a bound costs for each metre. Such a point is traced at the nearest possible one.
_OUT_OF_BOUNDS = 0.01
_PENALTY_GROWTH, _HIGHEST_PENALTY = 10.0, 1e9
# First simplexes of successive rounds, as shares of the distance between stations.
COARSE, FINE = (0.12, 0.05, 0.2, 0.03), (0.015, 0.03)
_STEPS_A_VARIABLE = 5
_BLIND_STARTS = 10


def _reach(sites: Sequence[Site]) -> float:
    """About how far apart stations stand when spread evenly."""
    area = max(sum(region.area.envelope.area for region in site.kind.regions) for site in sites)
    length = max(float(np.ptp(site.kind.limits(site.region), axis=0)[:2].max()) for site in sites)
    return max(float(np.sqrt(area / len(sites))), length / len(sites), 1.0)


def settle(pool: Pool, plan: Plan, kicks: int, rng: np.random.Generator) -> Plan:
    """The best plan among the traced sites, raising the penalty for as long as that lessens its violation."""
    while True:
        plan = shake(pool, plan, kicks, rng)
        violation = pool.offer(plan)[1]
        if violation == 0 or pool.penalty >= _HIGHEST_PENALTY:
            return plan
        pool.penalty, kicks = pool.penalty * _PENALTY_GROWTH, min(kicks, 3)


def one_at_a_time(
    pool: Pool,
    plan: Plan,
    evaluations: int,
    rng: np.random.Generator,
    enough: float = np.inf,
    sizes: Sequence[float] = COARSE,
) -> Plan:
    """Rounds of a simplex for each station, and for the best rival sites, until the evaluations are spent.

    All the simplexes of a round share each batch. Every point that they try joins the pool, from which the plan is
    then chosen again.
    """
    until, idle, turn = pool.evaluations + evaluations, 0, 0
    while pool.evaluations < until and idle < 2 * len(sizes):
        score, violation = pool.offer(plan)
        if violation == 0 and score >= enough:
            break
        size = sizes[turn % len(sizes)] * _reach([pool.sites[site] for site in plan])
        starts = [(slot, pool.sites[site]) for slot, site in enumerate(plan)] + (
            _rivals(pool, plan, size, rng) if sizes == COARSE else []
        )
        starts = [(slot, site) for slot, site in starts if len(site.kind.free(site.region))]
        if not starts:
            break
        before = pool.values([plan])[0]
        try:
            _round(pool, plan, starts, size, (until - pool.evaluations) // len(starts) - 1, rng)
        except Stop as stop:
            if str(stop) == "budget":
                settle(pool, plan, 10, rng)
            raise
        plan = settle(pool, plan, 4, rng)
        idle, turn = 0 if pool.values([plan])[0] > before else idle + 1, turn + 1
    return plan


def _rivals(pool: Pool, plan: Plan, apart: float, rng: np.random.Generator) -> list[tuple[int, Site]]:
    """Good sites elsewhere for a few of the stations. They are the restarts that may find another optimum."""
    rivals, slots = [], rng.permutation(len(plan))[:2].tolist()
    for slot in slots:
        sites, values = additions(pool, plan[:slot] + plan[slot + 1 :], pool.sites[plan[slot]].kind, rng)
        taken = [pool.sites[plan[slot]].station.position]
        for index in np.argsort(-values, kind="stable")[:400]:
            site = pool.sites[sites[index]]
            if np.linalg.norm(np.array(taken) - site.station.position, axis=1).min() > apart and rng.random() < 0.6:
                rivals.append((slot, site))
                taken.append(site.station.position)
                if len(taken) > (4 if len(plan) == 1 else 1):
                    break
    return rivals


def _round(
    pool: Pool, plan: Plan, starts: list[tuple[int, Site]], size: float, steps: int, rng: np.random.Generator
) -> None:
    def evaluate(pending: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        placed = {number: sites_at([starts[number][1]], points) for number, points in pending.items()}
        numbers = pool.add([group for groups, _ in placed.values() for group in groups])
        slots = [starts[number][0] for number, points in pending.items() for _ in points]
        plans = np.tile(plan, (len(numbers), 1))
        plans[np.arange(len(numbers)), slots] = np.ravel(numbers)
        return _split(-pool.values(plans), placed)

    simplexes = [first_simplex([site], size, rng) for _, site in starts]
    searches = [simplex_search(simplex, EDGE_TOLERANCE, VALUE_TOLERANCE / len(plan)) for simplex in simplexes]
    run_together(
        searches, evaluate, min(max(steps, 1), _STEPS_A_VARIABLE * max(simplex.shape[1] for simplex in simplexes))
    )


def _split(costs: np.ndarray, placed: dict[int, tuple[list[list[Site]], np.ndarray]]) -> dict[int, np.ndarray]:
    pieces = np.split(costs, np.cumsum([len(beyond) for _, beyond in placed.values()])[:-1])
    return {
        number: piece + _OUT_OF_BOUNDS * beyond
        for (number, (_, beyond)), piece in zip(placed.items(), pieces, strict=True)
    }


def all_together(pool: Pool, starts: list[list[Site]], restarts: int, rng: np.random.Generator) -> None:
    """The paper's method: a large simplex over every variable from each start, then large restarts from each end."""
    if not any(len(site.kind.free(site.region)) for site in starts[0]):
        return
    ends: dict[int, tuple[float, Plan]] = {}

    def evaluate(pending: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        placed = {number: sites_at(starts[number], points) for number, points in pending.items()}
        plans = pool.add([group for groups, _ in placed.values() for group in groups])
        values = pool.values(plans)
        for number, plan, value in zip(
            (n for n, points in pending.items() for _ in points), plans, values, strict=True
        ):
            if number not in ends or value > ends[number][0]:
                ends[number] = value, plan
            pool.offer(plan)
        return _split(-values, placed)

    turn = blind = 0
    while True:
        ends.clear()
        simplexes = [first_simplex(start, 0.4 * _reach(start), rng if turn else None) for start in starts]
        run_together(
            [simplex_search(simplex, EDGE_TOLERANCE, VALUE_TOLERANCE) for simplex in simplexes], evaluate, 10_000
        )
        starts = [[pool.sites[site] for site in plan] for _, plan in ends.values()]
        infeasible = pool.judge([plan for _, plan in ends.values()])[1].min() > 0 and pool.penalty < _HIGHEST_PENALTY
        pool.penalty *= _PENALTY_GROWTH if infeasible else 1
        turn += 1
        if pool.history[-1].score == 0 and blind < _BLIND_STARTS:
            # Where nothing is covered, a simplex has no slope to follow.
            starts, turn, blind = [random_start(start, pool.constraints, rng) for start in starts], 0, blind + 1
        elif turn > restarts and not infeasible:
            return

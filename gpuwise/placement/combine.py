"""Choosing among the sites that are traced already: greedily, by swaps, and by kicks out of a local optimum."""

from collections.abc import Sequence

import numpy as np

from gpuwise.placement.pool import Plan, Pool
from gpuwise.placement.variables import Kind

# An objective that is scored in Python sees only this many sites for each move.
_SLOW_CHOICES = 200


def additions(pool: Pool, others: Plan, kind: Kind, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The sites of a kind that could join the others, and the value of the plan with each."""
    sites = pool.of_kind(kind)
    unused = sites[~np.isin(sites, others, kind="table")] if others else sites
    sites = unused if len(unused) else sites
    if not pool.scorer.quick and len(sites) > _SLOW_CHOICES and others:
        recent = _SLOW_CHOICES // 2
        sites = np.append(rng.choice(sites[:-recent], recent, replace=False), sites[-recent:])
    return sites, pool.values(np.column_stack([np.tile(np.array(others, dtype=np.int64), (len(sites), 1)), sites]))


def greedy(pool: Pool, plan: Plan, kinds: Sequence[Kind], rng: np.random.Generator) -> Plan:
    for kind in kinds:
        sites, values = additions(pool, plan, kind, rng)
        plan = [*plan, int(sites[values.argmax()])]
    return plan


def swap(pool: Pool, plan: Plan, rng: np.random.Generator) -> tuple[Plan, float]:
    """Give each station in turn the best site there is, until none moves."""
    plan, value = list(plan), float(pool.values([plan])[0])
    slot = unmoved = 0
    while unmoved < len(plan):
        sites, values = additions(pool, plan[:slot] + plan[slot + 1 :], pool.sites[plan[slot]].kind, rng)
        if values.max() > value + 1e-12:
            plan[slot], value, unmoved = int(sites[values.argmax()]), float(values.max()), 0
        slot, unmoved = (slot + 1) % len(plan), unmoved + 1
    return plan, value


def shake(pool: Pool, plan: Plan, kicks: int, rng: np.random.Generator) -> Plan:
    """Swap; then repeatedly throw a few neighbouring stations elsewhere and swap again, keeping what is better."""
    plan, value = swap(pool, plan, rng)
    for _ in range(0 if len(plan) < 2 else kicks if pool.scorer.quick else kicks // 20):
        positions = np.array([pool.sites[site].station.position for site in plan])
        nearness = np.linalg.norm(positions - positions[rng.integers(len(plan))], axis=1) * rng.uniform(
            0.5, 1, len(plan)
        )
        trial = list(plan)
        for slot in np.argsort(nearness)[: rng.integers(2, 5)]:
            trial[slot] = int(rng.choice(pool.of_kind(pool.sites[plan[slot]].kind)))
        order = rng.permutation(len(plan))
        moved, trial_value = swap(pool, [trial[i] for i in order], rng)
        if trial_value > value:
            plan, value = [moved[i] for i in np.argsort(order)], trial_value
    return plan

"""A study's bound: a lattice of sites is traced in full, and no choice among them can beat the relaxation."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpuwise.placement.bound.lattice import Lattice, lattice_of
from gpuwise.placement.bound.needs import needs_met
from gpuwise.placement.bound.relaxation import Covering, relax
from gpuwise.placement.mixes import mixes_within
from gpuwise.placement.stopping import Clock
from gpuwise.placement.variables import Site
from gpuwise.radio.station import Station
from gpuwise.result.robustness import Bound
from gpuwise.study.assessment.maps import Maps
from gpuwise.study.study import SearchStudy

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Sites are traced this many at a time, or fewer if that many levels would take too much memory.
_SITES_AT_ONCE = 64
_LEVELS_AT_ONCE = 2**22
# The search is advised of this share of the lattice. A good plan's sites all earn nearly the most.
_ADVISED_SHARE = 0.1


class NoBound(Exception):
    """No bound can be proved, for the reason that the text gives."""


class UpperBound:
    """Bounds the score of any plan on a study's lattice, and advises the search of its best sites.

    It traces the lattice once, when that is first needed, into the very maps that a result's score comes from.
    """

    def __init__(self, study: SearchStudy, clock: Clock, progress: Callable[[float], None]) -> None:
        self._study = study
        self._clock = clock
        self._progress = progress
        placing = study.placing
        self._kinds = list(dict.fromkeys([*placing.types, *(slot.kind for slot in placing.slots)]))

    def advice(self, plan: Sequence[Site]) -> list[Site]:
        """The lattice's most promising sites, best first: for a plan like this one, or for a target a cheaper one."""
        sites = self._lattice.sites
        mixes = self._mixes(plan, cheaper=not self._study.placing.slots and len(plan) > 1)
        if mixes is None or not sites:
            return []
        promise = relax(self._covering, mixes, self._clock).promise
        ranked = np.argsort(-promise, kind="stable")[: max(round(_ADVISED_SHARE * len(sites)), len(plan))]
        return [sites[number] for number in ranked]

    def bound(self, plan: Sequence[Site], maps: Maps) -> Bound:
        """Prove the bound for plans like this one, over the lattice and the plan's own sites."""
        study = self._study
        if study.goal.custom:
            raise NoBound("it doesn't apply to an objective written in Python")
        mixes = self._mixes(plan, cheaper=False)
        if mixes is None:
            raise NoBound("the types can be mixed in too many ways. Offer fewer types")
        covering = self._with_own_sites(plan, maps)
        bound = Bound(
            score=relax(covering, mixes, self._clock).share,
            sites=len(covering.kind),
            lattice=self._lattice.description,
            stations=len(plan),
            is_priced=len(study.placing.types) > 1,
            ignores=self._ignored(),
        )
        fewer = self._mixes(plan, cheaper=True)
        if study.placing.slots or not plan or fewer is None:
            return bound
        score = relax(covering, fewer, self._clock).share
        return bound.model_copy(update={"fewer_score": score, "fewer_could_do": score >= study.goal.target})

    def _mixes(self, plan: Sequence[Site], *, cheaper: bool) -> np.ndarray | None:
        """Each choice of how many stations of each kind to take, or None if there are too many."""
        placing = self._study.placing
        if placing.slots:
            counts = Counter(site.kind for site in plan)
            return np.array([[counts[kind] for kind in self._kinds]])
        price = sum(site.kind.price for site in plan)
        mixes = mixes_within([kind.price for kind in self._kinds], price, placing.max_stations, cheaper=cheaper)
        return mixes.counts if mixes.is_complete else None

    def _ignored(self) -> list[str]:
        demands = self._study.goal.demands
        applies = {
            "interference": any(band.demands_sinr for band in demands.bands),
            "the limit on clients": demands.limits_clients,
            "leakage": bool(self._study.rules.leakage),
            "min_separation": bool(self._study.rules.separation),
        }
        return [name for name, is_asked in applies.items() if is_asked]

    @cached_property
    def _lattice(self) -> Lattice:
        return lattice_of(self._kinds, self._study.constraints, self._study.environment.lattice_sites)

    @cached_property
    def _still_wanted(self) -> np.ndarray:
        """(N, R): how many new stations each need of each receiver takes, beside the existing ones."""
        met, wanted = self._trace(self._study.existing)
        return np.asarray(np.maximum(wanted - met.sum(axis=0), 0))

    def _trace(self, stations: Sequence[Station]) -> tuple[np.ndarray, np.ndarray]:
        study = self._study
        demands = study.goal.demands
        received = np.zeros((len(demands.bands), 0, len(demands.weights)))
        if stations:
            received = study.trace_received(stations)
        return needs_met(demands, received, np.array([station.power_dbm for station in stations]))

    def _rows(self, met: np.ndarray) -> "csr_array":
        from scipy.sparse import csr_array  # It is slow to import, and seldom needed.

        return csr_array(met[:, self._still_wanted > 0])

    @cached_property
    def _covering(self) -> Covering:
        sites = self._lattice.sites
        at_once = int(np.clip(_LEVELS_AT_ONCE // self._still_wanted.size, 1, _SITES_AT_ONCE))
        rows = [self._rows(self._trace([])[0])]
        for first in range(0, len(sites), at_once):
            batch = [site.station for site in sites[first : first + at_once]]
            rows += [self._rows(self._trace(batch[piece])[0]) for piece in self._clock.pieces("lattice", len(batch))]
            self._progress((first + len(batch)) / len(sites))
        need, receiver = np.nonzero(self._still_wanted)
        return Covering(
            reaches=_stacked(rows),
            wanted=self._still_wanted[need, receiver],
            owner=receiver,
            weights=self._study.goal.demands.weights,
            kind=self._kind_numbers(sites),
        )

    def _with_own_sites(self, plan: Sequence[Site], maps: Maps) -> Covering:
        """The covering problem with the plan's sites added.

        A site that the plan takes twice is listed twice, since the bound is over choices of different sites.
        """
        unused = {(site.kind, site.station) for site in self._lattice.sites}
        added = []
        for slot, site in enumerate(plan):
            if (site.kind, site.station) not in unused:
                added.append(slot)
            unused.discard((site.kind, site.station))
        received = maps.received_dbm[:, len(self._study.existing) :][:, added]
        power_dbm = np.array([plan[slot].station.power_dbm for slot in added])
        met, _ = needs_met(self._study.goal.demands, received, power_dbm)
        return replace(
            self._covering,
            reaches=_stacked([self._covering.reaches, self._rows(met)]),
            kind=np.concatenate([self._covering.kind, self._kind_numbers([plan[slot] for slot in added])]),
        )

    def _kind_numbers(self, sites: Sequence[Site]) -> np.ndarray:
        return np.array([self._kinds.index(site.kind) for site in sites], dtype=np.int64)


def _stacked(rows: Sequence["csr_array"]) -> "csr_array":
    from scipy.sparse import vstack

    return vstack(rows, format="csr", dtype=float)

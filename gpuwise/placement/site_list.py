"""The places of a list of sites, each of which takes one station."""

from collections.abc import Sequence

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.placement.variables import Site, StationKind
from gpuwise.radio.station import Station

NOWHERE = -1
# A station that can't move takes the nearest listed place within these metres. A list often leaves heights out.
_SAME_IN_PLAN = 0.1
_SAME_HEIGHT = 1.0


class SiteList:
    """Numbers the places, which are the same for every kind, and knows which are taken for good."""

    def __init__(self, kinds: Sequence[StationKind], fixed: Sequence[Station]) -> None:
        self._numbers: dict[tuple[float, ...], int] = {}
        self._of_kind = {kind: self._number(kind) for kind in dict.fromkeys(kinds) if kind.listed}
        self._positions = np.array(list(self._numbers)).reshape(-1, 3)
        self._taken = np.zeros(len(self._numbers), dtype=bool)
        for station in fixed:
            self._take(np.array(station.position))

    def place_of(self, site: Site) -> int:
        return self._numbers[site.region.corner] if site.kind.listed else NOWHERE

    def is_open(self, site: Site) -> bool:
        """Whether no fixed station has the site's place."""
        return not site.kind.listed or not self._taken[self.place_of(site)]

    def has_room(self, kind: StationKind) -> bool:
        return not kind.listed or not self._taken[self._of_kind[kind]].all()

    def separated(self, sites: Sequence[Site]) -> list[Site]:
        """The sites, moved as little as will give each a place of its own."""
        slots = [slot for slot, site in enumerate(sites) if site.kind.listed]
        places = [self.place_of(sites[slot]) for slot in slots]
        moved = list(sites)
        if len(set(places)) == len(places) and not self._taken[places].any():
            return moved
        for slot, place in zip(slots, self._assign([sites[slot] for slot in slots]), strict=True):
            kind = sites[slot].kind
            region = kind.regions[int(np.argmax(self._of_kind[kind] == place))]
            moved[slot] = kind.place(region, sites[slot].values[None])[0][0]
        return moved

    def _assign(self, sites: Sequence[Site]) -> np.ndarray:
        from scipy.optimize import linear_sum_assignment  # It is slow to import, and seldom needed.

        distances = np.full((len(sites), len(self._positions)), np.inf)
        for row, site in zip(distances, sites, strict=True):
            places = self._of_kind[site.kind]
            row[places] = np.linalg.norm(self._positions[places] - site.station.position, axis=1)
        distances[:, self._taken] = np.inf
        try:
            places = linear_sum_assignment(distances)[1]
        except ValueError:
            places = np.zeros(0, dtype=np.int64)
        if len(places) < len(sites):
            raise InputError(
                f"a listed site takes one station, and too few are free for {len(sites)} within their bounds. "
                "List more sites, or ask for fewer stations."
            )
        return np.asarray(places)

    def _number(self, kind: StationKind) -> np.ndarray:
        return np.array([self._numbers.setdefault(region.corner, len(self._numbers)) for region in kind.regions])

    def _take(self, position: np.ndarray) -> None:
        in_plan = np.linalg.norm(self._positions[:, :2] - position[:2], axis=1)
        rise = np.abs(self._positions[:, 2] - position[2])
        near = np.flatnonzero((in_plan <= _SAME_IN_PLAN) & (rise <= _SAME_HEIGHT))
        if len(near):
            self._taken[near[np.hypot(in_plan, rise)[near].argmin()]] = True

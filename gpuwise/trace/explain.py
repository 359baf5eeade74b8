"""A path as a user sees it: its turns, and what each wall, body and stretch of air costs it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gpuwise.geometry.vectors import norm, unit
from gpuwise.radio.clutter import FLOOR_LOSS_DB
from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.slab import describe_slab
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import antenna_gain, free_space, through_air
from gpuwise.trace.reference.limits import TINY_POWER
from gpuwise.trace.reference.volumes import passages
from gpuwise.trace.tables import TraceModel

Point = tuple[float, float, float]
# What absorbs along every path, where there is clutter.
CLUTTER = "clutter and air"
# Positions are given to a micrometre.
_DECIMALS = 6
# Less than this is rounding.
_NO_LOSS_DB = 1e-6
# Every turn counts for at least this many radians, so that those of a straight path can share its loss.
_LEAST_TURN = 1e-6
# The air is listed from the loss that rounds to a tenth of a dB.
_LEAST_AIR_DB = 0.05


@dataclass(frozen=True)
class Interaction:
    """A path meeting a wall, entering what absorbs, or being joined with another, and what that costs it."""

    kind: Literal["transmission", "reflection", "diffraction", "scattering", "absorption", "interference", "background"]
    position: Point
    material: str
    loss_db: float


@dataclass(frozen=True)
class RayPath:
    """One path from a station to a receiver.

    `vertices` run from the station through each turn to the receiver. `gain_db` includes the antenna's gain.
    """

    vertices: tuple[Point, ...]
    interactions: tuple[Interaction, ...]
    length: float
    gain_db: float

    @property
    def delay_ns(self) -> float:
        return self.length / LIGHT_SPEED * 1e9


def is_background(path: RayPath) -> bool:
    """Whether a path stands for the diffuse tail or a calibrated background, which take no one way."""
    return any(each.kind == "background" for each in path.interactions)


class PathDescriber:
    """Makes the `RayPath`s of one link. It takes points about the scene's centre, and gives them in the model's own."""

    def __init__(self, model: TraceModel, station: Transmitters, receiver: np.ndarray) -> None:
        self._model = model
        self._station = station
        self._source = station.position[0]
        self._receiver = receiver
        self._centre = model.surfaces.facets.centre

    def place(self, point: np.ndarray) -> Point:
        x, y, z = np.round(point + self._centre, _DECIMALS).tolist()
        return x, y, z

    def meeting(
        self,
        kind: Literal["transmission", "reflection", "diffraction", "scattering"],
        at: np.ndarray,
        slab: int,
        share: float,
    ) -> Interaction:
        """A wall that leaves a path this share of its power."""
        return Interaction(kind, self.place(at), describe_slab(self._model.surfaces.slabs[slab]), -decibels(share))

    def path(self, met: list[Interaction], length: float, gain: float) -> RayPath:
        """The path that meets these walls, with what absorbs along it."""
        start = self.place(self._source)
        turns = [each.position for each in met if each.kind != "transmission"]
        interactions = self._with_absorptions(met)
        if (air_db := self._air_loss_db(length)) >= _LEAST_AIR_DB:
            cause = CLUTTER if self._model.settings.clutter.loss_db_per_m else "oxygen and water vapour"
            interactions.insert(0, Interaction("absorption", start, f"{cause}, {length:.0f} m", air_db))
        return RayPath((start, *turns, self.place(self._receiver)), tuple(interactions), float(length), decibels(gain))

    def turning(
        self,
        kind: Literal["diffraction", "scattering"],
        turns: np.ndarray,
        slabs: np.ndarray,
        *,
        length: float,
        gain: float,
    ) -> RayPath:
        """A path whose turns cost all that free space and absorption don't. They share it by their angles."""
        legs = unit(np.diff([self._source, *turns, self._receiver], axis=0))
        angles = norm(np.diff(legs, axis=0)) + _LEAST_TURN
        clear = antenna_gain(self._station, legs[:1]) * free_space(self._model, np.array([length]))
        free = [self.meeting(kind, at, slab, share=1.0) for at, slab in zip(turns, slabs, strict=True)]
        absorbed_db = self._air_loss_db(length) + sum(each.loss_db for each in self._with_absorptions(free))
        losses_db = (decibels(clear[0]) - decibels(gain) - absorbed_db) * angles / angles.sum()
        met = [replace(each, loss_db=float(loss)) for each, loss in zip(free, losses_db, strict=True)]
        return self.path(met, length, gain)

    def joined(self, found: RayPath, share: float, other: str) -> RayPath:
        """The path with the share of its power that is left beside another."""
        loss_db = -decibels(share)
        if abs(loss_db) < _NO_LOSS_DB:
            return found
        last = Interaction("interference", self.place(self._receiver), other, loss_db)
        return replace(found, interactions=(*found.interactions, last), gain_db=found.gain_db - loss_db)

    def background(self, gain: float) -> RayPath:
        distance = norm(self._receiver[None] - self._source)
        loss_db = -decibels(self._model.settings.clutter.background_share(distance)[0])
        end = self.place(self._receiver)
        met = [Interaction("background", end, "paths that the model lacks, as calibrated", loss_db)]
        if compartments := self._model.compartments:
            met = [Interaction("background", end, "the diffuse tail of a furnished building", loss_db)]
            ends = compartments.locate(np.array([self._source, self._receiver]))
            if floors := int(compartments.floors.between(ends[:1, :2], ends[1:, :2])[0, 0]):
                cause = f"{floors} floor{'s' * (floors > 1)} between"
                met.append(Interaction("background", end, cause, floors * FLOOR_LOSS_DB))
        return RayPath((self.place(self._source), end), tuple(met), float(distance[0]), decibels(gain))

    def _air_loss_db(self, length: float) -> float:
        return -decibels(through_air(self._model, np.ones(1), np.array([length]))[0])

    def _with_absorptions(self, met: list[Interaction]) -> list[Interaction]:
        """The walls that a path meets and the bodies that it runs through, in order along it."""
        merged: list[Interaction] = []
        crossed: list[Interaction] = []
        start = self._source
        for each in met:
            if each.kind == "transmission":
                crossed.append(each)
                continue
            turn = each.position - self._centre
            merged += [*self._along_leg(start, turn, crossed), each]
            crossed = []
            start = turn
        return merged + self._along_leg(start, self._receiver, crossed)

    def _along_leg(self, start: np.ndarray, end: np.ndarray, crossed: list[Interaction]) -> list[Interaction]:
        """The same for one leg, which has `crossed` these walls."""
        inside = [
            Interaction(
                "absorption", self.place(each.point), f"{each.material.name}, {each.length:.2f} m inside", each.loss_db
            )
            for each in passages(self._model.surfaces.volumes, start, end)
        ]
        if not inside:
            return crossed
        # The faces of a body cost nothing by themselves.
        walls = [wall for wall in crossed if abs(wall.loss_db) > _NO_LOSS_DB]
        return sorted(walls + inside, key=lambda each: float(np.linalg.norm(each.position - self._centre - start)))


def decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, TINY_POWER)))

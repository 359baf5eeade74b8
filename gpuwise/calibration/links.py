"""Tracing a survey's links, through the scene as it is or with other materials and clutter."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpuwise.geometry.vectors import norm
from gpuwise.radio.clutter import Clutter
from gpuwise.radio.materials import Material
from gpuwise.radio.slab import with_materials
from gpuwise.scene.scene import Scene
from gpuwise.study.resolve.radio import Radio
from gpuwise.survey.survey import Survey
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.field import antenna_gain

# Paths are looked for this many dB under the weakest reading: a study's 12, and some for a first guess at the powers.
_UNDER_THE_WEAKEST_READING = 20.0
# A link with no path is given this gain in dB, or the tracer's least gain if that is lower.
_NO_PATH_DB = -170.0


@dataclass(frozen=True)
class SurveyLinks:
    """A survey's links in a scene, ready to trace.

    `powers_dbm` holds a guess at each transmitter's power, which only sets how weak a path is looked for.
    """

    radio: Radio
    scene: Scene
    survey: Survey
    powers_dbm: np.ndarray

    @staticmethod
    def of(radio: Radio, scene: Scene, survey: Survey) -> "SurveyLinks":
        """Prepare the links with a least gain that is low enough for every reading, whatever the plan's threshold."""
        tracer = radio.tracer(scene)
        # It warns of materials and antennas for all the later tracers.
        tracer.path_gain(survey.stations, survey.points[:1])
        powers_dbm = np.array([station.power_dbm for station in survey.stations])
        first = SurveyLinks(replace(radio, backend=tracer.backend), scene, survey, powers_dbm)
        weakest_dbm = float(survey.level_dbm.min()) - _UNDER_THE_WEAKEST_READING
        return SurveyLinks(replace(first.radio, weakest_dbm=weakest_dbm), scene, survey, first._likely_powers())

    def _likely_powers(self) -> np.ndarray:
        gains = self.gains()
        telling = (gains > _NO_PATH_DB) & ~self.survey.censored
        powers_dbm = self.powers_dbm.copy()
        for number in np.unique(self.survey.source[telling]):
            powers_dbm[number] = np.median((self.survey.level_dbm - gains)[telling & (self.survey.source == number)])
        return powers_dbm

    def traced_with(self, radio: Radio) -> "SurveyLinks":
        return replace(self, radio=radio)

    @cached_property
    def senders(self) -> np.ndarray:
        """(N, 3): where each link starts."""
        return np.asarray(np.array([station.position for station in self.survey.stations])[self.survey.source])

    @cached_property
    def distance(self) -> np.ndarray:
        return norm(self.survey.points - self.senders)

    @cached_property
    def antenna_db(self) -> np.ndarray:
        """The antenna's gain straight towards each receiver."""
        ways = (self.survey.points - self.senders) / np.maximum(self.distance, 1e-6)[:, None]
        gains = np.zeros(len(ways))
        for number, station in enumerate(self.survey.stations):
            own = self.survey.source == number
            gains[own] = antenna_gain(Transmitters.of([station], np.zeros(3), min_gain=0), ways[own])
        return np.asarray(10 * np.log10(np.maximum(gains, 1e-6)))

    def gains(self, materials: Sequence[Material] = (), clutter: Clutter | None = None) -> np.ndarray:
        """Each link's gain in dB, with some materials replaced by their namesakes, and perhaps other clutter."""
        survey = self.survey
        gains = np.zeros(len(survey.source))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The first tracer has said it all.
            tracer = self.radio.tracer(self._changed(materials, clutter))
            for number, station in enumerate(survey.stations):
                own = survey.source == number
                powered = replace(station, power_dbm=self.powers_dbm[number])
                gains[own] = tracer.path_gain([powered], survey.points[own])[0]
        floor_db = self.radio.weakest_dbm - self.powers_dbm[survey.source]
        return np.maximum(gains, np.minimum(floor_db, _NO_PATH_DB))

    def _changed(self, materials: Sequence[Material], clutter: Clutter | None) -> Scene:
        scene = self.scene
        new = {material.name: material for material in materials}
        slabs = tuple(
            with_materials(slab, lambda material: new.get(material.name, material)) for slab in scene.surfaces.slabs
        )
        changed = replace(scene, surfaces=replace(scene.surfaces, slabs=slabs), clutter=clutter or scene.clutter)
        # These don't depend on the materials, and are slow to find.
        vars(changed)["paving"] = scene.paving
        if self.radio.diffraction:
            vars(changed)["wedges"] = scene.wedges
        return changed

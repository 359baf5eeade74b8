"""A plan: every setting of a study. Its keys are the same in a plan file, in Python and in a result."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gpuwise.building.settings import Coordinate, DrawingSettings
from gpuwise.core.errors import InputError
from gpuwise.core.files import absolute
from gpuwise.core.schema import Lower, Table
from gpuwise.formats.suffixes import may_hold_access_points
from gpuwise.radio.antennas.patterns import is_pattern_file
from gpuwise.radio.frequency import hertz
from gpuwise.radio.standards.rsrp import check_subcarrier_spacing
from gpuwise.radio.station import Station
from gpuwise.radio.unnamed import WallsSetting
from gpuwise.result.robustness import PREDICTION_ERROR_DB
from gpuwise.scene.floors.stated import StatedFloor
from gpuwise.trace.settings import MAX_ORDER

MAX_STATIONS = 1000
# Unless it has bounds, a free power runs from this many dB under its value up to it.
POWER_RANGE_DB = 20.0
# A second station is no backup if it hangs within this many metres of the first.
BACKUP_SEPARATION = 3.0
# Among the existing stations, this word stands for a project's access points.
PROJECT = "project"
# Two ways to give one threshold.
THRESHOLD_KEYS = {"threshold_dbm", "rsrp_dbm"}
Variable = Literal["x", "y", "z", "power_dbm", "azimuth", "tilt"]


def _plain(value: Any) -> Any:
    """Paths, stations and arrays as the text, tables and lists that a plan file would hold."""
    if isinstance(value, Station):
        return vars(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value.tolist() if hasattr(value, "tolist") else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | os.PathLike) else value


def _as_station(value: Any) -> Any:
    return {"position": _plain(value)} if isinstance(_plain(value), list | tuple) else _plain(value)


def _as_stations(value: Any) -> Any:
    return [value] if isinstance(value, Station) else _plain(value)


def _as_points(value: Any) -> Any:
    return [_plain(point) for point in value] if isinstance(value, list | tuple) else _plain(value)


def _as_subcarrier_spacing(value: Any) -> float:
    return check_subcarrier_spacing(hertz(value, 1e3))


def _as_percent(value: Any) -> Any:
    return value.strip().removesuffix("%").replace(",", ".") if isinstance(value, str) else value


Text = Annotated[str, BeforeValidator(_plain)]
Level = Annotated[float, Field(ge=-200, le=120)]


class Equipment(Table):
    """What a station is. Whatever is left out is taken from the plan."""

    name: str = ""
    power_dbm: Level | None = None
    antenna: Text | None = None
    azimuth: float = 0
    tilt: float = 0


class Movable(Equipment):
    vary: list[Annotated[Variable, Lower]] | None = None
    bounds: dict[Variable, tuple[Coordinate, Coordinate]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name, (low, high) in self.bounds.items():
            if low > high:
                raise ValueError(f"the bounds of {name} run from {low:g} down to {high:g}. Put the lower one first.")
        return self


class NewStation(Movable):
    position: tuple[Coordinate, Coordinate, Coordinate] | None = None


class Existing(Equipment):
    position: tuple[Coordinate, Coordinate, Coordinate]
    channel: int | None = Field(default=None, ge=1)


class StationType(Movable):
    price: float = Field(default=1, gt=0)


class Requirements(Table):
    """What receivers demand beside the signal. A zone's own values override the plan's."""

    secondary_dbm: Level | None = None
    min_sinr_db: float | None = Field(default=None, ge=-50, le=100)
    client_power_dbm: Level | None = None
    uplink_dbm: Level | None = None
    margin_db: float | None = Field(default=None, ge=0, le=100)


class Carrier(Table):
    """What may differ from band to band. A band takes what it leaves out from the plan."""

    frequency: Annotated[float, BeforeValidator(hertz)] | None = None
    power_dbm: Level | None = None
    threshold_dbm: Level | None = None
    rsrp_dbm: Level | None = None
    bandwidth: Annotated[float, BeforeValidator(lambda value: hertz(value, 1e3))] = 20e6
    subcarrier_spacing: Annotated[float, BeforeValidator(_as_subcarrier_spacing)] | None = None
    channels: Annotated[
        Annotated[int, Field(ge=1, le=1000)]
        | Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1, max_length=1000)]
        | Annotated[Literal["usual"], Lower],
        BeforeValidator(_plain),
    ] = 3

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.threshold_dbm is not None and self.rsrp_dbm is not None:
            raise ValueError("threshold_dbm and rsrp_dbm are two ways to give one threshold. Leave one out.")
        return self


class Band(Carrier):
    name: str = ""
    frequency: Annotated[float, BeforeValidator(hertz)]


class Zone(Requirements):
    kind: Annotated[Literal["target", "demand", "forbidden", "allowed", "leakage"], Lower]
    name: str = ""
    box: list[Coordinate] | None = None
    polygon: list[tuple[Coordinate, Coordinate]] | None = Field(default=None, min_length=3)
    space: str | None = None
    floor: int | str | None = None
    weight: float = Field(default=1, ge=0, le=1e4)
    max_dbm: Level | None = None
    threshold_dbm: Level | None = None
    clients: int | None = Field(default=None, ge=0, le=10**6)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if [self.box, self.polygon, self.space].count(None) != 2:
            raise ValueError("a zone needs exactly one of box, polygon and space.")
        if self.box is not None and len(self.box) not in (4, 6):
            raise ValueError("a box is [x0, y0, x1, y1], or [x0, y0, z0, x1, y1, z1].")
        if (self.kind == "leakage") != (self.max_dbm is not None):
            raise ValueError("a leakage zone needs max_dbm, and no other kind takes it.")
        demanded = [
            key for key in (*Requirements.model_fields, "threshold_dbm", "clients") if getattr(self, key) is not None
        ]
        if demanded and self.kind not in ("target", "demand"):
            raise ValueError(f'{demanded[0]} belongs in a zone of the kind "demand" or "target".')
        if self.kind == "demand" and not demanded:
            raise ValueError("a demand zone needs a requirement of its own, such as threshold_dbm or clients.")
        return self


class SceneSettings(DrawingSettings):
    """The plan's keys that go to `load_scene`. Plans that agree in them share a scene."""

    model: Annotated[list[Text], BeforeValidator(_as_list)] = Field(min_length=1)
    units: str | None = None
    up: str | None = None
    materials: dict[str, Any] | Text | None = None
    outdoor: bool | None = None
    floors: list[StatedFloor] | None = None
    elevation: Text | None = None
    walls: Annotated[WallsSetting | None, Lower] = None


SCENE_KEYS = set(SceneSettings.model_fields)


class Plan(Carrier, Requirements, SceneSettings):
    """Every setting of a study, as the user wrote it. None stands for a key left out, which `resolve` fills in.

    A new key also takes a line in `keywords.py`, which gives it its keyword, its flag and its place in a new plan.
    """

    bands: list[Band] = Field(default_factory=list, max_length=8)
    antenna: Text = "isotropic"
    max_reflections: int = Field(default=4, ge=0, le=MAX_ORDER)
    diffraction: bool | None = None
    scattering: bool | None = None
    furnished: bool = True
    accuracy: Annotated[Literal["low", "normal", "high", "highest"], Lower] = "normal"
    backend: Annotated[Literal["auto", "cuda", "cpu", "numpy"], Lower] = "auto"

    spacing: float | None = Field(default=None, gt=0)
    receiver_height: float | None = Field(default=None, gt=0, le=1000)
    floor: int | str | None = None
    entry_loss_db: float | None = Field(default=None, ge=0, le=200)
    points: Annotated[
        Text | Annotated[list[tuple[Coordinate, Coordinate, Coordinate]], Field(min_length=1)] | None,
        BeforeValidator(_as_points),
    ] = None

    stations: Annotated[
        Annotated[int, Field(ge=1, le=MAX_STATIONS, strict=True)]
        | Annotated[list[Annotated[NewStation, BeforeValidator(_as_station)]], Field(max_length=MAX_STATIONS)]
        | None,
        BeforeValidator(_as_stations),
    ] = None
    existing: Annotated[list[Annotated[Existing, BeforeValidator(_as_station)]], BeforeValidator(_as_stations)] = Field(
        default_factory=list
    )
    target: Annotated[float, BeforeValidator(_as_percent)] | None = Field(default=None, gt=0, le=100)
    types: list[StationType] = Field(default_factory=list, max_length=6)
    max_stations: int = Field(default=100, ge=1, le=MAX_STATIONS)
    height: float | None = Field(default=None, gt=0, le=1000)
    # Indoors, the outdoor mounts stand for the ceiling.
    mount: Annotated[Literal["roof", "mast", "ceiling", "wall"], Lower] = "roof"
    sites: Text | None = None

    objective: Annotated[Literal["coverage", "backup", "sinr", "custom"], Lower] = "coverage"
    sinr_threshold_db: float = Field(default=10, ge=-50, le=100)
    max_clients: int | None = Field(default=None, ge=1, le=10**6)
    noise_figure_db: float = Field(default=7, ge=0, le=50)
    zones: list[Zone] = Field(default_factory=list)
    min_separation: float | None = Field(default=None, ge=0)

    method: Annotated[Literal["global", "nelder-mead"], Lower] = "global"
    seed: int = Field(default=0, ge=0)
    max_evaluations: int | None = Field(default=None, ge=1)
    time_limit: float | None = Field(default=None, gt=0)
    starts: int = Field(default=1, ge=1, le=1000)
    restarts: int = Field(default=1, ge=0, le=1000)
    bound: bool = False
    prediction_error_db: float = Field(default=PREDICTION_ERROR_DB, ge=0, le=50)
    survey: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _model_from_storeys(cls, settings: Any) -> Any:
        """A plan whose storeys name their drawings needs no model."""
        if not isinstance(settings, Mapping) or "model" in settings or not isinstance(settings.get("storeys"), list):
            return settings
        named = [each["drawing"] for each in settings["storeys"] if isinstance(each, Mapping) and "drawing" in each]
        return {**settings, "model": named[:1]} if named else settings

    @property
    def new_stations(self) -> list[NewStation]:
        """The stations to place. A count stands for that many that say nothing of themselves."""
        return [NewStation()] * self.stations if isinstance(self.stations, int) else self.stations or []

    @property
    def wants_second_station(self) -> bool:
        return self.objective == "backup" or any(each.secondary_dbm is not None for each in (self, *self.zones))

    @property
    def equipment(self) -> list[Equipment]:
        """Every station, and every type that a target may choose."""
        types = [] if self.new_stations or self.target is None else self.types or [StationType()]
        return [*self.existing, *self.new_stations, *types]

    def check_optimizable(self) -> None:
        if (self.target is None) == (not self.stations):
            raise InputError(
                "say either how many stations to place (--stations N) or what to reach (--target PERCENT)."
            )
        if self.target is not None and self.method != "global":
            raise InputError("a target needs the global method. Leave method out, or give a number of stations.")
        if self.types and self.target is None:
            raise InputError(
                "station types are chosen among only for a target. Give one, or list the stations instead."
            )

    def check_predictable(self) -> None:
        """Refuse a plan with no stations or a station with no position. A project or a survey may bring its own."""
        files = [*self.model, *(storey.drawing for storey in self.storeys or [] if storey.drawing)]
        brings_stations = self.survey or any(may_hold_access_points(Path(each)) for each in files)
        has_stations = self.stations or self.existing or brings_stations
        if not all(each.position for each in self.new_stations) or not has_stations:
            raise InputError("predict needs a position for every station. Give --station X,Y,Z, or run optimize.")

    def named_files(self) -> list[Path]:
        """The files that the plan names beside the model."""
        listed = [*self.new_stations, *self.existing, *self.types]
        antennas = [
            name for name in (self.antenna, *(each.antenna for each in listed)) if name and is_pattern_file(name)
        ]
        drawings = [storey.drawing for storey in self.storeys or []]
        named = (self.materials, self.sites, self.points, self.survey, *antennas, *drawings)
        names = [name for name in named if name and isinstance(name, str)]
        return [Path(name) for name in dict.fromkeys(names)]


def anchor_paths(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Take every relative path in some settings from `folder`. What is malformed is left for validation to name."""
    return {key: _anchored_value(key, _plain(value), folder) for key, value in settings.items()}


def _anchored_value(key: str, value: Any, folder: Path) -> Any:
    if key in ("model", "stations", "existing", "types", "storeys") and isinstance(value, list | tuple):
        return [_anchored_value(key, _plain(each), folder) for each in value]
    if key in ("stations", "existing", "types", "storeys") and isinstance(value, Mapping):
        return anchor_paths(value, folder)
    if isinstance(value, str) and _names_a_file(key, value, folder):
        return str(absolute(folder / Path(value).expanduser()))
    return value


def _names_a_file(key: str, text: str, folder: Path) -> bool:
    if key == "antenna":  # A mistyped name of a built-in antenna is left as it is, to be corrected.
        return is_pattern_file(text) and bool(Path(text).suffix or (folder / text).is_file())
    return key in ("model", "elevation", "materials", "sites", "points", "survey", "drawing")


def with_texts(value: Any, change: Callable[[str], str]) -> Any:
    """Settings with every text in them changed, however deep."""
    if isinstance(value, dict):
        return {key: with_texts(each, change) for key, each in value.items()}
    if isinstance(value, list):
        return [with_texts(each, change) for each in value]
    return change(value) if isinstance(value, str) else value

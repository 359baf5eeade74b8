"""A result as it is stored: result.json for all that is small, and result.npz for the arrays."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from gpuwise.core.errors import InputError
from gpuwise.core.files import digest, read_text, write_file
from gpuwise.core.schema import FORMAT, Table, check_format, validate
from gpuwise.geometry.georeference import NORTH_UP, Affine
from gpuwise.result.assumptions import TailShare, WallGuess
from gpuwise.result.corrections import CorrectionRow, SurveyedBand
from gpuwise.result.inputs import locate_inputs, relative_paths
from gpuwise.result.robustness import Bound, Robustness

RESULT_FILE = "result.json"
ARRAYS_FILE = "result.npz"
_SCORE_NAMES = {
    "coverage": "Coverage",
    "backup": "Coverage by two stations",
    "sinr": "Coverage with enough SINR",
    "custom": "Objective",
    "served": "Served",
}
_HEADLINES = {
    "coverage": "{figure} covered by {stations}",
    "backup": "{figure} covered twice over by {stations}",
    "sinr": "{figure} covered at the required SINR by {stations}",
    "served": "{figure} served by {stations}",
    "custom": "An objective of {figure} with {stations}",
}
Position = tuple[float, float, float]


class StoredTable(Table):
    """A table of a stored result. It ignores unknown keys, so that a later release may add some in the same format."""

    model_config = ConfigDict(extra="ignore")


class WallDistance(StoredTable):
    """The way from a station to a wall's face. `bearing` is in degrees clockwise from +Y, and `direction` names it."""

    direction: str
    bearing: float
    distance: float


class StationRow(StoredTable):
    """A station of a result, with its `power_dbm` and `channel` in the first band.

    `height` is over the floor, or outdoors over the ground, and `drop` is under the ceiling.
    """

    name: str
    position: Position
    power_dbm: float
    antenna: str
    azimuth: float
    tilt: float
    floor: int
    height: float
    channel: int
    existing: bool
    clients: float | None = None
    type: str | None = None
    price: float | None = None
    longitude: float | None = None
    latitude: float | None = None
    room: str | None = None
    mount: str | None = None
    drop: float | None = None
    walls: list[WallDistance] = Field(default_factory=list)


class BandRow(StoredTable):
    """A band of a result, with each station's channel and power. `level` says in words which level its threshold is."""

    name: str
    frequency: float
    bandwidth: float
    threshold_dbm: float
    rsrp_dbm: float | None
    level: str
    channel_set: list[int]
    channels: list[int]
    powers_dbm: list[float]
    coverage: float
    is_rsrp: bool = False

    def as_asked(self, signal_dbm: np.ndarray) -> tuple[str, np.ndarray, float]:
        """The name of the level that the threshold was given in, and a carrier's powers and the threshold as that."""
        if not self.is_rsrp or self.rsrp_dbm is None:
            return "Signal", signal_dbm, self.threshold_dbm
        return "RSRP", signal_dbm + (self.rsrp_dbm - self.threshold_dbm), round(self.rsrp_dbm, 6)


class CheckRow(StoredTable):
    """Something that is demanded, and the share of the receivers that have it."""

    name: str
    share: float


class Requirement(StoredTable):
    name: str
    met: bool
    detail: str


class FloorRow(StoredTable):
    index: int
    name: str
    level: float
    area: float
    coverage: float | None


class DrawingFrame(StoredTable):
    """A floor that came from a DXF. A point there is the model's, less `offset`, over the metres in its `unit`."""

    floor: int
    unit: float
    offset: tuple[float, float]


class Hole(StoredTable):
    floor: int
    x: float
    y: float
    area: float


class ZoneRow(StoredTable):
    name: str
    kind: str
    rings: list[list[tuple[float, float]]]
    bottom: float | None
    top: float | None


class MaterialRow(StoredTable):
    name: str
    material: str
    reason: str
    matched: bool
    area: float


class StepRow(StoredTable):
    evaluations: int
    traces: int
    score: float
    feasible: bool
    positions: list[Position]


class Summary(StoredTable):
    """All that result.json holds."""

    format: int = FORMAT
    version: str
    success: bool
    coverage: float
    receivers: int
    objective: str
    score: float
    stations: list[StationRow]
    requirements: list[Requirement]
    backend: str
    backend_reason: str
    evaluations: int = 0
    traces: int = 0
    stop_reason: str | None = None
    start_score: float | None = None
    robustness: Robustness | None = None
    bound: Bound | None = None
    wall_guess: WallGuess | None = None
    tail: TailShare | None = None
    corrections: list[CorrectionRow] = Field(default_factory=list)
    surveyed: list[SurveyedBand] = Field(default_factory=list)
    curve: list[tuple[int, float]] = Field(default_factory=list)
    bands: list[BandRow] = Field(default_factory=list)
    checks: list[CheckRow] = Field(default_factory=list)
    floors: list[FloorRow]
    cad_frames: list[DrawingFrame] = Field(default_factory=list)
    holes: list[Hole]
    outdoor: bool
    origin: tuple[float, float] | None
    to_map: Affine = NORTH_UP
    notes: list[str]
    warnings: list[str] = Field(default_factory=list)
    materials: list[MaterialRow]
    zones: list[ZoneRow]
    plan: dict[str, Any]
    written: dict[str, Any] = Field(default_factory=dict)
    files: dict[str, str]
    relative_files: dict[str, str] = Field(default_factory=dict)
    arrays_sha256: str = ""
    history: list[StepRow] = Field(default_factory=list)

    @property
    def has_several_demands(self) -> bool:
        """Whether being served takes more than the one threshold that `coverage` counts."""
        zones = self.plan.get("zones", [])
        is_raised = self.plan.get("margin_db") or any(zone.keys() & {"margin_db", "threshold_dbm"} for zone in zones)
        return self.objective != "custom" and (len(self.checks) > 1 or bool(is_raised))

    @property
    def all_bands(self) -> list[BandRow]:
        """The bands, of which there is at least one. A result of release 1.0 lists none, so its plan gives that one."""
        if self.bands:
            return self.bands
        only = BandRow(
            name="",
            frequency=self.plan["frequency"],
            bandwidth=self.plan["bandwidth"],
            threshold_dbm=self.plan["threshold_dbm"],
            rsrp_dbm=None,
            level=f"{self.plan['threshold_dbm']:g} dBm of the whole carrier's power",
            channel_set=list(range(1, self.plan["channels"] + 1)),
            channels=[station.channel for station in self.stations],
            powers_dbm=[station.power_dbm for station in self.stations],
            coverage=self.coverage,
        )
        return [only]

    @property
    def _scored_by(self) -> str:
        is_shorthand = self.objective != "coverage" and len(self.checks) <= 2
        return "served" if self.has_several_demands and not is_shorthand else self.objective

    @property
    def score_name(self) -> str:
        return _SCORE_NAMES[self._scored_by]

    @property
    def figure(self) -> str:
        """The objective's value, as text."""
        return f"{self.score:g}" if self.objective == "custom" else f"{self.score:.1%}"

    @property
    def headline(self) -> str:
        """The objective's figure, and the verdict if anything was required."""
        stations = f"{len(self.stations)} station{'s' * (len(self.stations) != 1)}"
        verdict = ": every requirement is met" if self.success else ": requirements are NOT met"
        figure = _HEADLINES[self._scored_by].format(figure=self.figure, stations=stations)
        return figure + (verdict if self.requirements else "")

    @property
    def unmet(self) -> list[str]:
        return [f"{each.name}: {each.detail}" for each in self.requirements if not each.met]

    def floor_name(self, index: int) -> str:
        return next((floor.name for floor in self.floors if floor.index == index), f"Floor {index}")


@dataclass(frozen=True)
class Arrays:
    """All that result.npz holds, for R receivers and S stations.

    `delay_spread_ns` is the best station's, and `covered` is by the objective. `walls` are (N, 4, 2) outlines in plan,
    and `mesh` is (N, 4, 3) quads about `mesh_origin`. The rooms' outlines are well-known binary, each from its offset
    to the next. A result of release 1.0 has no rooms.
    """

    points: np.ndarray
    floor: np.ndarray
    weights: np.ndarray
    received_dbm: np.ndarray
    sinr_db: np.ndarray
    delay_spread_ns: np.ndarray
    covered: np.ndarray
    walls: np.ndarray
    wall_floor: np.ndarray
    mesh: np.ndarray
    mesh_origin: np.ndarray
    # A row for each of the summary's checks, and for each band after the first. Results of release 1.0 have none.
    failures: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))
    other_signal_dbm: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=np.float32))
    other_sinr_db: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=np.float32))
    room_names: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=str))
    room_floor: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int16))
    room_wkb: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))
    room_offsets: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    # For each floor that was read from a drawing: its west, south, east and north, its rows and columns, and its greys.
    underlay_floor: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int16))
    underlay_box: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))
    underlay_shape: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    underlay_pixels: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))
    # If a survey corrected the first band: the deviation of each of `received_dbm`, and where it was measured.
    uncertainty_db: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=np.float32))
    survey_points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    survey_floor: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int16))
    # Whether the diffuse tail brings most of the best station's power.
    from_tail: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    # Indoors, the JSON from which openintent.zip is written.
    floorplans: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))

    def best_uncertainty_db(self, rows: slice = slice(None)) -> np.ndarray:
        """The uncertainty of each receiver's best station, or NaN where no path arrives. It needs a survey."""
        received = self.received_dbm[:, rows]
        found = np.take_along_axis(self.uncertainty_db[:, rows], received.argmax(axis=0)[None], axis=0)[0]
        return np.where(np.isfinite(received).any(axis=0), found, np.nan)


@dataclass(frozen=True)
class Record:
    """A whole result, as it is stored. `moved` says where its inputs are now."""

    summary: Summary
    arrays: Arrays
    moved: Mapping[str, Path] = field(default_factory=dict)

    @property
    def inputs(self) -> list[Path]:
        return [self.moved.get(name, Path(name)) for name in self.summary.files]


def write_record(record: Record, folder: Path, *, home: Path) -> None:
    """Write result.json and result.npz. The ways to the inputs start from `home`, where the two files will end up."""
    packed = io.BytesIO()
    np.savez_compressed(packed, **vars(record.arrays))
    stored = {
        "arrays_sha256": hashlib.sha256(packed.getbuffer()).hexdigest(),
        "relative_files": relative_paths(dict(zip(record.summary.files, record.inputs, strict=True)), home),
    }
    write_file(folder / RESULT_FILE, record.summary.model_copy(update=stored).model_dump_json(indent=1))
    write_file(folder / ARRAYS_FILE, packed.getvalue())


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON file of ours, refusing one whose format is too new."""
    try:
        data = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid JSON ({error}). Restore it, or run the command that wrote it again."
        ) from error
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{path}: this file wasn't written by gpuwise. Give the folder of a result.")
    check_format(data, path)
    return data


def read_summary(path: Path) -> Summary:
    path = path / RESULT_FILE if path.is_dir() else path
    return validate(Summary, read_json(path), path)


def read_record(path: Path) -> Record:
    summary = read_summary(path)
    file = (path if path.is_dir() else path.parent) / ARRAYS_FILE
    damaged = InputError(
        f"{file}: missing, damaged, or from another run than {RESULT_FILE}. Run: gpuwise predict {file.parent}"
    )
    if not file.is_file() or digest(file) != summary.arrays_sha256:
        raise damaged
    try:
        with np.load(file, allow_pickle=False) as stored:
            arrays = Arrays(**{each.name: stored[each.name] for each in fields(Arrays) if each.name in stored})
    except (ValueError, TypeError, zipfile.BadZipFile) as error:
        raise damaged from error
    return Record(summary, arrays, locate_inputs(summary.files, summary.relative_files, file.parent))

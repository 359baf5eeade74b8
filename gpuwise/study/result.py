"""What `predict` and `optimize` return."""

import html
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.core.files import PathLike
from gpuwise.radio.station import Station
from gpuwise.report.folder import check_report_room, save_record, save_report
from gpuwise.result.record import FloorRow, Record, read_record
from gpuwise.result.robustness import PREDICTION_ERROR_DB


@dataclass(frozen=True)
class FloorFigures:
    """A floor's part of a result. `coverage` and `served` are shares by weight, and NaN where nothing counts."""

    index: int
    name: str
    level: float
    area: float
    receivers: int
    coverage: float
    served: float


class Result:
    """A plan with its maps. In a notebook it shows its report."""

    def __init__(self, record: Record, *, is_stored: bool = False) -> None:
        self._record = record
        self._is_stored = is_stored

    @property
    def coverage(self) -> float:
        """The share of the receivers, by weight, whose best station reaches the threshold."""
        return self._record.summary.coverage

    @property
    def score(self) -> float:
        """The objective's value. For the default objective it is the coverage."""
        return self._record.summary.score

    @property
    def misplaced_score(self) -> float | None:
        """The share that is served with each new station 0.3 m off; or None if that wasn't traced."""
        robustness = self._record.summary.robustness
        return robustness.misplaced_score if robustness else None

    @property
    def expected_score(self) -> float | None:
        """The share to expect served with levels that are off by their `uncertainty_db`; or None in an older result."""
        robustness = self._record.summary.robustness
        return robustness.expected_score if robustness else None

    @property
    def success(self) -> bool:
        """Whether no requirement is unmet. With no target, that says nothing of the coverage."""
        return self._record.summary.success

    @property
    def unmet(self) -> list[str]:
        """What isn't met, and by how much."""
        return self._record.summary.unmet

    @property
    def stations(self) -> list[Station]:
        """The existing stations, then the new ones."""
        rows = self._record.summary.stations
        return [Station(s.position, s.power_dbm, s.antenna, s.azimuth, s.tilt, name=s.name) for s in rows]

    @property
    def backend(self) -> str:
        return self._record.summary.backend

    @property
    def evaluations(self) -> int:
        return self._record.summary.evaluations

    @property
    def points(self) -> np.ndarray:
        """(R, 3): where the receivers are."""
        return self._record.arrays.points

    @property
    def received_dbm(self) -> np.ndarray:
        """(S, R): each station's signal at each receiver."""
        return self._record.arrays.received_dbm

    @property
    def uncertainty_db(self) -> np.ndarray:
        """(S, R): the deviation of a new reading about each of `received_dbm`.

        It is the plan's `prediction_error_db` for a station that no survey corrected.
        """
        if self._record.arrays.uncertainty_db.size:
            return self._record.arrays.uncertainty_db
        error_db = self._record.summary.plan.get("prediction_error_db", PREDICTION_ERROR_DB)
        return np.full(self.received_dbm.shape, error_db, dtype=np.float32)

    @property
    def sinr_db(self) -> np.ndarray:
        """(R,): from each receiver's best station, with every station sending."""
        return self._record.arrays.sinr_db

    @property
    def best_server(self) -> np.ndarray:
        """(R,): the index into `stations` of the strongest one, or -1 where no path arrives."""
        return np.where(np.isfinite(self.received_dbm).any(axis=0), self.received_dbm.argmax(axis=0), -1)

    @property
    def delay_spread_ns(self) -> np.ndarray:
        """(R,): the RMS delay spread from the best station, or NaN where no path arrives."""
        return self._record.arrays.delay_spread_ns

    @property
    def covered(self) -> np.ndarray:
        """(R,): whether each receiver counts towards the `score`; for a Python objective, towards the `coverage`."""
        return self._record.arrays.covered

    @property
    def floor_index(self) -> np.ndarray:
        """(R,): the `index` of each receiver's floor."""
        return self._record.arrays.floor

    @property
    def floors(self) -> list[FloorFigures]:
        """The floors that have receivers. Outdoors there is one, the ground."""
        return [self._figures(floor) for floor in self._record.summary.floors]

    def _figures(self, floor: FloorRow) -> FloorFigures:
        own = self.floor_index == floor.index
        weights = self._record.arrays.weights[own].astype(float)
        return FloorFigures(
            index=floor.index,
            name=floor.name,
            level=floor.level,
            area=floor.area,
            receivers=int(own.sum()),
            coverage=math.nan if floor.coverage is None else floor.coverage,
            served=float(weights[self.covered[own]].sum() / weights.sum()) if weights.any() else math.nan,
        )

    @property
    def warnings(self) -> list[str]:
        """Why the result may not be what was meant."""
        return list(self._record.summary.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json. A result from an earlier release lacks the keys that came later."""
        return self._record.summary.model_dump(mode="json", exclude_unset=self._is_stored)

    def save(self, folder: PathLike, *, report: bool = True) -> None:
        """Write result.json and result.npz, and unless `report` is false the report, the maps and the exports.

        They replace an earlier result's. If any other file would be overwritten, nothing is written.
        """
        if report:
            check_report_room(self._record, folder)
        # The plan is safe before the drawing starts, which takes longer and has more that can go wrong.
        save_record(self._record, folder)
        if report:
            save_report(self._record, folder)

    def __repr__(self) -> str:
        unmet = "".join(f"; NOT MET: {each}" for each in self.unmet)
        return f"<Result: {self._record.summary.headline}, over {len(self.points):,} receivers{unmet}>"

    def _repr_html_(self) -> str:
        from gpuwise.report.html.page import render_page

        # A frame keeps the report's styles and script apart from the notebook's.
        page = html.escape(render_page(self._record))
        return f'<iframe title="gpuwise report" srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'


def load_result(folder: PathLike) -> Result:
    """Open a stored result, from its folder or its result.json."""
    return Result(read_record(Path(folder)), is_stored=True)

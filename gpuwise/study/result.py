"""What `predict` and `optimize` return."""

import html
from pathlib import Path

import numpy as np

from gpuwise.files import PathLike, make_folder
from gpuwise.radio.station import Station
from gpuwise.report.record import Record, read_record, write_record


class Result:
    """A plan with its maps. In a notebook it shows its report."""

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def coverage(self) -> float:
        """The share of the receivers, by weight, whose best station reaches the threshold."""
        return self._record.summary.coverage

    @property
    def score(self) -> float:
        """The objective's value. For the default objective it is the coverage."""
        return self._record.summary.score

    @property
    def success(self) -> bool:
        """Whether the target and every constraint are met."""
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

    def to_dict(self) -> dict[str, object]:
        """The contents of result.json."""
        return self._record.summary.model_dump(mode="json")

    def save(self, folder: PathLike, *, report: bool = True) -> None:
        """Write result.json and result.npz, and unless `report` is false the report, the maps and the exports."""
        make_folder(Path(folder))
        write_record(self._record, Path(folder))
        if report:
            from gpuwise.report.folder import write_report

            write_report(self._record, Path(folder))

    def __repr__(self) -> str:
        unmet = "".join(f"; NOT MET: {each}" for each in self.unmet)
        return f"<Result: {self.coverage:.1%} of {len(self.points):,} receivers, {len(self.stations)} stations{unmet}>"

    def _repr_html_(self) -> str:
        from gpuwise.report.page import render_page

        # A frame keeps the report's styles and script apart from the notebook's.
        page = html.escape(render_page(self._record))
        return f'<iframe title="gpuwise report" srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'


def load_result(folder: PathLike) -> Result:
    """Open a stored result, from its folder or its result.json."""
    return Result(read_record(Path(folder)))

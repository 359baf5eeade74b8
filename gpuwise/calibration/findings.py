"""What a calibration found, and the files that it is saved as."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from gpuwise.calibration.transfer import Transfer
from gpuwise.core.csv.tables import write_table
from gpuwise.core.files import PathLike, write_file
from gpuwise.core.outputs import PICTURE, OutputFolder, OutputSet
from gpuwise.core.schema import FORMAT
from gpuwise.radio.frequency import describe
from gpuwise.report.maps.canvas import encode_png
from gpuwise.report.maps.layers import DISTINCT
from gpuwise.report.plots import figure, render
from gpuwise.survey.survey import Survey

BEFORE = "before"
AFTER = "after"
LAW = "log-distance law"
CALIBRATION_FILES = OutputSet(
    {
        r"calibration\.json": rb'\{\s*"format": \d+,\s*"frequency"',
        r"materials\.toml": rb"# Fitted to a survey at ",
        r"calibration\.csv": rb"tx,x,y,z,level_dbm,before_dbm,",
        r"calibration\.png": PICTURE,
    },
    companion="calibration.json",
)


@dataclass(frozen=True)
class FittedMaterial:
    """A material's loss before and after the fit: head-on, at the `thickness` that it mostly has in the model."""

    name: str
    thickness: float
    loss_before_db: float
    loss_db: float
    uncertainty_db: float | None

    @property
    def determined(self) -> bool:
        """Whether the survey can tell this material's loss. If not, the material keeps its values."""
        return self.uncertainty_db is not None


@dataclass(frozen=True)
class LinkErrors:
    """Measured less predicted, over some links that were left out of the fit and are above the noise floor."""

    links: str
    method: str
    count: int
    bias_db: float
    spread_db: float


@dataclass(frozen=True, eq=False)
class Calibration:
    """What a survey says of a model. `materials_table` can be passed as `materials`.

    An offset is the power that makes a transmitter's levels fit. If the levels are RSRP, `rsrp_offset_db` is how far
    they lie under the whole carrier's, and the offsets include it. `device_offsets_db` say how much each receiving
    device reads over the average of them.
    """

    materials: list[FittedMaterial]
    offsets_dbm: dict[str, float]
    errors: list[LinkErrors]
    noise_floor_dbm: float | None
    materials_table: dict[str, Any]
    rsrp_offset_db: float | None
    device_offsets_db: dict[str, float]
    _transfer: Transfer = field(repr=False)
    _fitted_dbm: np.ndarray = field(repr=False)
    _survey: Survey = field(repr=False)
    _predictions: Mapping[str, np.ndarray] = field(repr=False)
    _frequency: float = field(repr=False)
    _inputs: Sequence[Path] = field(repr=False)

    @property
    def law_is_better(self) -> bool:
        """Whether a log-distance law predicts the points left out better than the calibrated model does."""
        return self._spread_db(LAW) < self._spread_db(AFTER)

    @property
    def verdict(self) -> str:
        """In words, how the calibrated model compares with a log-distance law, and does on other transmitters."""
        return f"{self._against_the_law()} {self._transfer.describe()}"

    def _against_the_law(self) -> str:
        model_db = self._spread_db(AFTER)
        law_db = self._spread_db(LAW)
        if np.isnan(model_db + law_db):
            return "Too few points could be left out to compare the model with a log-distance law."
        digits = 2 if f"{model_db:.1f}" == f"{law_db:.1f}" else 1
        model = f"{model_db:.{digits}f} dB"
        law = f"{law_db:.{digits}f} dB"
        if not self.law_is_better:
            return f"The calibrated model beats a log-distance law: a spread of {model} against {law}."
        return (
            f"A log-distance law does better than the calibrated model: a spread of {law} against {model}. "
            "Check the model, the positions and the antennas before you trust its shadows."
        )

    def _spread_db(self, method: str) -> float:
        return next((each.spread_db for each in self.errors if (each.links, each.method) == ("all", method)), np.nan)

    def save(self, folder: PathLike) -> None:
        """Write materials.toml, and calibration.json, .csv and .png. They replace only an earlier calibration's."""
        with OutputFolder(folder, self._inputs).replacing(CALIBRATION_FILES) as drafts:
            self._write(drafts)

    def _write(self, folder: Path) -> None:
        note = f"# Fitted to a survey at {describe(self._frequency)}. The constants hold near that frequency only.\n"
        write_file(folder / "materials.toml", note + tomli_w.dumps({"format": FORMAT, **self.materials_table}))
        data = {
            "format": FORMAT,
            "frequency": self._frequency,
            "noise_floor_dbm": self.noise_floor_dbm,
            "errors": [asdict(each) for each in self.errors],
            "materials": [asdict(each) | {"determined": each.determined} for each in self.materials],
            "clutter": self.materials_table.get("clutter"),
            "offsets_dbm": self.offsets_dbm,
            "device_offsets_db": self.device_offsets_db,
            "other_transmitters": asdict(self._transfer),
            "rsrp_offset_db": self.rsrp_offset_db,
            "law_is_better": self.law_is_better,
            "verdict": self.verdict,
        }
        write_file(folder / "calibration.json", json.dumps(data, indent=1))
        self._write_links(folder / "calibration.csv")
        write_file(folder / "calibration.png", self._draw_scatter_plots())

    def _write_links(self, path: Path) -> None:
        survey = self._survey
        names = ["x", "y", "z", "level_dbm", "before_dbm", "after_dbm", "log_distance_dbm"]
        numbers = np.column_stack([survey.points, survey.level_dbm, *self._predictions.values()])
        columns = {
            "tx": [survey.stations[number].name for number in survey.source],
            **dict(zip(names, numbers.round(2).T.tolist(), strict=True)),
            "at_noise_floor": survey.censored.astype(int).tolist(),
            "fitted_dbm": self._fitted_dbm.round(2).tolist(),
            **({"device": survey.received_by} if survey.devices else {}),
        }
        write_table(path, list(columns), zip(*columns.values(), strict=True))

    def _draw_scatter_plots(self) -> bytes:
        survey = self._survey
        limits = (survey.level_dbm.min() - 15, survey.level_dbm.max() + 5)
        with figure(11, 4.2) as drawn:
            for axes, (method, predicted) in zip(
                drawn.subplots(1, 3, sharey=True), self._predictions.items(), strict=True
            ):
                for rows, colour, label in (
                    (~survey.censored, DISTINCT[0], "readings"),
                    (survey.censored, DISTINCT[1], "at the noise floor"),
                ):
                    if rows.any():
                        axes.plot(
                            np.maximum(predicted[rows], limits[0]),
                            survey.level_dbm[rows],
                            ".",
                            ms=3,
                            color=colour,
                            label=label,
                        )
                axes.plot(limits, limits, color="black", linewidth=0.8)
                title = f"{method.capitalize()}: spread {self._spread_db(method):.1f} dB"
                axes.set(xlim=limits, ylim=limits, aspect="equal", title=title, xlabel="Predicted when left out (dBm)")
            drawn.axes[0].set_ylabel("Measured RSRP (dBm)" if survey.is_rsrp else "Measured (dBm)")
            drawn.axes[0].legend(loc="upper left", markerscale=3)
            return encode_png(render(drawn))

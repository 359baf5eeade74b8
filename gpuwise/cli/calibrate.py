"""calibrate: fit a model's materials to a survey."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import gpuwise
from gpuwise.cli import options as o
from gpuwise.cli import terminal

if TYPE_CHECKING:
    from gpuwise.calibration.findings import Calibration


@o.add_flags("frequency", "bandwidth", "subcarrier_spacing", "antenna", *o.SCENE_FLAGS, *o.TRACING_FLAGS)
def calibrate(
    source: o.Source,
    survey: Annotated[Path, Argument(metavar="SURVEY.csv", help="Columns: tx, tx_x, tx_y, tx_z, x, y, z, level_dbm.")],
    noise_floor_dbm: Annotated[
        float | None,
        Option(
            "--noise-floor",
            metavar="DBM",
            help="Readings this low, and rows that say 'not heard', mean 'no stronger'. Default: detected.",
        ),
    ] = None,
    count_missing: Annotated[
        bool, Option("--count-missing", help="A transmitter with no row at a surveyed point wasn't heard there.")
    ] = False,
    out: o.Out = o.DEFAULT_OUT,
    **settings: Any,
) -> None:
    """Compare a model with measured levels, and fit its materials."""
    from gpuwise.calibration.findings import CALIBRATION_FILES
    from gpuwise.core.outputs import OutputFolder
    from gpuwise.study.request.sources import read_request

    plan = read_request(source, settings, is_search=False).plan
    OutputFolder(out, [survey, *source, *plan.named_files()]).check(CALIBRATION_FILES)
    with terminal.progress("Fitting") as progress:
        found = gpuwise.calibrate(
            source, survey, noise_floor_dbm=noise_floor_dbm, count_missing=count_missing, progress=progress, **settings
        )
    _show_errors(found)
    _show_materials(found)
    _show_surroundings(found)
    _show_offsets(found)
    found.save(out)
    terminal.say(f"Wrote {out / 'materials.toml'} for --materials, with calibration.json, .csv and .png beside it")


def _show_errors(found: "Calibration") -> None:
    rows = [
        [each.links, each.count, each.method, f"{each.bias_db:+z.1f} dB", f"{each.spread_db:.1f} dB"]
        for each in found.errors
    ]
    terminal.say("Measured less predicted, on points left out of each fit:")
    terminal.table(["Links", "Count", "Prediction", "Bias", "Spread"], rows)
    terminal.say(f"{found.verdict}\n")


def _show_materials(found: "Calibration") -> None:
    rows = [
        [
            each.name,
            f"{each.thickness:.3f} m",
            f"{each.loss_before_db:.1f} dB",
            f"{each.loss_db:.1f} dB",
            f"+/- {each.uncertainty_db:.1f} dB" if each.determined else "the survey can't tell; left as it was",
        ]
        for each in found.materials
    ]
    terminal.table(["Material", "Thickness", "Loss before", "Loss after", ""], rows)
    terminal.say()


def _show_surroundings(found: "Calibration") -> None:
    from gpuwise.radio.clutter import Clutter

    materials = found.materials_table["materials"]
    if shares := [f"{name} {each['scattering']:.1%}" for name, each in materials.items() if "scattering" in each]:
        terminal.say(f"Scattering share: {', '.join(shares)}")
    if clutter := found.materials_table.get("clutter"):
        terminal.say(f"Clutter: {Clutter(**clutter).describe()}.")


def _show_offsets(found: "Calibration") -> None:
    if found.rsrp_offset_db is not None:
        terminal.say(
            f"The levels are RSRP. The offsets are the whole carrier's power, which is {found.rsrp_offset_db:.1f} dB "
            "more. --bandwidth and --subcarrier-spacing set that."
        )
    offsets = ", ".join(f"{name} {value:.1f} dBm" for name, value in found.offsets_dbm.items())
    terminal.say(f"Offsets (power, cables and gains): {offsets}")
    if devices := ", ".join(f"{name} {value:+z.1f} dB" for name, value in found.device_offsets_db.items()):
        terminal.say(f"Each device reads this much over their average: {devices}")

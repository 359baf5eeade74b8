"""The flags that several commands share. Each parameter bears the name of the plan's key that it sets."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gpuwise.core.errors import InputError

DEFAULT_OUT = Path("gpuwise-out")

Models = Annotated[list[Path], Argument(metavar="MODEL...", help="The model's file or files.")]
Source = Annotated[
    list[Path], Argument(metavar="MODEL...", help="The model's files, a plan (.toml), or a result's folder.")
]
Out = Annotated[Path, Option(metavar="DIR", help="Where the files go.")]

Units = Annotated[str | None, Option(metavar="U", help="m, cm, mm, in or ft, if the model is misread.")]
Up = Annotated[str | None, Option(metavar="AXIS", help="x, y or z, if the model is misread.")]
Materials = Annotated[Path | None, Option(metavar="FILE", help="A materials file (.toml).")]
Outdoor = Annotated[bool | None, Option("--outdoor/--indoor", help="The kind of model, if it is misread.")]
Elevation = Annotated[Path | None, Option(metavar="FILE", help="The ground under a map: GeoTIFF or ESRI ASCII grid.")]
Page = Annotated[int | None, Option(metavar="N", help="The page of a PDF or TIFF to read, from 1.")]
Scale = Annotated[
    str | None,
    Option(metavar="M", help="Metres in a drawing's pixel or point, or two points and their distance: X,Y,X,Y,M."),
]
Region = Annotated[str | None, Option(metavar="X0,Y0,X1,Y1", help="The part of a drawing to read, in metres.")]
StoreyHeight = Annotated[float | None, Option(metavar="M", help="From a drawing's floor to its ceiling. Default: 3.")]

Frequency = Annotated[str | None, Option(metavar="F", help="With its unit. Default: 5.2GHz, outdoors 3.5GHz.")]
Power = Annotated[float | None, Option("--power", metavar="DBM", help="Of each station. Default: 20, outdoors 43.")]
Antenna = Annotated[
    str | None, Option(metavar="NAME", help="isotropic (default), dipole, sector, ceiling or an MSI file.")
]
MaxReflections = Annotated[int | None, Option(metavar="N", help="Default: 4.")]
Diffraction = Annotated[bool | None, Option("--diffraction/--no-diffraction", help="Default: only outdoors.")]
Scattering = Annotated[bool | None, Option("--scattering/--no-scattering", help="Diffuse. Default: only outdoors.")]
Accuracy = Annotated[str | None, Option(metavar="LEVEL", help="low, normal (default), high or highest.")]
Backend = Annotated[str | None, Option(metavar="B", help="auto (default), cuda, cpu or numpy.")]

Threshold = Annotated[
    float | None,
    Option("--threshold", metavar="DBM", help="The carrier power that counts as covered. Default: -67, outdoors -95."),
]
Rsrp = Annotated[float | None, Option("--rsrp", metavar="DBM", help="The threshold as RSRP, in place of --threshold.")]
Bandwidth = Annotated[str | None, Option(metavar="F", help="Of a channel. Default: 20MHz.")]
SubcarrierSpacing = Annotated[str | None, Option(metavar="F", help="For RSRP. Default: 15kHz under 3 GHz, then 30kHz.")]
Secondary = Annotated[float | None, Option("--secondary", metavar="DBM", help="A second station must reach this too.")]
MinSinr = Annotated[float | None, Option("--min-sinr", metavar="DB", help="The SINR must reach this too.")]
ClientPower = Annotated[
    float | None, Option("--client-power", metavar="DBM", help="A client of this power must be heard too.")
]
Margin = Annotated[float | None, Option("--margin", metavar="DB", help="By which every level must be passed.")]
Spacing = Annotated[float | None, Option(metavar="M", help="Between receivers. Default: 1, outdoors by the size.")]
ReceiverHeight = Annotated[float | None, Option(metavar="M", help="Above the floor. Default: 1.2, outdoors 1.5.")]
Floor = Annotated[str | None, Option(metavar="NAME_OR_INDEX", help="Only this floor; 0 is the lowest.")]
EntryLoss = Annotated[
    float | None, Option("--entry-loss", metavar="DB", help="Outdoors: cover the buildings' insides too, at this loss.")
]
Points = Annotated[Path | None, Option(metavar="FILE", help="A CSV file of receivers (x, y, z), in place of the grid.")]
Objective = Annotated[str | None, Option(metavar="NAME", help="coverage (default), backup or sinr.")]


def point(text: str, flag: str) -> tuple[float, float, float]:
    try:
        values = [float(word) for word in text.strip("()[] ").split(",")]
    except ValueError:
        values = []
    if len(values) != 3 or not all(map(math.isfinite, values)):
        raise InputError(f"{flag} is '{text}'. Give three finite numbers in metres, such as: {flag} 14.3,7.2,2.5")
    return values[0], values[1], values[2]


def settings(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """A command's arguments that are a plan's keys: all but `others`, the source and the folder."""
    return {key: value for key, value in arguments.items() if key not in ("source", "out", *others)}

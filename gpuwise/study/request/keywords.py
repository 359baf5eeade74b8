"""A plan's keys as people give them: each with its type as a keyword in Python, and its flag and help text.

The commands' flags and the plan that `gpuwise init` writes are made from these. `Plan` has each key's default and
checks its value, and a test holds the two to the same keys. They are apart because mypy checks keywords only against
a `TypedDict`, and because --help mustn't wait for NumPy and the rest that `Plan` imports.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from gpuwise.core.files import PathLike

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.typing import ArrayLike

    from gpuwise.radio.station import Station
else:
    ndarray = ArrayLike = Station = Any

Table = Mapping[str, Any]
# Positions, `Station`s, or tables with a plan's keys for a station.
Stations = Station | Sequence[Station | Table | ArrayLike] | ndarray


@dataclass(frozen=True)
class Flag:
    """A key's flag. `metavar` stands for its value in --help, and a switch has none.

    `default` is in words. A key with an `example` is offered in a new plan, as a comment. `name` is for a flag that
    isn't named after its key.
    """

    metavar: str | None
    help: str = ""
    _: KW_ONLY
    default: str = ""
    example: object = None
    name: str = ""


class SceneKeywords(TypedDict, total=False):
    """The model, and how to read it."""

    model: PathLike | Sequence[PathLike] | None
    units: Annotated[str | None, Flag("U", "m, cm, mm, in or ft, if the model is misread.")]
    up: Annotated[str | None, Flag("AXIS", "x, y or z, if the model is misread.")]
    materials: Annotated[PathLike | Table | None, Flag("FILE", "A materials file (.toml).")]
    walls: Annotated[
        Literal["masonry", "light", "concrete"] | None,
        Flag("KIND", "What unnamed walls are: masonry (default), light or concrete.", example="light"),
    ]
    outdoor: Annotated[bool | None, Flag(None, "The kind of model, if it is misread.", name="--outdoor/--indoor")]
    floors: Sequence[Table] | None
    elevation: Annotated[PathLike | None, Flag("FILE", "The ground under a map: GeoTIFF or ESRI ASCII grid.")]
    page: Annotated[int | None, Flag("N", "The page of a PDF or TIFF to read, from 1.")]
    scale: Annotated[
        float | str | Sequence[Any] | None,
        Flag("M", "Metres in a drawing's pixel or point, or two points and their distance: X,Y,X,Y,M."),
    ]
    region: Annotated[Sequence[float] | str | None, Flag("X0,Y0,X1,Y1", "The part of a drawing to read, in metres.")]
    storey_height: Annotated[float | None, Flag("M", "From a drawing's floor to its ceiling.", default="3")]
    storeys: Sequence[Table] | None


class TracingKeywords(TypedDict, total=False):
    """Which paths are traced, and on what."""

    max_reflections: Annotated[int | None, Flag("N", default="4")]
    diffraction: Annotated[bool | None, Flag(None, default="only outdoors")]
    scattering: Annotated[bool | None, Flag(None, "Diffuse.", default="only outdoors")]
    furnished: Annotated[bool | None, Flag(None, "Indoors: add clutter and a diffuse tail.", default="on")]
    accuracy: Annotated[
        Literal["low", "normal", "high", "highest"] | None, Flag("LEVEL", "low, normal (default), high or highest.")
    ]
    backend: Annotated[Literal["auto", "cuda", "cpu", "numpy"] | None, Flag("B", "auto (default), cuda, cpu or numpy.")]


class CoverageKeywords(TypedDict, total=False):
    """The radios, the receivers, and what they demand."""

    points: Annotated[
        ArrayLike | PathLike | None, Flag("FILE", "A CSV file of receivers (x, y, z), in place of the grid.")
    ]
    frequency: Annotated[
        float | str | None, Flag("F", "The carrier's frequency, with its unit.", default="5.2GHz, outdoors 3.5GHz")
    ]
    power_dbm: Annotated[float | None, Flag("DBM", "Each station's power.", default="20, outdoors 43")]
    antenna: Annotated[PathLike | None, Flag("NAME", "isotropic (default), dipole, sector, ceiling or a pattern file.")]
    threshold_dbm: Annotated[
        float | None, Flag("DBM", "The carrier power that counts as covered.", default="-67, outdoors -95")
    ]
    rsrp_dbm: Annotated[float | None, Flag("DBM", "The RSRP that counts as covered, in place of a threshold.")]
    bandwidth: Annotated[float | str | None, Flag("F", "Of a channel.", default="20MHz")]
    subcarrier_spacing: Annotated[
        float | str | None, Flag("F", "For RSRP. LTE has 15kHz.", default="15kHz under 3 GHz, then 30kHz")
    ]
    bands: Sequence[Table] | None
    channels: int | Sequence[int] | Literal["usual"] | None
    noise_figure_db: float | None
    existing: Stations | Literal["project"] | None

    secondary_dbm: Annotated[float | None, Flag("DBM", "A second station must reach this too.")]
    min_sinr_db: Annotated[float | None, Flag("DB", "The SINR must reach this too.", example=15)]
    client_power_dbm: Annotated[float | None, Flag("DBM", "A client of this power must be heard too.")]
    uplink_dbm: float | None
    margin_db: Annotated[float | None, Flag("DB", "By which every level must be passed.", example=3)]
    max_clients: int | None
    zones: Sequence[Table] | None
    objective: Annotated[
        Literal["coverage", "backup", "sinr"] | Callable[[ndarray], float] | None,
        Flag("NAME", "coverage (default), backup or sinr."),
    ]
    sinr_threshold_db: float | None
    target: float | str | None
    prediction_error_db: float | None

    spacing: Annotated[float | None, Flag("M", "Metres between receivers.", default="1, outdoors by the size")]
    receiver_height: Annotated[float | None, Flag("M", "Above the floor.", default="1.2, outdoors 1.5")]
    floor: Annotated[int | str | None, Flag("NAME_OR_INDEX", "Only this floor; 0 is the lowest.")]
    entry_loss_db: Annotated[float | None, Flag("DB", "Outdoors: cover the buildings' insides too, at this loss.")]


class SearchKeywords(TypedDict, total=False):
    """Where new stations may go, and how they are searched for."""

    types: Sequence[Table] | None
    max_stations: int | None
    height: Annotated[float | None, Flag("M", "Above the floor or roof. Default indoors: on the ceiling.")]
    mount: Annotated[
        Literal["roof", "mast", "ceiling", "wall"] | None,
        Flag("KIND", "ceiling (default) or wall; outdoors, roof (default) or mast."),
    ]
    sites: Annotated[PathLike | None, Flag("FILE", "A CSV file of the only sites permitted.", example="sites.csv")]
    min_separation: Annotated[float | None, Flag("M", "The least distance between stations.", example=5.0)]
    method: Annotated[Literal["global", "nelder-mead"] | None, Flag("NAME", "global (default) or nelder-mead.")]
    seed: Annotated[int | None, Flag("N", default="0")]
    max_evaluations: Annotated[int | None, Flag("N", "The search's budget.")]
    time_limit: Annotated[float | None, Flag("S", "Keep the best plan after this many seconds.", example=60)]
    starts: int | None
    restarts: int | None
    bound: Annotated[
        bool | None, Flag(None, "Prove the best score that any choice on a lattice of sites can have.", name="--bound")
    ]


class SurveyKeywords(TypedDict, total=False):
    """What corrects a prediction."""

    survey: Annotated[PathLike | None, Flag("FILE", "A CSV file of measured levels, which correct the maps.")]


class Settings(SceneKeywords, TracingKeywords, CoverageKeywords, SearchKeywords, SurveyKeywords):
    """The keywords of `predict` and `optimize`. None leaves a key to the plan."""


class CalibrationSettings(SceneKeywords, TracingKeywords, CoverageKeywords, SearchKeywords, total=False):
    """The keywords of `calibrate`. A survey's transmitters may be the plan's stations, by name."""

    stations: Stations | None


def flags_of(*groups: type) -> dict[str, Flag]:
    """The flags of some of the classes above, by key."""
    hints = {key: hint for group in groups for key, hint in group.__annotations__.items()}
    return {key: hint.__metadata__[0] for key, hint in hints.items() if hasattr(hint, "__metadata__")}

"""The keywords of `predict`, `optimize` and `calibrate`, as types. A test holds them to the plan's keys."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.core.files import PathLike
from gpuwise.radio.station import Station

Table = Mapping[str, Any]
# Positions, `Station`s, or tables with a plan's keys for a station.
Stations = Station | Sequence[Station | Table | ArrayLike] | np.ndarray


class Settings(TypedDict, total=False):
    """Each is the plan's key of that name, and None leaves it to the plan."""

    model: PathLike | Sequence[PathLike] | None
    units: str | None
    up: str | None
    materials: PathLike | Table | None
    outdoor: bool | None
    floors: Sequence[Table] | None
    elevation: PathLike | None
    page: int | None
    scale: float | str | Sequence[Any] | None
    region: Sequence[float] | str | None
    storey_height: float | None
    storeys: Sequence[Table] | None

    frequency: float | str | None
    power_dbm: float | None
    antenna: PathLike | None
    threshold_dbm: float | None
    rsrp_dbm: float | None
    subcarrier_spacing: float | str | None
    bands: Sequence[Table] | None
    max_reflections: int | None
    diffraction: bool | None
    scattering: bool | None
    accuracy: Literal["low", "normal", "high", "highest"] | None
    backend: Literal["auto", "cuda", "cpu", "numpy"] | None

    spacing: float | None
    receiver_height: float | None
    floor: int | str | None
    entry_loss_db: float | None
    points: ArrayLike | PathLike | None

    existing: Stations | Literal["project"] | None
    target: float | str | None
    types: Sequence[Table] | None
    max_stations: int | None
    height: float | None
    mount: Literal["roof", "mast", "ceiling", "wall"] | None
    sites: PathLike | None

    objective: Literal["coverage", "backup", "sinr"] | Callable[[np.ndarray], float] | None
    sinr_threshold_db: float | None
    secondary_dbm: float | None
    min_sinr_db: float | None
    client_power_dbm: float | None
    uplink_dbm: float | None
    margin_db: float | None
    max_clients: int | None
    channels: int | Sequence[int] | Literal["usual"] | None
    bandwidth: float | str | None
    noise_figure_db: float | None
    zones: Sequence[Table] | None
    min_separation: float | None

    method: Literal["global", "nelder-mead"] | None
    seed: int | None
    max_evaluations: int | None
    time_limit: float | None
    starts: int | None
    restarts: int | None
    bound: bool | None
    prediction_error_db: float | None


class CalibrationSettings(Settings, total=False):
    """A survey's transmitters may be the plan's stations, by name."""

    stations: Stations | None

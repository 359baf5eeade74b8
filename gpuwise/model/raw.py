"""What a reader finds in a file, before units, axes and materials are settled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.core.errors import InputError
from gpuwise.geometry.georeference import Georeference
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NO_AREA, merged
from gpuwise.geometry.terrain import Terrain
from gpuwise.geometry.vectors import area_vectors
from gpuwise.model.parts import Part
from gpuwise.radio.materials import Material

MAX_TRIANGLES = 10_000_000
MAX_NESTING = 200

# Whether the user's materials file asks for an object that goes by these names.
NameTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Mesh:
    """One object's (N, 3, 3) triangles in one material.

    `kind` is an IFC type. `layers` are (name, metres) along `layer_axis`. A `sheet` is never part of a solid, and has
    its material's thickness unless `thickness` gives one. `constants` is a material that the file defines itself.
    `inside` is the space within a map's building. A thickness that `is_measured` on a drawing stays when a pattern
    changes the material, as a solid's does. A mesh of a `Building` brings its `part`, which is settled already.
    """

    triangles: np.ndarray
    name: str = ""
    material: str = ""
    kind: str = ""
    transparent: bool = False
    layers: tuple[tuple[str, float], ...] = ()
    layer_axis: tuple[float, float, float] = (0.0, 0.0, 0.0)
    sheet: bool = False
    thickness: float | None = None
    constants: Material | None = None
    inside: tuple[Prism, ...] = ()
    is_measured: bool = False
    part: Part | None = None


class Space(NamedTuple):
    """A room as the architect drew it, with its long name first."""

    names: tuple[str, ...]
    prism: Prism


class Absorber(NamedTuple):
    """A project's attenuation area: a prism that is filled with a material, and has no faces."""

    material: Material
    prism: Prism


class Block(NamedTuple):
    """A prism that is solid all through, such as a rack on a floor plan. It holds no receivers or stations."""

    part: Part
    prism: Prism


@dataclass(frozen=True)
class Wood:
    """A map's trees, `height` metres over the ground. `tag` is what marks them, such as "natural=tree"."""

    name: str
    tag: str
    outline: shapely.Geometry
    height: float


@dataclass
class RawModel:
    """All that a reader found.

    `scale` (metres a unit) and `up` are what the file declares. A `trusted` format's unit isn't checked. `is_map` marks
    footprints on their ground, which is level unless it has a `terrain`. `notes` say what was done. `warnings` say what
    was dropped or may be wrong, each with its remedy.
    """

    meshes: list[Mesh]
    scale: float | None = None
    up: str | None = None
    trusted: bool = False
    storeys: list[tuple[str, float]] = field(default_factory=list)
    spaces: list[Space] = field(default_factory=list)
    georeference: Georeference | None = None
    is_map: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)
    woods: list[Wood] = field(default_factory=list)
    terrain: Terrain | None = None
    absorbers: list[Absorber] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)


def prism_around(triangles: np.ndarray) -> Prism:
    """The least prism that holds (N, 3, 3) triangles."""
    outline = merged(shapely.polygons(triangles[np.abs(area_vectors(triangles)[:, 2]) > NO_AREA, :, :2]))
    return Prism(outline, float(triangles[..., 2].min()), float(triangles[..., 2].max()))


def check_size(path: Path, triangles: float) -> None:
    if triangles > MAX_TRIANGLES:
        raise InputError(
            f"{path}: over the limit of {MAX_TRIANGLES:,} triangles, with instances counted. "
            "Export it without furniture and fittings, or a part of it."
        )


def check_nesting(path: Path, depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(
            f"{path}: nodes nest more than {MAX_NESTING} deep, or in a loop. Flatten the model and export it again."
        )


def transform_points(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Points moved by a 4 x 4 matrix."""
    matrix = np.asarray(matrix, dtype=float)
    return points @ matrix[:3, :3].T + matrix[:3, 3]

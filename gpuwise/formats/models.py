"""Reading a 3D model or a map with the reader for its suffix, and refusing a damaged file with one message."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gpuwise.core.errors import GpuwiseError, InputError
from gpuwise.core.files import check_file
from gpuwise.formats.suffixes import DRAWING_READERS, MODEL_READERS, import_reader
from gpuwise.model.raw import NameTest, RawModel, check_size

# No unit makes a real coordinate this large: it stands for infinity.
_LARGEST_COORDINATE = 1e12
_SIGNATURES = {b"glTF": ".glb", b"ply": ".ply", b"ISO-10303": ".ifc", b"solid ": ".stl", b"PK\x03\x04": ".zip"}
# How NumPy says that a row has too few numbers or too many.
_MISSHAPEN_ARRAY = re.compile("cannot reshape|setting an array element|could not (be )?broadcast")
_LONGEST_CAUSE = 150
_ZIPPED = (".3mf", ".ifczip")
_ROOTS = {b"<COLLADA": ".dae", b"<osm": ".osm", b"<html": ".html", b"git-lfs.github.com": "Git LFS pointer"}


def read_model(path: Path, asked_for: NameTest | None = None, elevation: Path | None = None) -> RawModel:
    """Read a file, and refuse it if it has no faces, too many, or a vertex at infinity.

    `asked_for` brings back elements that the IFC reader would leave unmeshed. `elevation` is for a map.
    """
    check_file(path)
    suffix = path.suffix.lower()
    if suffix not in MODEL_READERS:
        known = ", ".join(MODEL_READERS | DRAWING_READERS)
        raise InputError(f"{path}: '{suffix}' files aren't read. Export the model as one of: {known}.")
    # A vertex at infinity is refused below, by its mesh's name.
    with refusing_damage(path), np.errstate(invalid="ignore", over="ignore"):
        reader = import_reader(MODEL_READERS[suffix])
        extras: dict[str, list[object]] = {
            "ifc.reader": [asked_for],
            "maps.osm": [elevation],
            "maps.geojson": [elevation],
        }
        model: RawModel = reader.read(path, *extras.get(MODEL_READERS[suffix], []))
        points = sum(mesh.triangles.size for mesh in model.meshes)
        if points == 0 and model.warnings:
            raise InputError(" ".join([*model.warnings, "No faces are left."]))
        if points == 0:
            raise ValueError("it holds no faces")
    check_size(path, points // 9)
    for mesh in model.meshes:
        if not (np.abs(mesh.triangles) < _LARGEST_COORDINATE).all():
            raise InputError(
                f"{path}: a vertex of '{mesh.name or mesh.material}' is NaN or infinite. Repair it and export again."
            )
    return model


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one message."""
    suffix = path.suffix.lower()
    try:
        yield
    except GpuwiseError:
        raise
    except Exception as error:  # The parsers that we call raise anything at all on a damaged file.
        raise InputError(f"{path}: can't be read as {suffix} ({_cause(error)}). {_remedy(path, suffix)}") from error


def _cause(error: Exception) -> str:
    """What a parser found wrong. Where it only stumbled, its words are Python's and would tell a user nothing."""
    text = (str(error).strip().splitlines() or [type(error).__name__])[0]
    if type(error) in (AttributeError, KeyError, IndexError, TypeError) or _MISSHAPEN_ARRAY.search(text):
        return "some of its data is missing, or doesn't fit the rest"
    return textwrap.shorten(text, _LONGEST_CAUSE, placeholder=" ...")


def _remedy(path: Path, suffix: str) -> str:
    """Say what to do about a file that can't be read. Its first bytes may show that it only has the wrong suffix."""
    with path.open("rb") as file:
        head = file.read(600)
    found = [kind for start, kind in _SIGNATURES.items() if head.startswith(start)]
    found += [kind for root, kind in _ROOTS.items() if root in head]
    if found and found[0] != (".zip" if suffix in _ZIPPED else suffix):
        return f"It looks like a {found[0]} file: " + (
            "rename it." if found[0] in MODEL_READERS else "get the model itself."
        )
    return "It may be cut short or damaged: export it again."

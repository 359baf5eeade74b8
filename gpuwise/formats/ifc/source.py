"""From an .ifc or .ifczip file to IfcOpenShell's entities."""

import re
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from gpuwise.core.errors import InputError, import_extra

# Parsing takes several times a file's size in memory, and a small archive can unpack to any size.
MAX_UNPACKED_BYTES = 1_000_000_000
_CLOSING_LINE = b"END-ISO-10303-21"
# A string, a comment, an entity whose schema calls for `*` (a derived value), or a `*` anywhere else.
_TOKENS = re.compile(
    rb"'[^']*'|/\*.*?\*/"
    rb"|IFC(?:SIUNIT|ORIENTEDEDGE|MIRROREDPROFILEDEF|GEOMETRICREPRESENTATIONSUBCONTEXT)\s*\((?:'[^']*'|[^;'])*+;"
    rb"|\*",
    re.DOTALL,
)


def open_file(path: Path) -> Any:
    """Parse a model, from a copy in which the exporters' usual slips are mended."""
    ifcopenshell = import_extra("ifcopenshell", "ifc", f"{path}: reading IFC")
    text = _unpack(path) if path.suffix.lower() == ".ifczip" else path.read_bytes()
    if _CLOSING_LINE not in text[-1000:]:
        raise ValueError("its closing line is missing")
    with tempfile.TemporaryDirectory(prefix="gpuwise-") as folder:
        copy = Path(folder, "model.ifc")
        copy.write_bytes(_TOKENS.sub(_mended, text))
        return ifcopenshell.open(str(copy))


def _unpack(path: Path) -> bytes:
    """The archive's one model. Its name inside the archive is never used as a path."""
    with zipfile.ZipFile(path) as archive:
        models = [member for member in archive.infolist() if _is_model(member.filename)]
        if not models:
            raise InputError(f"{path}: there is no .ifc file in this archive. Export the model as .ifc, not ifcXML.")
        if len(models) > 1:
            raise InputError(f"{path}: this archive holds {len(models)} .ifc files. Unzip it, and name those to use.")
        (member,) = models
        if member.flag_bits & 1:
            raise InputError(f"{path}: this archive has a password. Unzip it, and name the .ifc file.")
        if member.file_size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Export it without furniture and services, or a part of it."
            )
        with archive.open(member) as stream:
            return stream.read(member.file_size)  # No more than it declares, whatever it holds.


def _is_model(name: str) -> bool:
    """Whether a member is an IFC file, and not the twin of one in which macOS keeps its attributes."""
    member = PurePosixPath(name)
    return member.suffix.lower() == ".ifc" and not member.name.startswith("._")


def _mended(match: re.Match[bytes]) -> bytes:
    """A token as the standard has it. Some exporters write `*` for an empty field, or leave letters unescaped."""
    token = match[0]
    if token == b"*":
        return b"$"
    if token.isascii():
        return token
    try:
        text = token.decode()
    except UnicodeDecodeError:
        text = token.decode("cp1252", errors="replace")
    return re.sub(r"[^\x00-\x7f]+", _escaped, text).encode()


def _escaped(letters: re.Match[str]) -> str:
    return "\\X2\\" + letters[0].encode("utf-16-be").hex().upper() + "\\X0\\"

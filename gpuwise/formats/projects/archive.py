"""A project's zip. Members are read into memory by name, within limits, and none is ever written out."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpuwise.core.errors import InputError
from gpuwise.formats.projects.json_objects import REMEDY, JsonObject

_MIB = 2**20
# Unpacked. Surveys and photographs, which aren't read, can be most of a project.
MOST_BYTES = 2048 * _MIB
# Of all the JSON that is read. It takes up to 25 times its size in memory.
MOST_JSON_BYTES = 64 * _MIB
MOST_PICTURE_BYTES = 128 * _MIB
MOST_MEMBERS = 50_000
# Python unpacks the other methods without regard to a member's stated size.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 0x1


def over_limit(path: Path, what: str, limit: int) -> InputError:
    return InputError(
        f"{path}: {what} is over the limit of {limit // _MIB:,} MiB unpacked. "
        "Save a copy with fewer floors, smaller pictures and no surveys."
    )


class Archive:
    """An open zip, whose members are read as JSON documents or as pictures."""

    def __init__(self, path: Path, opened: zipfile.ZipFile) -> None:
        self.path = path
        self._zip = opened
        self._json_bytes = 0
        members = opened.infolist()
        if len(members) > MOST_MEMBERS:
            raise InputError(f"{path}: it is over the limit of {MOST_MEMBERS:,} files. Save a copy without surveys.")
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise over_limit(path, "it", MOST_BYTES)
        # macOS adds a shadow of each file, and some Windows programs part folders with a backslash.
        self._members = {
            member.filename.replace("\\", "/"): member
            for member in members
            if not member.is_dir() and not member.filename.startswith("__MACOSX/")
        }

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def size(self, name: str) -> int:
        return self._members[name].file_size

    def document(self, name: str) -> JsonObject:
        self._json_bytes += self.size(name)
        if self._json_bytes > MOST_JSON_BYTES:
            raise over_limit(self.path, f"its JSON, with {name},", MOST_JSON_BYTES)
        return JsonObject.parse(self.path, name, self._read(name))

    def picture(self, name: str) -> bytes:
        if self.size(name) > MOST_PICTURE_BYTES:
            raise over_limit(self.path, f"the picture {name}", MOST_PICTURE_BYTES)
        return self._read(name)

    def _read(self, name: str) -> bytes:
        member = self._members[name]
        if member.flag_bits & _ENCRYPTED or member.compress_type not in _METHODS:
            raise InputError(f"{self.path}: {name} has a password, or is packed in an unusual way. {REMEDY}")
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size + 1)  # A member that understates its size fails its checksum.
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise InputError(f"{self.path}: {name} is damaged ({error}). {REMEDY}") from error


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    try:
        opened = zipfile.ZipFile(path)
    except zipfile.BadZipFile as error:
        raise InputError(f"{path}: it isn't a zip archive, or it is cut short. {REMEDY}") from error
    with opened:
        yield Archive(path, opened)

"""Reading the files that people save, and writing ours so that none is ever half there."""

import codecs
import hashlib
import logging
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from gpuwise.core.errors import InputError

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]

# Small files that came with a batch job, for a worker that shares no file system with its client.
shipped: ContextVar[Mapping[Path, bytes]] = ContextVar("shipped")

MAX_FILE_BYTES = 2 * 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def absolute(path: Path) -> Path:
    """A path from the root, without ".." but with its links: the files that a model names lie beside the link."""
    return Path(os.path.normpath(path.absolute()))


def check_file(path: Path) -> None:
    """Refuse a path that isn't a readable file of a usable size."""
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path}: this is a folder or a device. Give the path of a file.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror}). Check its name and permissions.") from error
    if size == 0:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: {size / 2**30:.1f} GiB is over the limit of 2 GiB. Export a part of it.")


def read_text(path: Path) -> str:
    """A text file's contents in whichever usual encoding it was saved, with plain line ends."""
    data = shipped.get({}).get(path)
    if data is None:
        check_file(path)
        data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    head = data[:400]
    if encoding == "utf-8-sig" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig" or b"\0" in data:
            raise InputError(f"{path}: this is not a text file, or it is cut short. Save it as UTF-8.") from error
        log.warning("%s is not UTF-8; reading it as Windows-1252. If names look wrong, save it as UTF-8.", path)
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def digest(path: Path) -> str:
    """The SHA-256 of a file's contents."""
    if path in shipped.get({}):
        return hashlib.sha256(shipped.get()[path]).hexdigest()
    check_file(path)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_folder(path: Path) -> None:
    """Refuse, before a long run, an output folder that couldn't be written. Nothing is created."""
    nearest = next(each for each in (path.absolute(), *path.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: {nearest} is not a folder that can be written to. Choose another --out.")


def make_folder(path: Path) -> None:
    """Create an output folder, or say why nothing can be written there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: can't be used as a folder ({error.strerror}). Choose another --out.") from error


@contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on disk."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: can't be written ({error.strerror}). Free some space or choose another place, and run again."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: Path, content: str | bytes) -> None:
    """Write a file atomically; text goes out as UTF-8."""
    with atomic_writer(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def installed_file(name: str) -> Path:
    """A file that the build adds to the package. In an editable install it lies apart from the sources."""
    beside = Path(__file__).parents[1] / name
    if not beside.exists():
        from importlib import metadata

        for distribution in metadata.distributions(name="gpuwise"):
            return Path(str(distribution.locate_file(f"gpuwise/{name}")))
    return beside

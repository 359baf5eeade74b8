"""The one writer of an output folder. It knows which files are its own, and replaces them as a set."""

import hashlib
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike, check_folder, make_folder, write_file
from gpuwise.core.schema import FORMAT

# The digests of the files that people open and may edit, as they were written.
LIST_FILE = ".gpuwise-files.json"
_DRAFTS = ".gpuwise-draft-"
# A folder of drafts that is this many seconds old was left by a run that was killed.
_ABANDONED = 3600
# A file's signature lies within this many bytes of its start.
_HEAD = 4096
# Our own pictures name gpuwise. Those of release 1.0 name Matplotlib, and have 130 dots an inch.
PICTURE = rb"(?s)\x89PNG.*(Software\x00gpuwise|Software\x00Matplotlib.*pHYs\x00\x00\x13\xfe)"
DXF = rb"999\ngpuwise\n"


@dataclass(frozen=True)
class OutputSet:
    """Files that belong together: for each pattern of names, the pattern that the start of such a file fits.

    A set with a `companion` holds files that people edit. Their digests are listed, and one that has been changed
    is the user's. Where there is no list, as in an earlier release's folder, they count as ours only beside a file
    that `companion`, a glob, matches.
    """

    signatures: Mapping[str, bytes]
    companion: str = ""

    def signature_of(self, name: str) -> bytes | None:
        return next((found for pattern, found in self.signatures.items() if re.fullmatch(pattern, name)), None)


class OutputFolder:
    """A folder that a run writes to. Its `inputs` are never replaced or deleted, even if gpuwise wrote them."""

    def __init__(self, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
        self.path = Path(path)
        self._inputs = [Path(each) for each in inputs]

    def check(self, *sets: OutputSet) -> None:
        """Refuse, before a long run, a folder in which these sets couldn't be written. Nothing is created."""
        check_folder(self.path)
        for files in sets:
            self.refuse_others(files, self._present(files))

    @contextmanager
    def replacing(self, files: OutputSet, *outdated: OutputSet) -> Iterator[Path]:
        """Yield a folder for drafts. At the end they replace our earlier files of this set and of the outdated."""
        make_folder(self.path)
        with self._drafts() as drafts:
            yield drafts
            names = [
                file.name
                for pattern in files.signatures
                for file in sorted(drafts.iterdir())
                if re.fullmatch(pattern, file.name)
            ]
            self.refuse_others(files, names)
            old = [name for each in (*outdated, files) for name in self._ours(each)]
            digests = {name: _digest(drafts / name) for name in names} if files.companion else {}
            self._swap(drafts, names, old, digests)

    def write(self, files: OutputSet, contents: Mapping[str, str | bytes]) -> None:
        """Replace our earlier files of a set with these, by name."""
        with self.replacing(files) as drafts:
            for name, content in contents.items():
                write_file(drafts / name, content)

    def _swap(self, drafts: Path, new: list[str], old: list[str], digests: Mapping[str, str]) -> None:
        """Put the new files in place of the old. All the old go first, so that two runs never mix if this is cut off.

        The first new file takes its namesake's place in one step, so a result is never without its result.json. A
        listed file can't: beside the new list, the old one would pass for a file that the user has changed.
        """
        kept = {name: known for name, known in self._listed().items() if name not in old}
        in_one_step = [] if digests else new[:1]
        steps: list[Callable[[], object]] = [(self.path / name).unlink for name in old if name not in in_one_step]
        steps.append(lambda: self._write_list(kept | dict(digests)))
        steps += [partial((drafts / name).replace, self.path / name) for name in new]
        try:
            _run_despite_interrupts(steps)
        except OSError as error:
            raise InputError(f"{self.path}: can't be written ({error.strerror}). Choose another --out.") from error

    @contextmanager
    def _drafts(self) -> Iterator[Path]:
        for left in self.path.glob(f"{_DRAFTS}*"):
            with suppress(OSError):
                if time.time() - left.stat().st_mtime > _ABANDONED:
                    shutil.rmtree(left)
        try:
            drafts = Path(tempfile.mkdtemp(prefix=_DRAFTS, dir=self.path))
        except OSError as error:
            raise InputError(
                f"{self.path}: can't be written ({error.strerror}). Free some space or choose another --out."
            ) from error
        try:
            yield drafts
        finally:
            shutil.rmtree(drafts, ignore_errors=True)

    def _present(self, files: OutputSet) -> list[str]:
        names = sorted(file.name for file in self.path.iterdir()) if self.path.is_dir() else []
        return [name for name in names if files.signature_of(name) is not None]

    def _ours(self, files: OutputSet) -> list[str]:
        listed = self._listed()
        return [name for name in self._present(files) if not self._why_not_ours(files, name, listed)]

    def refuse_others(self, files: OutputSet, names: Collection[str]) -> None:
        """Refuse to write these names of a set if any is taken by a file that isn't ours to replace."""
        listed = self._listed()
        for name in sorted(names):
            if os.path.lexists(self.path / name) and (reason := self._why_not_ours(files, name, listed)):
                raise InputError(
                    f"{self.path / name} would be overwritten, and {reason}. Move it, or choose another --out."
                )

    def _why_not_ours(self, files: OutputSet, name: str, listed: Mapping[str, str]) -> str:
        file = self.path / name
        if any(each.exists() and file.exists() and each.samefile(file) for each in self._inputs):
            return "it is an input of this run"
        if file.is_file() and not file.is_symlink() and os.access(file, os.R_OK):
            if name in listed:
                return "" if listed[name] == _digest(file) else "it has been changed since gpuwise wrote it"
            with file.open("rb") as stream:
                fits = re.match(files.signature_of(name) or b"", stream.read(_HEAD))
            if fits and (not files.companion or any(self.path.glob(files.companion))):
                return ""
        return "gpuwise didn't write it"

    def _listed(self) -> dict[str, str]:
        try:
            return dict(json.loads((self.path / LIST_FILE).read_bytes())["files"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _write_list(self, digests: Mapping[str, str]) -> None:
        if digests:
            write_file(self.path / LIST_FILE, json.dumps({"format": FORMAT, "files": digests}, indent=1))
        elif self._listed():
            (self.path / LIST_FILE).unlink()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _run_despite_interrupts(steps: list[Callable[[], object]]) -> None:
    """Take every step. Ctrl-C takes effect after the last, which is a moment later."""
    interrupt = None
    while steps:
        try:
            with suppress(FileNotFoundError):  # The step had been taken when the interrupt came.
                steps[0]()
            del steps[0]
        except KeyboardInterrupt as error:
            if interrupt is not None:
                raise
            interrupt = error
    if interrupt is not None:
        raise interrupt

"""Finding a result's inputs again, after the project or the result alone has been copied or moved."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from gpuwise.core.files import absolute

# A result of release 1.0 doesn't say where it lay. Its project is looked for this many folders up from it.
_FOLDERS_UP = 3


def relative_paths(inputs: Mapping[str, Path], folder: Path) -> dict[str, str]:
    """The way from a result's folder to each input."""
    home = absolute(folder)
    return {
        name: Path(os.path.relpath(path, home)).as_posix() for name, path in inputs.items() if path.drive == home.drive
    }


def locate_inputs(names: Iterable[str], relative: Mapping[str, str], folder: Path) -> dict[str, Path]:
    """Where each input is now: at its old place in the project, or else at its old path, or else near the result."""
    home = absolute(folder)
    found = {}
    for name in names:
        in_project = [absolute(home / relative[name])] if name in relative else []
        places = (*in_project, Path(name), *candidate_paths(Path(name), home))
        found[name] = next((place for place in places if os.path.isfile(place)), Path(name))  # noqa: PTH113
    return found


def candidate_paths(old: Path, home: Path) -> Iterator[Path]:
    """The ends of an old path, the longest first, within a result's folder and the folders above it."""
    for start in range(1, len(old.parts)):
        for folder in (home, *home.parents[:_FOLDERS_UP]):
            yield folder.joinpath(*old.parts[start:])

"""Calling trimesh's loader for a format, on a file that has been mended in memory.

The loaders are called directly, and not through `trimesh.load`. They then return plain arrays: no vertex is merged and
no polygon is cut up on the way into a `Trimesh`. They get bytes and never a path, so they can open no other file.
"""

import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# How NumPy says that text isn't all numbers. Before 2.3 it only warns, and returns the numbers so far.
_NOT_NUMBERS = "string or file could not be read to its end"
_LINE_OF_NUMBERS = re.compile(rb"^[ \t]*(?:[vf][ \t]|vertex[ \t]|(?=[-+.\d]))(.*)", re.MULTILINE | re.IGNORECASE)
_LONGEST_QUOTE = 30
# Log levels and warning filters belong to the whole process, so one thread changes them at a time.
_SILENCE_LOCK = threading.Lock()


def load_with_trimesh(file_type: str, data: bytes, **options: Any) -> dict[str, Any]:
    """Parse a file's bytes into `vertices` and `faces`, or into a `geometry` of those by name and a `graph`.

    trimesh is imported here, because that takes longer than reading most buildings.
    """
    with _silenced():
        from trimesh.exchange.load import mesh_loaders

        try:
            return mesh_loaders[file_type](io.BytesIO(data), **options)
        except (ValueError, DeprecationWarning) as error:
            if _NOT_NUMBERS in str(error) or "could not convert" in str(error):
                raise ValueError(f"it has {_first_misfit(data)} where a number belongs") from error
            raise


def _first_misfit(data: bytes) -> str:
    """Quote the first word of a vertex or a face that is no number, so that the user can search for it."""
    for line in _LINE_OF_NUMBERS.finditer(data):
        for word in line[1].replace(b"/", b" ").split():
            try:
                float(word)
            except ValueError:
                return repr(word.decode("latin-1")[:_LONGEST_QUOTE])
    return "something else"


@contextmanager
def _silenced() -> Iterator[None]:
    """Keep trimesh's log and warnings from the user. The readers check its results, and say what is wrong."""
    log = logging.getLogger("trimesh")
    with _SILENCE_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", _NOT_NUMBERS)
        level = log.level
        log.setLevel(logging.CRITICAL + 1)
        try:
            yield
        finally:
            log.setLevel(level)

"""Telling what a file points to, and wording what is missing from it or left out, in one way for all readers."""

from collections.abc import Iterable
from pathlib import Path

# What exporters and transfers add to the end of a file.
PADDING = b"\0\x1a\xff \t\r\n"
CUT_SHORT = "it has fewer vertices or faces than its header says"
# More names than this in one message are no help.
_NAMES_SHOWN = 10


def is_remote(address: str) -> bool:
    """Tell whether a reference is a URL or a network share, neither of which is ever read."""
    return "://" in address or address.replace("\\", "/").startswith("//")


def some_names(names: Iterable[str]) -> str:
    """List the first few different names, for a message."""
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - _NAMES_SHOWN
    return ", ".join(distinct[:_NAMES_SHOWN]) + (f" and {rest} more" if rest > 0 else "")


def uncounted_data_warning(path: Path) -> str:
    """Word the warning for a file that goes on after its last face, since its header may be wrong."""
    return (
        f"{path}: left out data after the last face that its header counts. "
        "If a part of the building is missing, export it again."
    )

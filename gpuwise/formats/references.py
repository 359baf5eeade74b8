"""What readers share about the things that a file points to, and the things that are left out of it."""

from collections.abc import Iterable

# What exporters and transfers add to the end of a file.
PADDING = b"\0\x1a\xff \t\r\n"
# More names than this in one message are no help.
_NAMES_SHOWN = 10


def is_remote(address: str) -> bool:
    """Whether a reference is a URL or a network share."""
    return "://" in address or address.replace("\\", "/").startswith("//")


def some_names(names: Iterable[str]) -> str:
    """The first few different names, for a message."""
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - _NAMES_SHOWN
    return ", ".join(distinct[:_NAMES_SHOWN]) + (f" and {rest} more" if rest > 0 else "")

"""Names as files and messages give them."""

from collections.abc import Iterable

_NAMES_LISTED = 5


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names with each repeat numbered: "AP", "AP (2)", "AP (3)"."""
    last_number: dict[str, int] = {}
    for name in names:
        distinct = name
        while distinct in last_number:
            last_number[name] += 1
            distinct = f"{name} ({last_number[name]})"
        last_number[distinct] = 1
    return list(last_number)


def list_names(names: Iterable[str]) -> str:
    """The first few names for a message, each once, and a count of the rest."""
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _NAMES_LISTED
    return ", ".join(distinct[:_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")

"""Names in a survey, which stay one name whatever unseen characters a spreadsheet has left in some rows."""

import unicodedata
from collections.abc import Iterable

from gpuwise.core.csv.tables import Row

# What is left of a final no-break space of UTF-8, Mac Roman or DOS, where a file has to be read as Windows-1252.
_MISREAD_SPACES = "ÂÊÿ "


def names_in(rows: list[Row], column: str, known: Iterable[str] = ()) -> list[str]:
    """Each row's name in a column. Names that look alike get one spelling: a `known` one, or else the shortest."""
    written = [row.text(column) for row in rows]
    known = list(known)
    spellings: dict[str, str] = {}
    for name in (*known, *sorted(dict.fromkeys(written), key=len)):
        spellings.setdefault(_as_seen(name), name)

    def spelling(name: str) -> str:
        seen = _as_seen(name)
        return spellings.get(seen.rstrip(_MISREAD_SPACES) or seen, spellings[seen])

    chosen = {name: name if name in known else spelling(name) for name in set(written)}
    return [chosen[name] for name in written]


def _as_seen(name: str) -> str:
    shown = "".join(each for each in unicodedata.normalize("NFC", name) if unicodedata.category(each) != "Cf")
    return " ".join(shown.split())

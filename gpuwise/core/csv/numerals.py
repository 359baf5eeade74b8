"""Numbers as people write them: with a decimal point or comma, and with or without groups of thousands."""

import math
import re

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
# The decimal mark, if there is one, differs from the mark between the groups.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,'\s])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")


def readings(text: str) -> list[float]:
    """The finite numbers that a text may mean. "1,880" has two: 1.88, and then 1880."""
    text = text.strip().replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    spellings = []
    if _PLAIN.fullmatch(text):
        spellings.append(text)
    if grouped := _GROUPED.fullmatch(text):
        spellings.append(text.replace(grouped["mark"], ""))
    values = [float(spelling.replace(",", ".")) for spelling in spellings]
    return [value for value in values if math.isfinite(value)]


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number shows beyond doubt, if it does."""
    marks = re.findall(r"[.,]", text)
    if len(readings(text)) == 1 and marks and marks.count(marks[-1]) == 1:
        return str(marks[-1])
    return None

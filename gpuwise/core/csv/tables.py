"""CSV files: reading them as spreadsheets save them, and writing them so that text stays text."""

import codecs
import csv
import io
import logging
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gpuwise.core.csv.headings import Heading, plain, read_headings
from gpuwise.core.csv.numerals import decimal_mark, readings
from gpuwise.core.errors import InputError
from gpuwise.core.files import atomic_writer, read_text

log = logging.getLogger(__name__)

_HEADER_WITHIN = 30
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV")
_TOTALS = ("total", "sum", "average", "mean", "summe", "gesamt", "mittelwert", "moyenne")


class _Line(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Row:
    """One line of a table, by the columns' standard names. `decimal_marks` are the table's, if known."""

    path: Path
    line: int
    cells: Mapping[str, str]
    headings: Mapping[str, Heading]
    decimal_marks: str

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        """A cell as a number, in its column's own unit."""
        cell = self.text(column)
        where = f"{self.path}, line {self.line}: {column} is '{cell}'"
        numbers = readings(cell)
        if not numbers:
            raise InputError(f"{where}, which is not a number. Write it like -12.5, with no unit, or delete the row.")
        if len(numbers) == 1 or any(mark in cell for mark in self.decimal_marks or "."):
            return numbers[0]
        if self.decimal_marks:
            return numbers[1]
        raise InputError(f"{where}, which may mean {numbers[0]:g} or {numbers[1]:g}. Write one of these.")

    def unit(self, column: str, known: Collection[str]) -> str:
        """The unit in a column's heading, which must be a known one. Empty if it states none."""
        heading = self.headings[column]
        if heading.unit and heading.unit not in known:
            raise InputError(
                f"{self.path}: the column '{heading.text}' is in no unit that can be read. "
                f"Give it in one of: {', '.join(known)}."
            )
        return heading.unit


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[Sequence[str]], labels: Collection[str] = ()
) -> list[Row]:
    """The rows under the first header that has one of the `required` sets of columns.

    `columns` gives each standard name its other spellings. `labels` are those of them that hold text.
    """
    text = read_text(path)
    for delimiter in ",;\t|":
        lines = _split(path, text, delimiter)
        # NumPy writes its header as a comment, but a header that is none comes first.
        for line in sorted(lines[:_HEADER_WITHIN], key=lambda line: line.cells[0].startswith("# ")):
            header = read_headings(line.cells, columns)
            if any(set(names) <= {each.column for each in header} for names in required):
                below = [each for each in lines if each.number > line.number and each.cells != line.cells]
                return _read_rows(path, header, below, delimiter=delimiter, numeric=set(columns) - set(labels))
    wanted = " or ".join(", ".join(names) for names in required[:2])
    raise InputError(f"{path}: no header row with the columns {wanted}. Add one above the data.")


def _split(path: Path, text: str, delimiter: str) -> list[_Line]:
    """The lines that hold more than a comment in one cell."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [_Line(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Save it again as CSV.") from error
    return [line for line in lines if any(line.cells[1:]) or (any(line.cells) and not line.cells[0].startswith("#"))]


def _read_rows(
    path: Path, header: list[Heading], lines: list[_Line], *, delimiter: str, numeric: set[str]
) -> list[Row]:
    names = [heading.column for heading in header]
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path}: two columns both mean '{name}'. Rename or remove one.")
    places = [place for place, name in enumerate(names) if name in numeric]
    lines = [line for line in lines if not _is_remark(path, line, places)]
    if not lines:
        raise InputError(f"{path}: there are no rows under the header. Add the data.")
    for line in lines:
        if any(line.cells[len(names) :]):
            raise InputError(
                f"{path}, line {line.number}: more cells than the header has. "
                "With decimal commas, separate the columns by semicolons."
            )
    marks = _decimal_marks((cell for line in lines for cell in _cells_at(line, places)), delimiter)
    headings = dict(zip(names, header, strict=True))
    return [Row(path, line.number, dict(zip(names, line.cells, strict=False)), headings, marks) for line in lines]


def _cells_at(line: _Line, places: list[int]) -> list[str]:
    return [line.cells[place] for place in places if place < len(line.cells)]


def _is_remark(path: Path, line: _Line, numeric_places: list[int]) -> bool:
    """Whether a line is a comment or a line of totals. A row named "# 1" is data, since it has numbers."""
    first = line.cells[0]
    if plain(first) in _TOTALS:
        log.info("%s: left out line %d, '%s', as a line of totals.", path, line.number, first)
        return True
    if not first.startswith("#") or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    commented_out = 0 in numeric_places
    return commented_out or not any(readings(cell) for cell in _cells_at(line, numeric_places))


def _decimal_marks(cells: Iterable[str], delimiter: str) -> str:
    """The one mark that the numbers show. Where they show none, semicolons allow decimal commas too."""
    marks = {mark for cell in cells if (mark := decimal_mark(cell))}
    if len(marks) == 1:
        return marks.pop()
    return ".," if not marks and delimiter == ";" else ""


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with atomic_writer(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file))
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

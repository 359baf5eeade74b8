"""CSV files: reading them as spreadsheets save them, and writing them so that text stays text."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gpuwise.errors import InputError
from gpuwise.files import atomic_writer, read_text

_HEADER_WITHIN = 30


@dataclass(frozen=True)
class Row:
    """One line of a table, by the columns' standard names."""

    path: Path
    line: int
    cells: Mapping[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        """A cell as a number, with a decimal point or a decimal comma."""
        cell = self.text(column)
        try:
            value = float(cell.replace("\N{MINUS SIGN}", "-").replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"{self.path}, line {self.line}: {column} is '{cell}', which is not a number. "
                "Write it like -12.5, with no unit or thousands separator, or delete the row."
            )
        return value


def read_table(path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[Sequence[str]]) -> list[Row]:
    """The rows under the first header that has one of the `required` sets of columns.

    `columns` gives each standard name its other spellings. Case, spaces and a unit in brackets don't matter.
    """
    text = read_text(path)
    spellings = {_plain(other): name for name, others in columns.items() for other in (name, *others)}
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Save it again as CSV.") from error
        lines = [(line, cells) for line, cells in lines if any(cells) and not _is_remark(cells)]
        for index, (_, cells) in enumerate(lines[:_HEADER_WITHIN]):
            header = [spellings.get(_plain(cell), "") for cell in cells]
            if any(set(names) <= set(header) for names in required):
                return _rows(path, header, [entry for entry in lines[index + 1 :] if entry[1] != cells])
    wanted = " or ".join(", ".join(names) for names in required)
    raise InputError(f"{path}: no header row with the columns {wanted}. Add one above the data.")


def _is_remark(cells: list[str]) -> bool:
    """A comment, or a spreadsheet's line of totals. A row named "#1" is data."""
    comment = cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))
    return comment or _plain(cells[0]) in (
        "total",
        "sum",
        "average",
        "mean",
        "summe",
        "gesamt",
        "mittelwert",
        "moyenne",
    )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", name.lower()))


def _rows(path: Path, header: list[str], lines: list[tuple[int, list[str]]]) -> list[Row]:
    for name in filter(None, header):
        if header.count(name) > 1:
            raise InputError(f"{path}: two columns both mean '{name}'. Rename or remove one.")
    for line, cells in lines:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more cells than the header has. "
                "With decimal commas, separate the columns by semicolons."
            )
    if not lines:
        raise InputError(f"{path}: there are no rows under the header. Add the data.")
    return [Row(path, line, dict(zip(header, cells, strict=False))) for line, cells in lines]


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with atomic_writer(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file))
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

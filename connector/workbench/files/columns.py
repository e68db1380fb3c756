"""The columns of a file that we use. Each distinct value is stored, and later parsed, once."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, compress, filterfalse, islice
from pathlib import Path
from typing import TypeVar

from connector.errors import UsageError
from connector.workbench.files.formats import open_table
from connector.workbench.files.headers import Headers, listing
from connector.workbench.files.options import ReadOptions
from connector.workbench.files.records import Reading
from connector.workbench.files.table import MOST_COLUMNS, MOST_ROWS, Cell, Row, Table, over_limit
from decision_engine.vocabulary.errors import echo

_T = TypeVar("_T")

_BLANKS = " \t\n\0\x1a\xa0\u200b\u200e\u200f\u202f\u3000\ufeff"
_NOTHING = frozenset(("", "NULL", "null", "\\N", "#N/A"))
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?|[0-2]\d[0-5]\d[0-5]\d", re.IGNORECASE)
_TOTAL_WORDS = r"(grand |sub-? ?)?totals?|sum|(gesamt|zwischen|end)?summe|gesamt(ergebnis)?|totaal"
_IS_TOTAL = re.compile(rf"\W*({_TOTAL_WORDS})\W*", re.IGNORECASE)
_HAS_TOTAL = re.compile(rf"\b({_TOTAL_WORDS}|ergebnis)\b", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


@dataclass
class Column:
    table: Table
    field: str
    option: str  # its name in --columns
    header: str
    cells: list[Cell]  # trimmed, and "" where empty
    numbers: Sequence[int]  # of the rows

    def distinct(self) -> dict[Cell, None]:
        return dict.fromkeys(self.cells)

    def parse(self, parser: Callable[[Cell], _T]) -> dict[Cell, _T]:
        """Each distinct cell's value. The parser's ``ValueError`` ends the sentence about it."""
        values: dict[Cell, _T] = {}
        for cell in filterfalse(values.__contains__, self.cells):
            try:
                values[cell] = parser(cell)
            except ValueError as error:
                raise self.error(cell, f"{error}{self._if_wrong_column(cell)}") from None
        return values

    def _if_wrong_column(self, cell: Cell) -> str:
        is_first = cell == next((each for each in self.cells if each != ""), "")
        return (
            f". If this is the wrong column, see --columns {self.option}=NAME" if is_first else ""
        )

    def spread(self, values: Mapping[Cell, _T]) -> list[_T]:
        return [values[cell] for cell in self.cells]

    def place(self, cell: Cell) -> str:
        return f"{self.table.row_word} {self.numbers[self.cells.index(cell)]}"

    def error(self, cell: Cell, problem: str) -> UsageError:
        value = "an empty value" if cell == "" else echo(cell)
        where = f"{self.table.source}: {self.place(cell)}, column {echo(self.header)}"
        return UsageError(f"{where}: {value} {problem}")

    def note(self, text: str) -> None:
        self.table.notes.append(f"column {echo(self.header)}: {text}")


@dataclass
class Sheet:
    """The rows that hold data, by column, with a count of those that do not."""

    table: Table
    headers: Headers
    columns: dict[str, Column]
    left_out: Counter[str]

    def among(self, *fields: str) -> list[Column]:
        return [self.columns[field] for field in fields if field in self.columns]

    def reading(self, rows: list[_T]) -> Reading[_T]:
        if not rows:
            raise _no_rows(self.table, self.headers, self.left_out)
        return Reading(rows, dict(self.left_out), self.table.notes)


def load(path: Path, headers: Headers, options: ReadOptions) -> Sheet:
    table = open_table(path, headers, options)
    if len(table.header) > MOST_COLUMNS:
        raise over_limit(table.source, f"{MOST_COLUMNS:,} columns")
    if not table.header:
        raise _no_rows(table, headers, {})
    top = list(islice(table.rows, 20))
    places = headers.locate(table.source, table.header, _clocks(top, len(table.header)))
    columns = _gather(table, chain(top, table.rows), places, headers.layout.prefix)
    _note_columns(table, places)
    sheet = Sheet(table, headers, columns, Counter(table.left_out))
    _drop_other_rows(sheet)
    return sheet


def _no_rows(table: Table, headers: Headers, left_out: Mapping[str, int]) -> UsageError:
    causes = ", ".join(f"{cause}: {count:,}" for cause, count in left_out.items())
    return UsageError(
        f"{table.source}: holds no {headers.layout.kind} lines"
        + (f" but those left out ({causes})" if causes else "")
        + "; check the export"
    )


def _clocks(rows: list[Row], width: int) -> set[int]:
    return {
        column
        for column in range(width)
        if any(_CLOCK.fullmatch(str(cells[column]).strip()) for _, cells in rows)
    }


class _Trimmed(dict[Cell, Cell]):
    def __missing__(self, cell: Cell) -> Cell:
        trimmed = cell
        if isinstance(cell, str):
            text = cell.strip(_BLANKS)
            # The two ways in which exports guard leading zeros from Excel.
            if text.startswith('="') and text.endswith('"'):
                text = text[2:-1].strip(_BLANKS)
            elif text.startswith("'") and text[1:].isdigit():
                text = text[1:]
            trimmed = "" if text in _NOTHING else text
        self[cell] = trimmed
        return trimmed


def _gather(
    table: Table, rows: Iterator[Row], places: dict[str, int], prefix: str
) -> dict[str, Column]:
    numbers = array("L")
    columns = {
        field: Column(
            table, field, prefix + field, str(table.header[place]).strip(_BLANKS), [], numbers
        )
        for field, place in places.items()
    }
    feeds = [(place, _Trimmed(), columns[field].cells.append) for field, place in places.items()]
    for number, cells in islice(rows, MOST_ROWS):
        numbers.append(number)
        for place, trimmed, append in feeds:
            append(trimmed[cells[place]])
    if next(rows, None):
        raise over_limit(table.source, f"{MOST_ROWS:,} rows")
    return columns


def _note_columns(table: Table, places: dict[str, int]) -> None:
    names = [str(name).strip() for name in table.header]
    if renamed := [
        f"{field} from {echo(names[place])}"
        for field, place in places.items()
        if names[place].lower() != field
    ]:
        table.notes.append(f"read {', '.join(renamed)}")
    if unused := listing(name for place, name in enumerate(names) if place not in places.values()):
        table.notes.append(f"columns not used: {unused}")


def _drop_other_rows(sheet: Sheet) -> None:
    """Drop empty rows, and count totals, repeated headers, remarks and lines with no item."""
    item, when, _ = sheet.among(*sheet.headers.layout.required)
    no_items = {cell for cell in item.distinct() if cell == "" or _IS_TOTAL.fullmatch(str(cell))}
    no_dates = {
        cell
        for cell in when.cells
        if isinstance(cell, str) and (cell == when.header or not _DIGIT.search(cell))
    }
    if not no_items and not no_dates:
        return
    keep = bytearray(b"\1") * len(item.cells)
    for index, (name, day) in enumerate(zip(item.cells, when.cells, strict=True)):
        if name in no_items or day in no_dates:
            row = {field: str(column.cells[index]) for field, column in sheet.columns.items()}
            if not any(row.values()):
                keep[index] = False
            elif cause := _why_no_data(sheet, row, is_first=index == 0):
                keep[index] = False
                sheet.left_out[cause] += 1
    numbers = array("L", compress(item.numbers, keep))
    for column in sheet.columns.values():
        column.cells, column.numbers = list(compress(column.cells, keep)), numbers


def _why_no_data(sheet: Sheet, row: dict[str, str], *, is_first: bool) -> str | None:
    """None for a row that should hold data, so that its fault is reported as an error."""
    fields = sheet.headers.layout.required
    item, when, quantity = (row[field] for field in fields)
    if all(row[field] == sheet.columns[field].header for field in fields):
        return "repeated headers"
    if any(_HAS_TOTAL.search(label) for label in (item, when, row.get("order", ""))):
        return "totals rows"
    has_figures = any(_DIGIT.search(text) for text in (when, quantity))
    is_rule = not any(map(str.isalnum, "".join(row.values())))
    is_units = is_first and not any(_DIGIT.search(text) for text in row.values())
    if not item and not when and has_figures:
        return "totals rows"
    if is_rule or is_units or sum(map(bool, row.values())) == 1:
        return "rows of text"
    return None if item else "lines with no item"

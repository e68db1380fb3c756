"""From a file to the columns of its fields."""

from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from connector.files.columns.choice import locate
from connector.files.columns.faults import unreadable
from connector.files.columns.headers import Headers, Place
from connector.files.columns.sheet import Column, Sheet
from connector.files.formats import open_table
from connector.files.options import ReadOptions
from connector.files.table import MOST_COLUMNS, MOST_ROWS, Cell, Row, over_limit

_BLANKS = " \t\n\0\x1a\xa0\u200b\u200e\u200f\u202f\u3000\ufeff"
_NOTHING = frozenset(("", "NULL", "null", "\\N", "#N/A"))
_ROWS_LOOKED_AT = 1_000


def load(path: Path, headers: Headers, options: ReadOptions) -> Sheet:
    table = open_table(path, headers, options)
    sheet = Sheet(table, headers, [], Counter())
    if len(table.header) > MOST_COLUMNS:
        raise over_limit(table.source, f"{MOST_COLUMNS:,} columns")
    if not table.header:
        raise unreadable(table, table.faults) if table.faults else sheet.no_rows()
    top = list(islice(table.rows, _ROWS_LOOKED_AT))
    places = locate(table, headers, [cells for _, cells in top])
    _gather(sheet, chain(top, table.rows), places)
    sheet.left_out.update(table.left_out)
    return sheet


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


def _gather(sheet: Sheet, rows: Iterator[Row], places: list[Place]) -> None:
    table, prefix, numbers = sheet.table, sheet.headers.layout.prefix, array("L")
    for rank, index, field in places:
        header = str(table.header[index]).strip(_BLANKS)
        sheet.columns.append(Column(table, field, prefix + field, header, [], numbers, index, rank))
    feeds = [(column.index, _Trimmed(), column.cells.append) for column in sheet.columns]
    for number, cells in islice(rows, MOST_ROWS):
        numbers.append(number)
        for index, trimmed, append in feeds:
            append(trimmed[cells[index]])
    if next(rows, None):
        raise over_limit(table.source, f"{MOST_ROWS:,} rows")

"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, time
from itertools import islice
from typing import IO

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from connector.errors import UsageError
from connector.files.headers import Headers, listing
from connector.files.table import HEADER_WITHIN, MOST_BYTES, Cell, Row, Table, over_limit
from decision_engine.errors import echo

MOST_CELLS = 20_000_000

_CHUNK = 1024 * 1024
_EXTENT = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_FILLED = re.compile(rb'c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)><[^/]')
_AS_THEY_ARE = (str, float, int)


def read_workbook(source: str, content: bytes, headers: Headers, wanted: str | None) -> Table:
    try:
        if content.startswith(b"PK"):
            _check_size(source, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = _sheet_names(source, book, wanted)
            tables = {name: _table(source, book.get_sheet_by_name(name), headers) for name in names}
    except PasswordError:
        raise UsageError(f"{source}: has a password; save a copy without one") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise UsageError(
            f"{source}: is damaged, cut off or not a workbook; save it again as .xlsx or CSV"
        ) from None
    name = _choose(source, tables, headers)
    if others := [other for other in tables if other != name and tables[other].header]:
        tables[name].notes.append(f"read the sheet {echo(name)}, and not {listing(others)}")
    return tables[name]


def _sheet_names(source: str, book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    if found := [name for name in names if name.strip().casefold() == wanted.strip().casefold()]:
        return found[:1]
    raise UsageError(f"{source}: has no sheet {echo(wanted)}; give --sheet one of {listing(names)}")


def _choose(source: str, tables: dict[str, Table], headers: Headers) -> str:
    scores = {name: headers.score(table.header) for name, table in tables.items() if table.header}
    if not scores:
        raise UsageError(f"{source}: is empty; export it again")
    fitting = [name for name, (complete, *_) in scores.items() if complete]
    if len(fitting) <= 1:
        return max(scores, key=scores.__getitem__)
    layout = headers.layout
    named = [name for name in fitting if re.fullmatch(layout.sheets, name.strip(), re.IGNORECASE)]
    alike = [name for name in fitting if re.search(layout.sheets, name, re.IGNORECASE)]
    if len(named) == len(alike) == 1:
        return named[0]
    raise UsageError(
        f"{source}: the sheets {listing(fitting)} could each hold the {layout.kind} lines; "
        f"choose one with --sheet {layout.prefix.replace('.', '=')}NAME"
    )


def _table(source: str, sheet: CalamineSheet, headers: Headers) -> Table:
    source = f"{source}, sheet {echo(sheet.name)}"
    top = list(islice(_rows(sheet), HEADER_WITHIN))
    if not top:
        return Table(source, (), iter(()))
    number, header = max(top, key=lambda row: headers.score(row[1]))
    return Table(source, header, (row for row in _rows(sheet) if row[0] > number), "row")


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.start is None:
        return
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if cells.count("") < len(cells):
            yield number, [each if type(each) in _AS_THEY_ARE else _text(each) for each in cells]  # type: ignore[misc]


def _text(value: object) -> Cell:
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _check_size(source: str, content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could take all memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 2 * MOST_BYTES:
            raise over_limit(source, f"{2 * MOST_BYTES >> 20} MiB unpacked")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as part:
                    if _cells(part) > MOST_CELLS:
                        raise UsageError(
                            f"{source}: a sheet spans more than the limit of {MOST_CELLS:,} "
                            "cells; clear any stray cell far from the table, or save it as CSV"
                        )


def _cells(part: IO[bytes]) -> int:
    chunk = part.read(_CHUNK)
    if (extent := _EXTENT.search(chunk)) and _area(extent[1], int(extent[2])) <= MOST_CELLS:
        return _area(extent[1], int(extent[2]))
    # The stated extent includes cells that are only formatted, and those cost nothing.
    column, row = b"A", 0
    while chunk and _area(column, row) <= MOST_CELLS:
        if filled := _FILLED.findall(chunk):
            columns = {column, *(letters for letters, _ in filled)}
            column = max(columns, key=lambda letters: (len(letters), letters))
            row = max(row, int(filled[-1][1]))
        following = part.read(_CHUNK)
        chunk = following and chunk[-200:] + following
    return _area(column, row)


def _area(column: bytes, row: int) -> int:
    return row * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(column)))

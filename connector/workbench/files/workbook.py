"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time
from itertools import islice
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from connector.errors import UsageError
from connector.workbench.files import xlsx
from connector.workbench.files.headers import Headers, listing
from connector.workbench.files.table import HEADER_WITHIN, Cell, Row, Table
from decision_engine.vocabulary.errors import echo

_AS_THEY_ARE = (str, float, int)
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, RuntimeError, EOFError)


def read_workbook(source: str, content: bytes, headers: Headers, wanted: str | None) -> Table:
    is_zip = content.startswith(b"PK")
    with _opening(source):
        if is_zip:
            xlsx.check_size(source, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheets = {
                name: book.get_sheet_by_name(name) for name in _sheet_names(source, book, wanted)
            }
    tops = {
        name: max(islice(_rows(sheet), HEADER_WITHIN), key=lambda row: headers.score(row[1]))
        for name, sheet in sheets.items()
        if next(_rows(sheet), None)
    }
    name = _choose(source, {name: header for name, (_, header) in tops.items()}, headers)
    shown = _shown_cells(source, content, name) if is_zip else ()
    rows = (row for row in _rows(sheets[name], shown) if row[0] > tops[name][0])
    table = Table(f"{source}, sheet {echo(name)}", tops[name][1], rows, "row", is_sheet=True)
    if others := [other for other in tops if other != name]:
        table.notes.append(f"read the sheet {echo(name)}, and not {listing(others)}")
    return table


@contextmanager
def _opening(source: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise UsageError(f"{source}: has a password; save a copy without one") from None
    except _DAMAGE:
        raise UsageError(
            f"{source}: is damaged, cut off or not a workbook; save it again as .xlsx or CSV"
        ) from None


def _shown_cells(source: str, content: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    with _opening(source):
        yield from xlsx.shown_cells(content, sheet)


def _sheet_names(source: str, book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    if found := [name for name in names if name.strip().casefold() == wanted.strip().casefold()]:
        return found[:1]
    raise UsageError(f"{source}: has no sheet {echo(wanted)}; give --sheet one of {listing(names)}")


def _choose(source: str, tops: dict[str, Sequence[Cell]], headers: Headers) -> str:
    scores = {name: headers.score(header) for name, header in tops.items()}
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


def _rows(sheet: CalamineSheet, shown: Iterable[tuple[int, int, str]] = ()) -> Iterator[Row]:
    """The rows that are not empty. ``shown`` replaces cells, by row and column from 1."""
    if sheet.start is None:
        return
    first_column, texts = sheet.start[1] + 1, iter(shown)
    text = next(texts, None)
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells: list[Cell] = [each if type(each) in _AS_THEY_ARE else _text(each) for each in values]  # type: ignore[misc]
        while text and text[0] <= number:
            if text[0] == number and 0 <= text[1] - first_column < len(cells):
                cells[text[1] - first_column] = text[2]
            text = next(texts, None)
        if cells.count("") < len(cells):
            yield number, cells


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, date | time) else str(value)

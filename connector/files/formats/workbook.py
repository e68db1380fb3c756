"""Excel and OpenDocument workbooks."""

import lzma
import marshal
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeAlias
from xml.etree.ElementTree import ParseError

from connector.errors import UsageError
from connector.files.columns.headers import Headers, listing
from connector.files.formats import unpacking, xlsx
from connector.files.table import HEADER_WITHIN, Cell, Row, Table
from decision_engine.schema.errors import echo

_Sheet: TypeAlias = tuple[int, list[bytes]]  # its first column, and its rows in packed chunks

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, ParseError),
    *(RuntimeError, EOFError, OSError, ValueError, LookupError, OverflowError),
)
_DAMAGED = (
    "is damaged, cut off or not a workbook, or has a stray cell far from the table; "
    "save it again as .xlsx or CSV"
)
_FAILURES = {
    unpacking.HAS_PASSWORD: "has a password; save a copy without one",
    unpacking.TOO_WIDE: xlsx.TOO_WIDE,
    unpacking.TOO_LARGE: "is over the limit of 512 MiB unpacked; export a smaller part",
}


def read_workbook(source: str, content: bytes, headers: Headers, wanted: str | None) -> Table:
    is_zip = content.startswith(b"PK")
    with _opening(source):
        size = xlsx.checked_size(source, content) if is_zip else len(content)
    sheets = _sheets(source, content, size, wanted)
    tops = {
        name: max(islice(_rows(sheet), HEADER_WITHIN), key=lambda row: headers.score(row[1]))
        for name, sheet in sheets.items()
        if sheet[1]
    }
    name = _choose(source, {name: header for name, (_, header) in tops.items()}, headers)
    shown = _shown_cells(source, content, name) if is_zip else ()
    rows = (row for row in _rows(sheets[name], shown) if row[0] > tops[name][0])
    table = Table(f"{source}, sheet {echo(name)}", tops[name][1], rows, "row", is_sheet=True)
    if others := [other for other in tops if other != name]:
        table.notes.append(f"read the sheet {echo(name)}, and not {listing(others)}")
    return table


def names_of_sheets(source: str, content: bytes) -> list[str]:
    """Those that are visible, and not empty."""
    with _opening(source):
        size = xlsx.checked_size(source, content) if content.startswith(b"PK") else len(content)
    return [name for name, (_, rows) in _sheets(source, content, size, None).items() if rows]


@contextmanager
def _opening(source: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise UsageError(f"{source}: {_DAMAGED}") from None


def _shown_cells(source: str, content: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    with _opening(source):
        yield from xlsx.shown_cells(content, sheet)


def _sheets(source: str, content: bytes, size: int, wanted: str | None) -> dict[str, _Sheet]:
    """The sheet that is wanted, or else all that are visible."""
    command = [sys.executable, "-P", unpacking.__file__, str(size)]
    command += [] if wanted is None else [wanted]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    if done.returncode:
        raise UsageError(f"{source}: {_FAILURES.get(done.returncode, _DAMAGED)}")
    unpacked: tuple[list[str], dict[str, _Sheet]] = marshal.loads(done.stdout)
    names, sheets = unpacked
    if wanted is not None and not sheets:
        raise UsageError(
            f"{source}: has no sheet {echo(wanted)}; give --sheet one of {listing(names)}"
        )
    return sheets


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


def _rows(sheet: _Sheet, shown: Iterable[tuple[int, int, str]] = ()) -> Iterator[Row]:
    """The rows that are not empty. ``shown`` replaces cells, by row and column from 1."""
    (first_column, chunks), texts = sheet, iter(shown)
    text = next(texts, None)
    for number, cells in chain.from_iterable(map(marshal.loads, chunks)):
        while text and text[0] <= number:
            if text[0] == number and 0 <= text[1] - first_column < len(cells):
                cells[text[1] - first_column] = text[2]
            text = next(texts, None)
        yield number, cells

"""Telling a file's format by its content, since names and extensions often mislead."""

import re
from pathlib import Path

from connector.errors import UsageError
from connector.files.columns.headers import Headers
from connector.files.columns.layouts import HEADERS, SUPPLY
from connector.files.formats.delimited import read_delimited
from connector.files.formats.encodings import decode
from connector.files.formats.json_rows import read_json
from connector.files.formats.workbook import names_of_sheets, read_workbook
from connector.files.options import ReadOptions
from connector.files.table import MOST_BYTES, MOST_ROWS, Table, over_limit
from connector.wire.text import PADDING, SPREAD_JSON, open_bytes

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FOREIGN = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"PAR1": "Parquet",
    b"SQLite format": "a database",
}
_JSON_LINES = re.compile(r'(.*\n){0,2}\{\s*"[^"]')  # a stray line above is then named as such
_MARKUP = re.compile(r"<(\?xml|!doctype|html|table)|MIME-Version", re.IGNORECASE)
_CONTROL = re.compile("[\x01-\x08]")


def open_table(path: Path, headers: Headers, options: ReadOptions) -> Table:
    source = str(path)
    content = _read(path)
    if content.startswith(_WORKBOOKS):
        others = {SUPPLY: options.supply_sheet, HEADERS: options.headers_sheet}
        sheet = others.get(headers.layout, options.sheet)
        return read_workbook(source, content, headers, sheet)
    for mark, what in _FOREIGN.items():
        if content.startswith(mark):
            raise _foreign(path, what)
    if max(content.count(b"\n"), content.count(b"\r")) > MOST_ROWS + 1:
        raise over_limit(path, f"{MOST_ROWS:,} rows")
    text = decode(content, options.encoding)
    head = text.lines().read(4096).strip(PADDING + "\0")
    if head in ("", "[]"):
        raise UsageError(f"{path}: is empty; export it again")
    if _MARKUP.match(head):
        raise _foreign(path, "HTML or XML")
    if len(_CONTROL.findall(head)) > len(head) / 100:
        raise _foreign(path, "not text")
    if (spread := SPREAD_JSON.match(head)) or head.startswith("{") or _JSON_LINES.match(head):
        return read_json(source, text, headers.layout, is_spread=bool(spread))
    return read_delimited(source, text, headers)


def sheets_in(path: Path) -> list[str]:
    """None, unless it is a workbook."""
    content = _read(path)
    return names_of_sheets(str(path), content) if content.startswith(_WORKBOOKS) else []


def _read(path: Path) -> bytes:
    with open_bytes(path) as file:
        if not (path.is_file() and path.stat().st_size > MOST_BYTES):
            content = file.read(MOST_BYTES + 1)
            if len(content) <= MOST_BYTES:
                return content
    raise over_limit(path, f"{MOST_BYTES >> 20} MiB")


def _foreign(path: Path, what: str) -> UsageError:
    return UsageError(f"{path}: is {what}; save the table as CSV, .xlsx or JSON Lines")

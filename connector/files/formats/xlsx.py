"""What calamine does not tell of an .xlsx file: its size before loading, and how cells look.

Alone it reads 00123 as 123 and #DIV/0! as empty, and takes 400 MiB for one far-off cell.
"""

import io
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from connector.errors import UsageError
from connector.files.formats.unpacking import MOST_CELLS
from connector.files.table import MOST_BYTES, over_limit

TOO_WIDE = (
    f"a sheet spans more than the limit of {MOST_CELLS:,} cells; clear any stray cell far from "
    "the table, or save it as CSV"
)

_MOST_STYLE_BYTES = 32 * 1024 * 1024
_MOST_MARKS = 8
_PARSED = _BOOK, _LINKS, _STYLES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"
_CHUNK = 1024 * 1024
_FILLED = re.compile(rb'c r="([A-Z]{1,3})(\d{1,7})"[^>]{0,200}+(?<!/)><[^/]')
_EXTENT = re.compile(rb'dimension ref="[A-Z]{1,3}\d{1,7}:([A-Z]{1,3})(\d{1,7})"')
_ZEROS = re.compile("0{2,30}")


def checked_size(source: str, content: bytes) -> int:
    """The size unpacked. A sheet is loaded as a full rectangle, so a far-off cell is refused."""
    with ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > 2 * MOST_BYTES:
            raise over_limit(source, f"{2 * MOST_BYTES >> 20} MiB unpacked")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as part:
                    if _cells(part) > MOST_CELLS:
                        raise UsageError(f"{source}: {TOO_WIDE}")
            elif name in _PARSED and archive.getinfo(name).file_size > _MOST_STYLE_BYTES:
                raise UsageError(
                    f"{source}: its styles or names are over the limit of "
                    f"{_MOST_STYLE_BYTES >> 20} MiB; save it as CSV"
                )
    return size


def shown_cells(content: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of each error such as #REF!, and of each 123 formatted as 00123."""
    with ZipFile(io.BytesIO(content)) as archive:
        name = _part_of(archive, sheet)
        if name is None:
            return
        widths = _padded_styles(archive)
        marks = [b't="e"', *(b's="%s"' % style for style in widths)]
        if len(marks) > _MOST_MARKS:
            marks[1:] = [b's="']
        pattern = re.compile(
            rb'<c r="([A-Z]{1,3})(\d{1,7})"(?=[^>]{0,40} (?:%s))(?: s="(\d+)")?(?: t="([en])")?>'
            rb"(?:<f[^<]*(?:</f>)?)?<v>([^<]+)</v>" % b"|".join(marks)
        )
        with archive.open(name) as part:
            for chunk in _whole_rows(part):
                found = pattern.findall(chunk) if any(mark in chunk for mark in marks) else ()
                for letters, row, style, kind, value in found:
                    if kind == b"e" or (style in widths and value.isdigit()):
                        text = value.decode().zfill(0 if kind == b"e" else widths[style])
                        yield int(row), _column(letters), text


def _elements(archive: ZipFile, name: str, path: str) -> list[dict[str, str]]:
    if name not in archive.namelist():
        return []
    return [element.attrib for element in ElementTree.fromstring(archive.read(name)).iterfind(path)]


def _part_of(archive: ZipFile, sheet: str) -> str | None:
    links = {
        value
        for entry in _elements(archive, _BOOK, "{*}sheets/{*}sheet")
        for key, value in entry.items()
        if entry.get("name") == sheet and key.endswith("}id")
    }
    for link in _elements(archive, _LINKS, "*"):
        name = str(PurePosixPath("/xl", link.get("Target", ""))).lstrip("/")
        if link.get("Id") in links and name in archive.namelist():
            return name
    return None


def _padded_styles(archive: ZipFile) -> dict[bytes, int]:
    widths = {
        entry.get("numFmtId"): len(code)
        for entry in _elements(archive, _STYLES, "{*}numFmts/*")
        if _ZEROS.fullmatch(code := entry.get("formatCode", ""))
    }
    return {
        b"%d" % style: widths[entry.get("numFmtId")]
        for style, entry in enumerate(_elements(archive, _STYLES, "{*}cellXfs/*"))
        if entry.get("numFmtId") in widths
    }


def _whole_rows(part: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := part.read(_CHUNK):
        rows, end, rest = (rest + chunk).rpartition(b"row>")
        if not end or len(rest) > _CHUNK:
            rows, rest = rows + end + rest, b""
        yield rows


def _cells(part: IO[bytes]) -> int:
    """The cells from A1 to the last row and column in use, counted no further than the limit."""
    columns = rows = 0
    for chunk in _whole_rows(part):
        # The stated extent includes cells that are only formatted, and those cost nothing.
        extent = None if rows else _EXTENT.search(chunk)
        if extent and (stated := _column(extent[1]) * int(extent[2])) <= MOST_CELLS:
            return stated
        if filled := _FILLED.findall(chunk):
            columns = max(columns, *map(_column, {letters for letters, _ in filled}))
            rows = max(rows, int(filled[-1][1]))
        if columns * rows > MOST_CELLS:
            break
    return columns * rows


def _column(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number

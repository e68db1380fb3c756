"""CSV and its relatives."""

import csv
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from connector.errors import UsageError
from connector.files.columns.headers import Headers
from connector.files.formats.encodings import Text
from connector.files.table import HEADER_WITHIN, Row, Table

_SEPARATORS = ",;\t|"
_LONGEST_LINE = 100_000
_WIDTH_SAMPLE = 200


def read_delimited(source: str, text: Text, headers: Headers) -> Table:
    """The separator and the header row are the pair that shows the most known column names."""
    top = [line.lstrip("\ufeff") for line in islice(_lines(source, text), HEADER_WITHIN)]
    choices = (
        (start, separator, _first_row(top[start:], separator))
        for start in range(len(top))
        for separator in _SEPARATORS
        if separator == "," or separator in top[start]
    )
    start, separator, header = max(choices, key=lambda choice: headers.score(choice[2]))
    table = Table(source, header, iter(()), notes=text.notes)
    table.guessed_encoding = text.encoding if text.guessed else None
    table.rows = _checked(table, text, separator, start)
    return table


def _lines(source: str, text: Text) -> Iterator[str]:
    file = text.lines()
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
        if len(line) == _LONGEST_LINE:
            raise UsageError(
                f"{source}: line {number} is over the limit of {_LONGEST_LINE:,} characters; "
                "save the file as CSV, with one row a line"
            )
        yield line


def _first_row(lines: list[str], separator: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])
    return []


def _records(
    source: str, text: Text, separator: str, start: int
) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header, each with its first line."""
    lines = islice(_lines(source, text), start, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        width = len(next(reader))
        number = start + reader.line_num + 1
        for cells in reader:
            following = start + reader.line_num + 1
            if following > number + 1 and _holds_rows(cells, separator, width):
                raise csv.Error
            yield number, cells
            number = following
    except csv.Error:
        raise UsageError(
            f"{source}: line {number}: a quotation mark is out of place or never closed; "
            "correct it, or export the file again if it was cut off"
        ) from None


def _holds_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a value of several lines has swallowed rows, between two stray quotation marks."""
    return any("\n" in cell and cell.count(separator) >= max(width - 1, 2) for cell in cells)


def _checked(table: Table, text: Text, separator: str, start: int) -> Iterator[Row]:
    source, width = table.source, len(table.header)
    sample = islice(_records(source, text, separator, start), _WIDTH_SAMPLE)
    widths = Counter(len(cells) for _, cells in sample if len(cells) > 1)
    usual = max(widths, key=lambda each: (widths[each], -each), default=width)
    number, found, before = 0, width, width
    for number, cells in _records(source, text, separator, start):
        before, found = found if found > 1 else before, len(cells)
        if not found:
            continue
        if found < width:
            cells.extend([""] * (width - found))
        elif found > width and "".join(cells[width if found <= usual else 0 :]).strip():
            table.refuse(
                number,
                f" has {found} values, but the header has {width}; "
                f"put quotation marks around any value that holds {separator!r}",
            )
            continue
        yield number, cells
    if number and not text.content.rstrip(b"\0\x1a ").endswith((b"\n", b"\r")):
        if 1 < found < min(width, before):
            table.refuse(
                number,
                f" ends after {found} of {width} values, so the file seems cut off; "
                "export it again, or remove that line",
            )
        else:
            table.notes.append(
                f"line {number} has no line end; check that the file was not cut off"
            )

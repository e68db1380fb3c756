"""A workbook's cells, read in a process of their own: ``python unpacking.py SIZE [SHEET]``.

A few damaged bytes can make calamine take all memory, loop or abort. Here that ends only this
process. It imports nothing of ours, so that it starts at once.
"""

import io
import marshal
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time
from itertools import islice

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

MOST_CELLS = 10_000_000
HAS_PASSWORD, TOO_WIDE, TOO_LARGE = 3, 4, 5  # exit codes

_MOST_TEXT = 512 << 20  # one shared string may stand in every cell
_AS_THEY_ARE = (str, float, int)
_ROWS_A_CHUNK = 2_000


def _limit_to(size: int) -> None:
    """Several times what a sound workbook of so many unpacked bytes needs."""
    with suppress(ImportError):
        import resource  # noqa: PLC0415 - not on Windows

        for kind, most in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, 5 + (size >> 20)),
            (resource.RLIMIT_AS, (768 << 20) + 16 * size),
        ):
            with suppress(ValueError, OSError):  # a lower limit is in force
                resource.setrlimit(kind, (most, most))


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[object]]]:
    for number, values in enumerate(sheet.iter_rows(), 1):
        if values.count("") < len(values):
            yield number, [each if type(each) in _AS_THEY_ARE else _text(each) for each in values]


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _unpacked(book: CalamineWorkbook, wanted: str | None) -> object:
    """The names of all sheets; and of those asked for, the first column and the packed rows."""
    listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        names = [each.name for each in listed if each.visible == SheetVisibleEnum.Visible]
    else:
        loose = wanted.strip().casefold()
        names = [each.name for each in listed if each.name.strip().casefold() == loose][:1]
    sheets, size = {}, 0
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
            sheets[name] = (0, list[bytes]())
            continue
        if (sheet.end[0] + 1) * (sheet.end[1] + 1) > MOST_CELLS:
            sys.exit(TOO_WIDE)
        rows, chunks = _rows(sheet), []
        while chunk := list(islice(rows, _ROWS_A_CHUNK)):
            chunks.append(marshal.dumps(chunk))
            if (size := size + len(chunks[-1])) > _MOST_TEXT:
                sys.exit(TOO_LARGE)
        sheets[name] = (sheet.start[1] + 1, chunks)
    return [each.name for each in listed], sheets


if __name__ == "__main__":
    _limit_to(int(sys.argv[1]))
    try:
        _book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    except PasswordError:
        sys.exit(HAS_PASSWORD)
    marshal.dump(_unpacked(_book, next(iter(sys.argv[2:]), None)), sys.stdout.buffer)  # type: ignore[arg-type]

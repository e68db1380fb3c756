"""Rows that cannot be read: all are reported at once, or left out and counted."""

from collections.abc import Mapping

from connector.errors import UsageError
from connector.files.columns.layouts import BACKTEST_FILES
from connector.files.columns.sheet import Sheet
from connector.files.table import Table

MOST_REPORTED = 1_000  # bad rows of a file that is loaded, where each must be put right

_MOST_EXPLAINED = 20
_MOST_LISTED = 500


def bad_rows(sheet: Sheet, *, skip: bool) -> set[int]:
    """The places of the rows to leave out. Raises ``UsageError`` unless they may be skipped."""
    table, numbers = sheet.table, sheet.columns[0].numbers
    faults, rows = dict(table.faults), set()
    for column in (column for column in sheet.columns if column.faults):
        for row, cell in enumerate(column.cells):
            if cell in column.faults and row not in rows:
                rows.add(row)
                faults.setdefault(numbers[row], column.about(row, column.faults[cell]))
    if table.faults:
        rows.update(row for row, number in enumerate(numbers) if number in table.faults)
    if not faults:
        return rows
    can_skip = len(rows) < len(numbers)
    if not (skip and can_skip):
        most = _MOST_EXPLAINED if sheet.headers.layout in BACKTEST_FILES else MOST_REPORTED
        raise unreadable(table, faults, can_skip=can_skip, most=most)
    sheet.skipped = faults
    sheet.left_out["unreadable rows"] = len(faults)
    table.notes.append(f"unreadable, and left out: {_places(table, sorted(faults))}")
    return rows


def unreadable(
    table: Table, faults: Mapping[int, str], *, can_skip: bool = False, most: int = _MOST_EXPLAINED
) -> UsageError:
    numbers = sorted(faults)
    lines = [faults[number] for number in numbers[:most]]
    if rest := numbers[most:]:
        lines.append(f"Also unreadable: {_places(table, rest)}.")
    if can_skip:
        count = "this row" if len(numbers) == 1 else f"these {len(numbers):,} rows"
        lines.append(f"--skip-bad-rows leaves {count} out of every figure.")
    return UsageError("\n".join(lines))


def _places(table: Table, numbers: list[int]) -> str:
    listed = ", ".join(map(str, numbers[:_MOST_LISTED]))
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return f"{table.row_word}{'s' * (len(numbers) > 1)} {listed}{more}"

"""Rows that cannot be read: all are reported at once, or left out and counted."""

from collections.abc import Mapping

from connector.errors import UsageError
from connector.files.columns.sheet import Sheet
from connector.files.table import Table

_MOST_EXPLAINED = 20
_MOST_LISTED = 500


def bad_rows(sheet: Sheet, *, skip: bool) -> set[int]:
    """The places of the rows to leave out. Raises ``UsageError`` unless they may be skipped."""
    table, numbers = sheet.table, sheet["resource"].numbers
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
    if not skip or len(rows) == len(numbers):
        raise unreadable(table, faults, can_skip=len(rows) < len(numbers))
    sheet.left_out["unreadable rows"] = len(faults)
    table.notes.append(f"unreadable, and left out: {_places(table, sorted(faults))}")
    return rows


def unreadable(table: Table, faults: Mapping[int, str], *, can_skip: bool = False) -> UsageError:
    numbers = sorted(faults)
    lines = [faults[number] for number in numbers[:_MOST_EXPLAINED]]
    if rest := numbers[_MOST_EXPLAINED:]:
        lines.append(f"Also unreadable: {_places(table, rest)}.")
    if can_skip:
        count = "this row" if len(numbers) == 1 else f"these {len(numbers):,} rows"
        lines.append(f"--skip-bad-rows leaves {count} out of every figure.")
    return UsageError("\n".join(lines))


def _places(table: Table, numbers: list[int]) -> str:
    listed = ", ".join(map(str, numbers[:_MOST_LISTED]))
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return f"{table.row_word}{'s' * (len(numbers) > 1)} {listed}{more}"

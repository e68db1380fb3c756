"""Rows under a header, whatever the file's format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeAlias

from connector.errors import UsageError

MOST_ROWS = 2_000_000
MOST_BYTES = 256 * 1024 * 1024
MOST_COLUMNS = 1_000
HEADER_WITHIN = 50  # rows

_MOST_FAULTS = 10_000

# A number is one that the format itself marks as such, so its decimal mark is in no doubt.
Cell: TypeAlias = str | int | float | Decimal
Row: TypeAlias = tuple[int, Sequence[Cell]]  # with the number that an editor shows for it


@dataclass
class Table:
    source: str  # the file, and the sheet if it has any
    header: Sequence[Cell]
    rows: Iterator[Row]  # each at least as wide as the header
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)  # complete once the rows are read
    faults: dict[int, str] = field(default_factory=dict)  # rows that cannot be split up, likewise
    guessed_encoding: str | None = None
    is_sheet: bool = False
    decimal_mark: str | None = None  # where the format fixes it
    likely: dict[str, str] = field(default_factory=dict)  # by its values, a missing field's header

    def refuse(self, number: int, problem: str) -> None:
        self.faults[number] = f"{self.source}: {self.row_word} {number}{problem}"
        if len(self.faults) > _MOST_FAULTS:
            first = next(iter(self.faults.values()))
            raise UsageError(f"{first}. {_MOST_FAULTS:,} more rows are unreadable too")


def over_limit(source: object, what: str) -> UsageError:
    return UsageError(f"{source}: is over the limit of {what}; export a smaller part")

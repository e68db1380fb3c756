"""The columns of a file that we use. Each distinct value is stored, and later parsed, once."""

import shlex
from array import array
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as attribute
from itertools import compress, filterfalse
from typing import TypeVar

from connector.errors import UsageError
from connector.files.columns.headers import NAMED, Headers, listing
from connector.files.columns.layouts import SPREAD
from connector.files.table import Cell, Table
from decision_engine.schema.errors import echo

_T = TypeVar("_T")


class WholeColumnError(ValueError):
    """One value shows a fault of the column, which leaving out its row would only hide."""


@dataclass(eq=False)
class Column:
    table: Table
    field: str
    option: str  # its name in --columns
    header: str
    cells: list[Cell]  # trimmed, and "" where empty
    numbers: Sequence[int]  # of the rows
    index: int  # in the header
    rank: int  # of its name: the lower, the surer
    faults: dict[Cell, str] = attribute(default_factory=dict)  # why a cell cannot be read

    @property
    def is_named(self) -> bool:
        return self.rank == NAMED

    def distinct(self) -> dict[Cell, None]:
        return dict.fromkeys(self.cells)

    def parse(self, parser: Callable[[Cell], _T], instead: _T) -> dict[Cell, _T]:
        """Each distinct cell's value. The parser's ``ValueError`` ends the sentence about it."""
        values: dict[Cell, _T] = {}
        for cell in filterfalse(values.__contains__, self.cells):
            try:
                values[cell] = parser(cell)
            except WholeColumnError as error:
                raise self.error(cell, str(error)) from None
            except ValueError as error:
                values[cell], self.faults[cell] = instead, str(error)
        if self.faults and len(self.faults) == len(values):
            cell, problem = next(iter(self.faults.items()))
            hint = f"If this is the wrong column, see --columns {self.option}=NAME"
            raise self.error(cell, f"{problem}. {hint}")
        return values

    def spread(self, values: Mapping[Cell, _T]) -> list[_T]:
        return list(map(values.__getitem__, self.cells))

    def place(self, cell: Cell) -> str:
        return f"{self.table.row_word} {self.numbers[self.cells.index(cell)]}"

    def error(self, cell: Cell, problem: str) -> UsageError:
        return UsageError(self.about(self.cells.index(cell), problem))

    def about(self, row: int, problem: str) -> str:
        value = "an empty value" if self.cells[row] == "" else echo(self.cells[row])
        where = f"{self.table.source}: {self.table.row_word} {self.numbers[row]}"
        return f"{where}, column {echo(self.header)}: {value} {problem}"

    def note(self, text: str) -> None:
        self.table.notes.append(f"column {echo(self.header)}: {text}")


@dataclass
class Sheet:
    """The rows that hold data, by column, with a count of those that do not."""

    table: Table
    headers: Headers
    columns: list[Column]  # of one field, the surest first
    left_out: Counter[str]
    cautions: list[str] = attribute(default_factory=list)
    skipped: dict[int, str] = attribute(default_factory=dict)  # why, by the row's number
    joined: list[tuple[Table, set[int]]] = attribute(default_factory=list)  # with the keys' columns

    def every(self, *fields: str) -> list[Column]:
        return [column for field in fields for column in self.columns if column.field == field]

    def get(self, field: str) -> Column | None:
        return next(iter(self.every(field)), None)

    def __getitem__(self, field: str) -> Column:
        return self.every(field)[0]

    def option(self, field: str, column: Column | None) -> str:
        """What to type to make a column this field, or to have none."""
        name = column.header if column else ""
        headers = [str(each).strip() for each in (column.table.header if column else ())]
        if column and (headers.count(name) != 1 or "=" in name or not name.isprintable()):
            name = str(column.index + 1)
        return f"--columns {shlex.quote(f'{self.headers.layout.prefix}{field}={name}')}"

    def pass_over(self, column: Column) -> None:
        self.columns.remove(column)

    def keep(self, wanted: Sequence[int]) -> None:
        shared = {id(column.numbers): column.numbers for column in self.columns}
        kept = {key: array("L", compress(numbers, wanted)) for key, numbers in shared.items()}
        for column in self.columns:
            column.cells = list(compress(column.cells, wanted))
            column.numbers = kept[id(column.numbers)]

    def unused(self) -> list[str]:
        names: list[str] = []
        for table, keys in ((self.table, set()), *self.joined):
            used = keys | {column.index for column in self.columns if column.table is table}
            names += (str(name).strip() for at, name in enumerate(table.header) if at not in used)
        return list(filter(None, names))

    def notes(self) -> list[str]:
        """How the file was understood, once it is settled which columns serve."""
        renamed = ", ".join(
            f"{column.field} from {echo(column.header)}"
            for column in self.columns
            if column.field not in (column.header.lower(), SPREAD)
        )
        notes = [f"read {renamed}"] if renamed else []
        if unused := listing(self.unused()):
            notes.append(f"columns not used: {unused}")
        return notes + self.table.notes

    def no_rows(self) -> UsageError:
        causes = ", ".join(f"{cause}: {count:,}" for cause, count in self.left_out.items())
        return UsageError(
            f"{self.table.source}: holds no {self.headers.layout.kind} lines"
            + (f" but those left out ({causes})" if causes else "")
            + "; check the export"
        )

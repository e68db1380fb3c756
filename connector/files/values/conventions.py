"""Settling how a column is written, where a value such as 1,234 or 03/04/2027 reads two ways."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar, cast

from connector.files.columns.sheet import Column
from connector.files.table import Cell
from decision_engine.schema.errors import echo

_T = TypeVar("_T")

# A value, or where it depends on the convention, its value under each one that allows it.
Readings: TypeAlias = _T | dict[str, _T]


@dataclass(frozen=True)
class Question:
    option: str
    conventions: tuple[str, ...]
    answer: str | None


class Parsed(Generic[_T]):
    """A column's readings, and the conventions that all its values allow."""

    def __init__(
        self, column: Column, parser: Callable[[Cell], Readings[_T]], question: Question
    ) -> None:
        self.column = column
        nothing = cast("_T", None)  # any column may lack a value
        self.readings: dict[Cell, Readings[_T]] = column.parse(parser, nothing)
        self.open: dict[Cell, dict[str, _T]] = {
            cell: each for cell, each in self.readings.items() if isinstance(each, dict)
        }
        self.allowed = set(question.conventions)
        proof: Cell = ""
        for cell, readings in self.open.items():
            if self.allowed.isdisjoint(readings):
                raise column.error(
                    cell,
                    f"is written another way than {echo(proof)} in {column.place(proof)}; "
                    "write the whole column one way",
                )
            if not self.allowed.issubset(readings):
                self.allowed.intersection_update(readings)
                proof = cell

    def doubtful(self, conventions: Iterable[str]) -> Cell | None:
        for cell, readings in self.open.items():
            if len({readings[convention] for convention in conventions}) > 1:
                return cell
        return None

    def under(self, convention: str) -> list[_T]:
        if not self.open:
            return self.column.spread(cast("dict[Cell, _T]", self.readings))
        readings = map(self.readings.__getitem__, self.column.cells)
        return [each[convention] if isinstance(each, dict) else each for each in readings]


def settle(columns: list[Parsed[_T]], question: Question) -> list[list[_T]]:
    """Each column's values: as its own column proves, else by the option, else as the others do."""
    by_all = set(question.conventions).intersection(*(parsed.allowed for parsed in columns))
    return [parsed.under(_convention(parsed, question, by_all)) for parsed in columns]


def _convention(parsed: Parsed[_T], question: Question, by_all: set[str]) -> str:
    if question.answer is not None and question.answer in parsed.allowed:
        return question.answer
    cell = parsed.doubtful(parsed.allowed)
    if cell is None:
        convention = min(parsed.allowed)
        # The option may be meant for the other file of a pair.
        if question.answer:
            parsed.column.note(f"read as {convention}; its values rule out {question.answer}")
        return convention
    if by_all and parsed.doubtful(by_all) is None:
        convention = min(by_all)
        value = parsed.open[cell][convention]
        parsed.column.note(f"{echo(cell)} read as {value}, as the other columns are written")
        return convention
    choices = " or ".join(
        f"{question.option} {convention} for {str(value).removesuffix(' 00:00:00')}"
        for convention, value in parsed.open[cell].items()
        if convention in parsed.allowed
    )
    raise parsed.column.error(cell, f"is ambiguous; give {choices}")

"""A file's columns of numbers, side by side."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from connector.errors import UsageError
from connector.figures import money
from connector.files.columns.money_names import WITH_TAX, WITHOUT_TAX
from connector.files.columns.sheet import Column, Sheet
from connector.files.rows.first_lines import later_lines
from decision_engine.schema.errors import echo

Values: TypeAlias = NDArray[np.float64]  # one for each row; NaN where there is none
Rows: TypeAlias = NDArray[np.intp] | slice

ALL = slice(None)

_RATE = re.compile(r"%|pe?r[co]?[cz]e?nt|pct|rat(e|io)|satz|taux|pourcent|porcent", re.IGNORECASE)
_SAMPLE = 1_000


@dataclass(eq=False)
class Figures:
    column: Column
    exact: list[Decimal | None]
    label: str | None  # the currency, unit or per cent sign that its cells carry

    def __str__(self) -> str:
        return echo(self.column.header)

    @cached_property
    def values(self) -> Values:
        floats = {each: np.nan if each is None else float(each) for each in set(self.exact)}
        return np.fromiter(map(floats.__getitem__, self.exact), float, len(self.exact))

    @cached_property
    def or_zero(self) -> Values:
        return np.nan_to_num(self.values)

    @property
    def field(self) -> str:
        return self.column.field

    @property
    def is_rate(self) -> bool:
        return self.label == "%" or (not self.label and bool(_RATE.search(self.column.header)))

    @property
    def says_with_tax(self) -> bool:
        return self.field == "total_with_tax" or bool(WITH_TAX.search(self.column.header))

    @property
    def says_net(self) -> bool:
        header = self.column.header
        return bool(WITHOUT_TAX.search(header)) or header.lower().startswith("net")


class Choice(NamedTuple):
    """One way to read a column, and the option that says so."""

    option: str
    meaning: str
    outcome: Values | None


@dataclass
class Book:
    sheet: Sheet
    items: list[str]
    quantity: Figures
    columns: list[Figures]  # of one field, the surest first
    used: dict[Figures, str] = field(default_factory=dict)  # with the field that each turns out as

    def every(self, *fields: str) -> list[Figures]:
        return [each for field in fields for each in self.columns if each.field == field]

    def first(self, *fields: str) -> Figures | None:
        return next(iter(self.every(*fields)), None)

    def use(self, figures: Figures, field: str = "") -> None:
        self.used[figures] = field or self.used.get(figures, figures.field)

    @cached_property
    def sold(self) -> NDArray[np.bool_]:
        """The rows that are evidence: a return may carry its signs anywhere."""
        return self.quantity.values > 0

    @cached_property
    def sample(self) -> NDArray[np.intp]:
        """Rows from all over the file, and some on which each column has a value."""
        groups = [self.sold, *(self.sold & (each.or_zero != 0) for each in self.columns)]
        rows = (np.flatnonzero(group) for group in groups)
        return np.unique(np.concatenate([each[:: len(each) // _SAMPLE + 1] for each in rows]))

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        """For each row, the first of its order."""
        firsts = np.arange(len(self.items))
        if order := self.sheet.get("order"):
            for row, first in later_lines(order):
                firsts[row] = first
        return firsts

    def total(self, values: Values) -> str:
        return money(float(np.nansum(values[self.sold])))

    def choice(
        self, field: str, figures: Figures | None, meaning: str, outcome: Values | None = None
    ) -> Choice:
        return Choice(
            self.sheet.option(field, figures.column if figures else None), meaning, outcome
        )

    def undecided(self, doubt: str, choices: Iterable[Choice], what: str = "revenue") -> UsageError:
        lines = [
            f"  {option} if {meaning}"
            + ("" if outcome is None else f" ({what} {self.total(outcome)})")
            for option, meaning, outcome in choices
        ]
        return UsageError("\n".join([f"{self.sheet.table.source}: {doubt}; give", *lines]))

    def note(self, text: str) -> None:
        self.sheet.table.notes.append(text)

    def caution(self, text: str) -> None:
        self.sheet.cautions.append(text)

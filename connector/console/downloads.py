"""The lists as CSV, in which users' text stays text."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from connector.console.pages.visit import Line, Visit
from connector.console.read_model import queries
from connector.console.reading import Key
from connector.workbench.backtest.decisions import as_text

MOST_ROWS = 100_000

Row: TypeAlias = Sequence[object]


class Download(NamedTuple):
    """Either ``rows``, or orders that are read from the store a few at a time."""

    columns: Sequence[str]
    rows: Sequence[Row] = ()
    keys: Sequence[Key] = ()
    rows_of: Callable[[Visit, list[Line]], Iterable[Row]] = lambda _visit, _lines: ()


def as_csv(rows: Iterable[Row]) -> bytes:
    csv.writer(text := io.StringIO()).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        value = Decimal(f"{value:z.6f}")
    if isinstance(value, Decimal | int):
        return f"{Decimal(value).normalize():f}"
    return as_text(None if value is None else str(value))


def _at_risk(visit: Visit) -> Download:
    def rows_of(_visit: Visit, lines: list[Line]) -> Iterable[Row]:
        return ((each.order.name, each.resource, each.order.short) for each in lines)

    keys = queries.at_risk(visit.read_model, MOST_ROWS + 1, visit.field("resource")).rows
    return Download(("order", "resource", "short"), keys=keys, rows_of=rows_of)


DOWNLOADS: dict[str, Callable[[Visit], Download]] = {"at-risk.csv": _at_risk}

"""A quantity for an item and a period: in rows, or with a column for each period."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from connector.errors import UsageError
from connector.files.columns.headers import listing
from connector.files.columns.layouts import SPREAD
from connector.files.columns.sheet import Column, Sheet
from connector.files.exports.export import (
    Export,
    drop_remarks,
    exported,
    figures_of,
    layout_of,
    open_sheet,
    refuse_negative,
)
from connector.files.options import ReadOptions
from connector.files.values.dates import is_date, read_moments
from connector.files.values.names import read_items
from connector.files.values.periods import (
    Span,
    Unit,
    names_the_end,
    span_from,
    span_of,
    unit_between,
    unit_named,
)
from decision_engine.schema.errors import echo

_ANY_DAY = date(2026, 6, 1)  # in a year with 53 weeks
_RATES: dict[str, tuple[Unit, int]] = {"per_week": ("week", 52), "per_month": ("month", 12)}
_NO_PERIOD = "is not a period; write one such as 2027-W03, 2027-01 or 2027-01-04"


def _period_in(header: str) -> str | None:
    """Also behind a word, as in "Forecast Jan 2027"."""
    for text in (header, header.replace("_", " ").partition(" ")[2]):
        if span_of(text, None, _ANY_DAY) or is_date(text):
            return text
    return None


FORECAST = layout_of(
    "forecast",
    ("resource", "from", "quantity"),
    is_spread=lambda header: bool(_period_in(header)),
    stand_ins=dict.fromkeys(("from", "quantity"), (SPREAD, *_RATES)),
)


class Demand(NamedTuple):
    resource: str
    periods: list[tuple[Span, Decimal]]


def read_forecast(path: Path, options: ReadOptions) -> Export[Demand]:
    sheet = open_sheet(path, FORECAST, options)
    drop_remarks(sheet, sheet["resource"])
    items, today = read_items(sheet["resource"]), options.today or _ANY_DAY
    spans: Sequence[Iterable[Span | None]]
    if sheet.get("from") and sheet.get("quantity"):
        columns, spans = [sheet["quantity"]], [_down(sheet, options, today)]
    elif columns := sheet.every(SPREAD):
        spans = list(map(repeat, _across(sheet, columns, options, today)))
    else:
        rate = sheet.every(*_RATES)[0]
        spans = list(map(repeat, _ahead(*_RATES[rate.field], today)))
        columns = [rate] * len(spans)
    distinct = list(dict.fromkeys(columns))
    figures = dict(zip(distinct, figures_of(sheet, distinct, options), strict=True))
    rows = [Demand(item, []) for item in items]
    for column, periods in zip(columns, spans, strict=True):
        refuse_negative(column, figures[column])
        for row, span, quantity in zip(rows, periods, figures[column], strict=False):
            if span and quantity is not None:
                row.periods.append((span, quantity))
    return exported(sheet, rows)


def _ahead(unit: Unit, count: int, today: date) -> list[Span]:
    """A rate with no dates holds for a year."""
    spans = [span_from(today - timedelta(today.weekday() * (unit == "week")), unit)]
    while len(spans) < count:
        spans.append(span_from(spans[-1][1] + timedelta(1), unit))
    return spans


def _across(
    sheet: Sheet, columns: list[Column], options: ReadOptions, today: date
) -> list[Span | None]:
    columns.sort(key=lambda column: column.index)
    texts = [_period_in(column.header) or "" for column in columns]
    headers = replace(
        columns[0], header="header", cells=[*texts], numbers=array("L", [1] * len(texts)), faults={}
    )
    spans = []
    for text in texts:  # with no year, each period is the next after the one before it
        spans.append(span := span_of(text, None, today))
        today = span[1] + timedelta(93) if span else today
    if not all(spans):
        spans = _dated(headers, unit_named(columns[0].header), options)
    if headers.faults or len(set(spans)) < len(spans):
        raise UsageError(
            f"{sheet.table.source}: the columns {listing(each.header for each in columns)} are "
            "not one for each period; keep one set of them, written one way"
        )
    return spans


def _down(sheet: Sheet, options: ReadOptions, today: date) -> list[Span | None]:
    column, unit = sheet["from"], unit_named(sheet["from"].header)
    last, has_dates = sheet.get("to"), any(is_date(str(cell)) for cell in column.distinct())
    if last and has_dates:
        return _between([column, last], options)
    years = sheet["year"].cells if sheet.get("year") else [""] * len(column.cells)
    keys = list(zip(column.cells, years, strict=True))
    spans = {key: span_of(str(key[0]), unit, today, _year(key[1])) for key in set(keys)}
    if not any(spans.values()) and has_dates:
        return _dated(column, unit, options)
    column.faults |= {cell: _NO_PERIOD for (cell, _), span in spans.items() if span is None}
    if last:
        ends = last.spread({cell: span_of(str(cell), unit, today) for cell in last.distinct()})
        firsts = map(spans.get, keys)
        return [one and (one[0], (end or one)[1]) for one, end in zip(firsts, ends, strict=True)]
    return [spans[key] for key in keys]


def _year(cell: object) -> int | None:
    text = str(cell).removesuffix(".0")
    return int(text) if text.isascii() and text.isdigit() and len(text) == 4 else None


def _between(columns: list[Column], options: ReadOptions) -> list[Span | None]:
    firsts, lasts = read_moments(columns, options.date_order, columns)
    spans: list[Span | None] = []
    for row, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        spans.append((first.date(), last.date()) if first and last else None)
        if first and last and last.date() < first.date():
            about = columns[1].about(row, "is before the period's start; correct it")
            columns[1].table.faults[columns[1].numbers[row]] = about
    return spans


def _dated(column: Column, unit: Unit | None, options: ReadOptions) -> list[Span | None]:
    [moments] = read_moments([column], options.date_order, [column])
    days = {each.date() for each in moments if each}
    if (unit := unit or unit_between(days)) is None:
        raise UsageError(
            f"{column.table.source}: the dates in {echo(column.header)} do not show whether they "
            "stand for weeks or months; write periods such as 2027-W03 or 2027-01"
        )
    column.note(f"each date stands for a {unit}")
    spans = {day: span_from(day, unit, is_end=names_the_end(column.header)) for day in days}
    return [spans[each.date()] if each else None for each in moments]

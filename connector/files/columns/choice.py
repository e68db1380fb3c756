"""Choosing each field's column, or saying at once all that is missing."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from connector.errors import UsageError
from connector.files.columns.headers import BY_WORDS, NAMED, Headers, Place, is_a_name, listing
from connector.files.columns.layouts import (
    HEADERS,
    LINES,
    MAY_CANCEL,
    ORDERS,
    PACK_COUNTS,
    SPREAD,
    Layout,
)
from connector.files.columns.likeness import by_values
from connector.files.columns.money_names import PRICES, TOTALS
from connector.files.columns.names import plain
from connector.files.columns.positions import without_positions
from connector.files.table import Cell, Table
from decision_engine.schema.errors import echo

_Top: TypeAlias = list[Sequence[Cell]]  # the first rows

PRICE_HINT = (
    "--columns line_total=NAME for the amount of a whole line, or --columns unit_price=NAME for "
    "the price of one unit"
)

_MOST_OF_A_FIELD = 6
_FIRST_ROWS = 100
_ON_TOP_OF_COST = ("markup", "margin", "margin_percent")
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?|[0-2]\d[0-5]\d[0-5]\d", re.IGNORECASE)
_FIGURE = re.compile(r"-?[\d.,]*")
_PERIOD = re.compile(r"(19|20)\d\d|\d[./-]\d|^(w|wk|week|kw|cw|d)[ _]?\d", re.IGNORECASE)


def locate(table: Table, headers: Headers, top: _Top) -> list[Place]:
    layout, header = headers.layout, table.header
    clocks = {
        column
        for column in range(len(header))
        if any(_CLOCK.fullmatch(str(cells[column]).strip()) for cells in top[:20])
    }
    candidates = headers.candidates(header, clocks)
    if "order" in layout.names:
        candidates = without_positions(table, candidates, top[:_FIRST_ROWS])
    if layout.event == ORDERS.event:
        candidates += by_values(table, headers, candidates, top)
    places, problems = [], []
    for field in layout.names:
        found = [place for place in candidates if place.field == field]
        best = [place for place in found if place.rank == found[0].rank]
        if field in layout.several and not (best[1:] and best[0].rank == NAMED):
            places += found[:_MOST_OF_A_FIELD]
        elif best[1:] and not _any_will_do(headers, best[0]):
            problems.append(rivals(table, layout.prefix + field, [each.column for each in best]))
        else:
            places += best[:1]
    places += [place for place in candidates if place.field in (MAY_CANCEL, SPREAD)]
    if missing := _missing(headers, {place.field for place in candidates}):
        problems.append(_about_missing(table, headers, missing, candidates, top))
    if problems:
        raise UsageError("\n".join(problems))
    if "description" in layout.names and "description" not in headers.named:
        places += _descriptions(table, layout.required[0], candidates, places)
    if "pack_count" in layout.names and "pack_count" not in headers.named:
        places += _counts_of_packs(table, candidates, places)
    return sorted(places, key=lambda place: (place.rank, place.column))


def _any_will_do(headers: Headers, place: Place) -> bool:
    """An export often has several customers or units. Nor does a guess at a name stop anything."""
    is_guessed = place.rank >= BY_WORDS and place.field not in headers.layout.required
    return is_guessed or (place.field in headers.layout.any_one and place.rank != NAMED)


def rivals(table: Table, option: str, columns: list[int]) -> str:
    names = [table.header[column] for column in columns]
    how = f"--columns {option}=NAME"
    if len(set(names)) == 1:
        how = f"its number, as in --columns {option}={columns[0] + 1}"
    field = option.rpartition(".")[2]
    return (
        f"{table.source}: the columns {listing(names)} could each be {field}; choose one with {how}"
    )


def _descriptions(
    table: Table, subject: str, candidates: list[Place], places: list[Place]
) -> list[Place]:
    """Beside a column of codes, that of the names describes them."""
    if any(place.field == "description" for place in places):
        return []
    return [
        place._replace(field="description")
        for place in candidates
        if place.field == subject
        and place not in places
        and is_a_name(str(table.header[place.column]))
    ][:1]


def _counts_of_packs(table: Table, candidates: list[Place], places: list[Place]) -> list[Place]:
    """Beside a column of pieces, that of the packs says what a pack's price is multiplied by."""
    return [
        place._replace(field="pack_count")
        for place in candidates
        if place not in places and plain(str(table.header[place.column])) in PACK_COUNTS
    ][:1]


def _missing(headers: Headers, found: set[str]) -> list[str]:
    layout = headers.layout
    wanted = [*layout.lacks(found), *(field for field, name in headers.named.items() if name)]
    if layout is LINES:  # what the second file may hold is checked once both are read
        wanted = [each for each in wanted if each in layout.required or each not in HEADERS.names]
    priced_by = {*PRICES, *TOTALS, "class"}
    has_price = not found.isdisjoint(priced_by) or not found.isdisjoint(_ON_TOP_OF_COST)
    if _needs_price(layout) and not has_price and "unit_price" not in headers.named:
        wanted.append("unit_price")
    return [field for field in dict.fromkeys(wanted) if field not in found]


def _needs_price(layout: Layout) -> bool:
    return layout.event == ORDERS.event and layout not in (LINES, HEADERS)


def _about_missing(
    table: Table, headers: Headers, missing: list[str], candidates: list[Place], top: _Top
) -> str:
    layout, named = headers.layout, headers.named
    known = {place.column for place in candidates}
    others = [column for column in range(len(table.header)) if column not in known]
    figures = [
        table.header[column]
        for column in others
        if top and all(_FIGURE.fullmatch(str(cells[column]).strip()) for cells in top)
    ]
    lacks = ", ".join(
        f"no column {echo(name)}, which --columns gives for {field}"
        if (name := named.get(field))
        else f"no column for {field}"
        for field in missing
    )
    across = _across(missing, figures, layout.when) if 3 * len(figures) >= 2 * len(others) else ""
    if across:
        return (
            f"{table.source}: seems to have one column for each {across} ({listing(figures)}), and "
            f"so {lacks}; export one row for each {layout.kind} line, or unpivot the table. If "
            "those are other fields, name them with --columns"
        )
    pairs = ",".join(f"{layout.prefix}{field}=NAME" for field in missing if field != "unit_price")
    hints = [f"--columns {pairs}"] * bool(pairs) + [PRICE_HINT] * ("unit_price" in missing)
    second = ""
    if layout is ORDERS and "time" in missing:
        second = ". If the orders' dates are in a second file, give that with --headers FILE"
    return (
        f"{table.source}: has {lacks}; give {', and '.join(hints)}{second}. "
        f"Its columns are {listing(table.header)}"
    )


def _across(missing: list[str], figures: list[Cell], when: str) -> str:
    """What a pivoted table has a column for, or "" if it is none."""
    if not when or "quantity" not in missing or len(figures) < 2:
        return ""
    if when not in missing:
        return "item" if "resource" in missing else ""
    return "period" if all(_PERIOD.search(str(name)) for name in figures[-2:]) else ""

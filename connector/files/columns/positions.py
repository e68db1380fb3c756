"""To SAP and others, an "item" is a line of the order: 10, 20, 30. That is no article."""

import re
from collections.abc import Sequence
from itertools import pairwise

from connector.errors import UsageError
from connector.files.columns.headers import NAMED, Place, listing
from connector.files.columns.names import plain
from connector.files.table import Cell, Table
from decision_engine.schema.errors import echo

_MAY_BE_POSITION = re.compile(r"(lineitem|item|article|artikel)(no|id)?")
_WHOLE = re.compile(r"(\d{1,9})(\.0)?")
_STEPS = (1, 10, 100, 1_000, 10_000)
_FEWEST_ROWS = 12
_FEWEST_ORDERS = 3  # of several lines


def without_positions(table: Table, places: list[Place], top: list[Sequence[Cell]]) -> list[Place]:
    items = [place for place in places if place.field == "resource"]
    order = next((place.column for place in places if place.field == "order"), None)
    for place in items:
        name = str(table.header[place.column])
        if place.rank == NAMED:
            continue
        lines = [
            (None if order is None else cells[order], str(cells[place.column]).strip())
            for cells in top
        ]
        filled = [(key, text) for key, text in lines if text]
        if not (_MAY_BE_POSITION.fullmatch(plain(name)) or _counts_each_order(filled)):
            continue
        step = _step_of(filled)
        others = [each.column for each in items if each != place and each in places]
        if others and (step or _numbers_rows(lines, [cells[others[0]] for cells in top])):
            table.notes.append(f"column {echo(name)} numbers an order's lines, and is no item")
            places = [each for each in places if each != place]
        elif step > 1 and len({key for key, _ in lines}) > 2:
            raise UsageError(
                f"{table.source}: column {echo(name)} seems to number each order's lines; name the "
                f"column of the item codes with --columns resource=NAME. Its columns are "
                f"{listing(table.header)}"
            )
    return places


def _counts_each_order(lines: list[tuple[Cell | None, str]]) -> bool:
    """Under any header: nearly every order has a first line, a second and so on, with no gap."""
    orders: dict[Cell | None, list[int]] = {}
    for order, text in lines:
        if not (whole := _WHOLE.fullmatch(text)):
            return False
        orders.setdefault(order, []).append(int(whole[1]))
    if sum(len(numbers) > 1 for numbers in orders.values()) < _FEWEST_ORDERS:
        return False
    step = min(map(min, orders.values()))
    regular = sum(
        sorted(numbers) == [step * place for place in range(1, len(numbers) + 1)]
        for numbers in orders.values()
    )
    return step in _STEPS and regular >= 0.8 * len(orders)


def _numbers_rows(lines: list[tuple[Cell | None, str]], others: list[Cell]) -> bool:
    """A shop's "Item ID" rises with every row, while its products come again and again."""
    numbers = [int(whole[1]) for _, text in lines if (whole := _WHOLE.fullmatch(text))]
    return (
        len(numbers) == len(lines) >= _FEWEST_ROWS
        and all(before < after for before, after in pairwise(numbers))
        and len(set(others)) < len(others)
    )


def _step_of(texts: list[tuple[Cell | None, str]]) -> int:
    """By how much the numbers rise from line to line of an order, or 0 if they are no positions."""
    lines = [(order, int(whole[1])) for order, text in texts if (whole := _WHOLE.fullmatch(text))]
    numbers = [number for _, number in lines]
    if len(lines) < max(2, 0.9 * len(texts)) or (step := min(numbers)) not in _STEPS:
        return 0
    if step > 1 and lines[0][0] is not None and not any(number % step for number in numbers):
        # However the rows are sorted, nearly every order has a first line.
        orders = {order for order, _ in lines if order != ""}
        return step if numbers.count(step) >= 0.7 * len(orders) else 0
    regular = 0
    for (first, before), (second, after) in pairwise(lines):
        may_start, may_go_on = second is None or second != first, second in (first, "")
        regular += (may_start and after == step) or (may_go_on and 0 < after - before <= step)
    return step if regular >= 0.8 * (len(lines) - 1) else 0

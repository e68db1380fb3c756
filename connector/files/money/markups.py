"""A markup is added to the cost: with a cost it gives the price, and with a price the cost."""

from dataclasses import replace
from decimal import Decimal

from connector.files.money.figures import Book, Figures, Values
from connector.files.money.prices import Formula
from decision_engine.schema.values import tidy

_LARGEST_SHARE = 1.5


def price_from_cost(book: Book) -> None:
    """For a file with neither a price nor a total."""
    markup, cost = book.first("markup"), book.first("unit_cost", "cost")
    if markup is None or cost is None:
        return
    if (whole := _whole(markup)) is None:
        return
    exact = [
        None if each is None or added is None else tidy(round(each * (1 + added / whole), 6))
        for each, added in zip(cost.exact, markup.exact, strict=True)
    ]
    # A column of its own, which is in no file.
    column = replace(markup.column, field="unit_price", header="unit price")
    book.columns.append(Figures(column, exact, cost.label))
    book.use(markup)
    book.note(f"prices are {cost} with {markup} added")


def cost_from_markup(book: Book, formula: Formula | None, revenue: Values) -> Values | None:
    markup = book.first("markup")
    if markup is None or (whole := _whole(markup)) is None:
        return None
    # The markup made the price, and any discount came later.
    has_discount = any("discount" in field for field in book.used.values())
    amounts = formula._replace(cuts=()).amounts(book) if formula and has_discount else revenue
    book.use(markup)
    book.note(f"costs are the prices less {markup}, which is on top of the cost")
    costs: Values = amounts / (1 + markup.values / float(whole))
    return costs


def _whole(markup: Figures) -> Decimal | None:
    """What a markup that doubles the cost is written as. None if it may be an amount."""
    if not (markup.is_rate or markup.column.is_named or markup.or_zero.max() <= 1):
        is_round = not markup.label and not (markup.or_zero % 5).any()
        return Decimal(100) if is_round else None
    return Decimal(1 if markup.label != "%" and markup.or_zero.max() <= _LARGEST_SHARE else 100)

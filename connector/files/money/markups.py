"""A markup is added to the cost: with a cost it gives the price, and with a price the cost."""

from dataclasses import replace
from decimal import Decimal

from connector.files.money.evidence import counts_for
from connector.files.money.figures import Book, Figures, Values
from connector.files.money.prices import Formula
from decision_engine.schema.values import tidy

_LARGEST_SHARE = 1.5
_LARGEST = 10**15


def price_from_cost(book: Book) -> None:
    """For a file with neither a price nor a total. A margin in per cent serves as well."""
    rates = [each for each in book.every("margin_percent", "margin") if each.is_rate]
    rate = book.first("markup") or next(iter(rates), None)
    cost = book.first("unit_cost", "line_cost") or _vague_cost(book)
    if rate is None or cost is None or (whole := _whole(rate)) is None:
        return

    def price(paid: Decimal | None, part: Decimal | None, units: Decimal | None) -> Decimal | None:
        if paid is None or part is None or not units:
            return None
        share, each = part / whole, paid / units if cost.field == "line_cost" else paid
        if rate.field == "markup":
            return _rounded(each * (1 + share))
        return _rounded(each / (1 - share)) if share < 1 else None

    prices = list(map(price, cost.exact, rate.exact, book.quantity.exact))
    column = replace(rate.column, field="unit_price", header="unit price")  # which is in no file
    book.columns.append(Figures(column, prices, cost.label))
    book.use(rate)
    book.note(f"prices are worked out from {cost} and {rate}")


def _rounded(price: Decimal) -> Decimal | None:
    return tidy(round(price, 6)) if abs(price) < _LARGEST else None


def _vague_cost(book: Book) -> Figures | None:
    """It is a unit's, unless it grows with the quantity."""
    cost = book.first("cost")
    if cost:
        cost.column.field = "line_cost" if counts_for(book, cost.values) == "line" else "unit_cost"
    return cost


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

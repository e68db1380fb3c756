"""A line's cost, from a column of cost, profit or margin."""

import numpy as np

from connector.files.columns.money_names import COSTS
from connector.files.money.evidence import counts_for, is_of_the_order, pairs_of_an_item, share
from connector.files.money.figures import Book, Figures, Values

_MEANINGS = {
    "unit_cost": "the cost of one unit",
    "line_cost": "the cost of the line",
    "profit": "the profit on the line",
    "unit_profit": "the profit on one unit",
    "margin_percent": "a percentage of the revenue",
    "margin_share": "a share of the revenue",
}
_USUAL_SHARE = 0.6  # of the price, only to tell a cost for one from a cost for a hundred


def line_costs(book: Book, revenue: Values, scale: Values, columns: list[Figures]) -> Values | None:
    """``scale`` is what the file's prices are multiplied by to be those of one unit."""
    for figures in sorted(columns, key=lambda each: not each.column.is_named):
        forms = _forms(figures)
        readings = {form: _costs(book, figures, form, revenue, scale) for form in forms}
        if not figures.column.is_named:
            if len(forms) > 1:
                forms = _likely(book, figures, readings, revenue)
            is_of_line = forms[0] in ("line_cost", "profit")
            if is_of_line and is_of_the_order(book, figures):
                continue
        if len(forms) > 1:
            choices = [book.choice(f, figures, f"it is {_MEANINGS[f]}", readings[f]) for f in forms]
            none = book.choice("cost", None, "it is to be passed over")
            raise book.undecided(f"column {figures} reads two ways", [*choices, none], "cost")
        costs = readings[forms[0]]
        # A "total cost" is often what the customer paid.
        if not figures.column.is_named and np.allclose(costs, revenue, atol=0.01, equal_nan=True):
            continue
        book.use(figures, forms[0])
        book.note(f"costs come from {figures}, as {_MEANINGS[forms[0]]}")
        if unreadable := sum(cell in figures.column.faults for cell in figures.column.cells):
            book.note(f"{figures} is unreadable on {unreadable:,} lines, which have no cost")
            figures.column.faults.clear()
        return costs
    return None


def cost_columns(book: Book) -> list[Figures]:
    """Rates last, since they are rounded."""
    return sorted(book.every(*COSTS), key=lambda each: each.is_rate)


def _forms(figures: Figures) -> list[str]:
    field = figures.field
    if field == "cost":
        return ["unit_cost", "line_cost"]
    if field == "margin_share" or (field != "margin" and figures.column.is_named):
        return [field]
    if field in ("margin", "margin_percent", "profit") and figures.is_rate:
        is_share = figures.label != "%" and figures.or_zero.max() <= 1
        return ["margin_share" if is_share else "margin_percent"]
    if field != "margin":
        return [field]
    if figures.label:
        return ["profit", "unit_profit"]
    return ["margin_share"] if figures.or_zero.max() <= 1 else [*_MEANINGS][2:5]


def _costs(book: Book, figures: Figures, form: str, revenue: Values, scale: Values) -> Values:
    values, quantities = figures.values, book.quantity.values
    if form == "unit_cost":
        # It may be stated for as many units as the price is.
        def distance(costs: Values) -> float:
            shares = (costs / revenue)[book.sold & (costs > 0) & (revenue > 0)]
            return float(np.abs(np.log(shares / _USUAL_SHARE)).sum())

        return min(values * quantities, values * quantities * scale, key=distance)
    if form == "line_cost":
        return -values if (figures.or_zero[book.sold] <= 0).all() else values
    factors = {"unit_profit": quantities, "margin_percent": revenue / 100, "margin_share": revenue}
    return revenue - values * factors.get(form, 1)


def _is_plausible(shares: Values) -> bool:
    """For costs as shares of revenue."""
    return share((shares < 0) | (shares > 3)) <= 0.1 and share(shares < 0.01) < 0.5


def _likely(
    book: Book, figures: Figures, readings: dict[str, Values], revenue: Values
) -> list[str]:
    rows = book.sold & (revenue > 0) & ~np.isnan(figures.values)
    shares = {form: (costs / revenue)[rows] for form, costs in readings.items()}
    forms = [form for form, each in shares.items() if _is_plausible(each)]
    forms = forms or list(readings)
    first = readings[forms[0]][rows]
    if all(np.allclose(readings[form][rows], first) for form in forms):
        return forms[:1]
    if kind := counts_for(book, figures.values):
        of_lines = [form for form in forms if form in ("line_cost", "profit")]
        forms = (of_lines if kind == "line" else [f for f in forms if f not in of_lines]) or forms
    if len(forms) > 1 and figures.field == "cost":
        # Read rightly, cost is a steadier share of revenue than read wrongly.
        spread = {form: np.log(shares[form].clip(1e-9)).std() for form in forms}
        best, other = sorted(forms, key=spread.__getitem__)
        return [best] if rows.sum() > 2 and 2 * spread[best] < spread[other] else forms
    # Read rightly, a margin may leave each item with one cost.
    before, after = pairs_of_an_item(book, np.abs(figures.values))
    units = {form: readings[form] / book.quantity.values for form in forms}
    steady = [
        form
        for form, costs in units.items()
        if len(before) > 2 and share(np.abs(costs[after] / costs[before] - 1) < 0.002) >= 0.9
    ]
    return steady if len(steady) == 1 else forms

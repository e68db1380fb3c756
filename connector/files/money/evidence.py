"""What the values of a column show about its meaning."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from connector.files.money.figures import Book, Figures, Values

MOSTLY = 0.8
CENT = 0.0101

_FEWEST_PAIRS = 5
_MOST_ROWS = 5_000


def share(found: NDArray[np.bool_]) -> float:
    return float(found.mean()) if found.size else 0.0


def agreement(one: Values, other: Values, within: Values | float = CENT) -> float:
    """The share of the rows with both values on which they are the same, but for rounding."""
    gaps = np.abs(one - other)
    return share((gaps <= within + 1e-9 * np.abs(one))[~np.isnan(gaps)])


def pairs_of_an_item(book: Book, values: Values) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Rows of one item whose quantities differ by half or more."""
    last: dict[str, int] = {}
    pairs = []
    for row in np.flatnonzero(book.sold & (values > 0))[:_MOST_ROWS].tolist():
        pairs.append((last.get(book.items[row], row), row))
        last[book.items[row]] = row
    before, after = np.array(pairs, np.intp).reshape(-1, 2).T
    differ = np.abs(np.log(book.quantity.values[after] / book.quantity.values[before])) > 0.4
    return before[differ], after[differ]


def counts_for(book: Book, values: Values) -> Literal["line", "unit"] | None:
    """A line's amount grows with its quantity, and that of a unit does not."""
    before, after = pairs_of_an_item(book, values)
    if len(before) < _FEWEST_PAIRS:
        return None
    quantities = book.quantity.values
    slopes = np.log(values[after] / values[before]) / np.log(quantities[after] / quantities[before])
    middle = np.median(slopes)
    if 0.75 < middle < 1.25 and share(slopes > 0.4) >= MOSTLY:
        return "line"
    return "unit" if middle < 0.25 and share(slopes < 0.6) >= MOSTLY else None


def is_repeated(book: Book, figures: Figures, fewest: int = 2) -> bool:
    """Whether the lines of each order all carry one value, though they differ in what they sell."""
    values, quantities = figures.or_zero, book.quantity.values
    if book.sheet.get("order"):
        others, needed = book.firsts, 0.95
        items = np.array(book.items, object)
        telling = (quantities != quantities[others]) | (items != items[others])
    else:  # neighbours of the same time may be one order
        others, needed, fewest = np.maximum(np.arange(len(values)) - 1, 0), 0.3, 2 * fewest
        times = np.array(book.sheet["time"].cells, object)
        telling = (quantities != quantities[others]) & (times == times[others])
    telling &= (values != 0) | (values[others] != 0)
    same = (values == values[others]) & telling
    differ = (quantities != quantities[others]) & same
    return bool(differ.sum() >= fewest and share(same[telling]) >= needed)


def is_once_an_order(book: Book, figures: Figures) -> bool:
    """Whether only the first line of each order has a value."""
    later = book.firsts != np.arange(len(book.firsts))
    return bool(later.any() and np.isnan(figures.values[later]).all())


def is_of_the_order(book: Book, figures: Figures, fewest: int = 2) -> bool:
    return is_once_an_order(book, figures) or is_repeated(book, figures, fewest)

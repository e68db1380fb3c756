"""What an order file's columns look like by their values, where no list has their names."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

from connector.files.columns.headers import BY_VALUES, Headers, Place
from connector.files.columns.layouts import HEADERS, MAY_CANCEL
from connector.files.columns.money_names import LOOKS_LIKE_MONEY, PRICES, TOTALS
from connector.files.columns.names import may_cancel, meaning_of
from connector.files.table import Cell, Table

_Texts: TypeAlias = list[str]

_DATE_OR_AMOUNT = re.compile(r".*(\d[./-]\w+[./-]\d\d|\d:\d\d).*|-?[\d.,]*[.,]\d\d?")
_CODE = re.compile(r"(?=.*\d).{3,}")
_FIGURE = re.compile(r"\D{0,4}?(\d[\d.,' ]{0,20}?)(?:[.,](\d\d?))?\D{0,4}")
_NO_DEMAND = ("cancellations", "quotations", "drafts")
_STATUSES = (*_NO_DEMAND, "returns", "standing", "delivered", "finished", "closed")
_MOST_STATUSES = 20
_MOST_COLUMNS = 100
_FEWEST = 3


def by_values(
    table: Table, headers: Headers, known: list[Place], top: list[Sequence[Cell]]
) -> list[Place]:
    """More places. A likely customer is only named, in ``table.likely``: a route looks the same."""
    sample, found = _Sample(table, known, top), dict[int, str]()
    wanted = headers.layout.names.keys() - headers.named.keys()
    missing = wanted - {place.field for place in known}
    if "status" in wanted:
        found |= dict.fromkeys(sample.statuses(), "status")
    if "cancelled" in wanted:
        found = dict.fromkeys(sample.marks(), MAY_CANCEL) | found
    if "quantity" in missing:
        found |= dict.fromkeys(sample.quantities()[:1], "quantity")
    if missing.issuperset(TOTALS):
        found |= dict.fromkeys(sample.totals()[:1], "amount")
    for column in found:
        sample.others.pop(column, None)
    orders = sample.of("order")
    if "order" in missing and (likely := sample.order_numbers()):
        orders = sample.others.pop(likely[0])
        if len(likely) == 1 and headers.layout is not HEADERS:
            found[likely[0]] = "order"
        table.likely["order"] = sample.header(likely[0])
    if "customer" in missing and (likely := sample.customers(orders or sample.of("time"))):
        table.likely["customer"] = sample.header(likely[0])
    return [Place(BY_VALUES, column, field) for column, field in found.items()]


class _Sample:
    def __init__(self, table: Table, known: list[Place], top: list[Sequence[Cell]]) -> None:
        self._table, self._known = table, known
        first = next((each.column for each in known if each.field in ("time", "order")), 0)
        self._rows = [cells for cells in top if str(cells[first]).strip()]

    def header(self, column: int) -> str:
        return str(self._table.header[column]).strip()

    def _texts(self, column: int) -> _Texts:
        return [str(cells[column]).strip() for cells in self._rows]

    def of(self, *fields: str) -> _Texts:
        place = next((each for each in self._known if each.field in fields), None)
        return self._texts(place.column) if place else []

    @cached_property
    def _unknown(self) -> list[int]:
        taken = {place.column for place in self._known}
        return [at for at in range(len(self._table.header)) if at not in taken and self.header(at)]

    @cached_property
    def others(self) -> dict[int, _Texts]:
        return {column: self._texts(column) for column in self._unknown[:_MOST_COLUMNS]}

    def statuses(self) -> Iterable[int]:
        for column, texts in self.others.items():
            if 1 < len(distinct := set(texts) - {""}) <= _MOST_STATUSES:
                meanings = [meaning_of(text, _STATUSES) for text in distinct]
                is_known = meanings.count(None) <= len(meanings) // 3
                if is_known and not set(meanings).isdisjoint(_NO_DEMAND):
                    yield column

    def marks(self) -> Iterable[int]:
        return (column for column in self._unknown if may_cancel(self.header(column)))

    def quantities(self) -> list[int]:
        """Those that make the total out of the price."""
        prices, totals = self.of(*PRICES), self.of(*TOTALS)
        return [
            column
            for column, texts in self.others.items()
            if len(set(texts)) > 1 and _is_discounted(_ratios(totals, texts, prices))
        ]

    def totals(self) -> list[int]:
        """Quantity times price on some lines, and a little less on others."""
        quantities, prices = self.of("quantity"), self.of(*PRICES)
        if len(set(quantities)) < _FEWEST:
            return []
        ratios = {at: _ratios(texts, quantities, prices) for at, texts in self.others.items()}
        return [at for at, each in ratios.items() if _is_discounted(each) and min(each) < 0.995]

    def order_numbers(self) -> list[int]:
        """Codes that group rows, each with one day and one customer."""
        days, customers = self.of("time"), self.of("customer")
        return [
            column
            for column, texts in self._labels().items()
            if _FEWEST <= len(set(texts)) < len(texts)
            and all(map(_CODE.fullmatch, texts))
            and days
            and all(_settles(texts, each) for each in (days, customers))
        ]

    def customers(self, orders: _Texts) -> list[int]:
        """What stays the same within an order, and comes again in others; the most varied first."""
        counts = {
            column: len(set(texts))
            for column, texts in self._labels().items()
            if orders and _settles(orders, texts)
        }
        likely = [column for column, count in counts.items() if 1 < count < len(set(orders))]
        return sorted(likely, key=lambda column: -counts[column])

    def _labels(self) -> dict[int, _Texts]:
        return {
            column: texts
            for column, texts in self.others.items()
            if not LOOKS_LIKE_MONEY.search(self.header(column))
            and not any(_DATE_OR_AMOUNT.fullmatch(text[:40]) for text in set(texts))
        }


def _settles(keys: _Texts, values: _Texts) -> bool:
    """Whether each key comes with one value."""
    pairs = {(key, value) for key, value in zip(keys, values, strict=False) if value}
    return len(pairs) == len({key for key, _ in pairs})


def _ratios(totals: _Texts, quantities: _Texts, prices: _Texts) -> list[float]:
    rows = (map(_roughly, texts) for texts in zip(totals, quantities, prices, strict=False))
    return [total / (units * price) for total, units, price in rows if units * price]


def _roughly(text: str) -> float:
    """Enough to compare columns by, before their decimal mark is settled. 0 for no number."""
    match = _FIGURE.fullmatch(text)
    return float(f"{re.sub(r'[^0-9]', '', match[1]) or 0}.{match[2] or 0}") if match else 0


def _is_discounted(ratios: list[float]) -> bool:
    whole = sum(abs(ratio - 1) < 0.005 for ratio in ratios)
    is_near = sum(0.4 < ratio < 1.005 for ratio in ratios) >= 0.95 * len(ratios)
    return is_near and whole >= max(_FEWEST, len(ratios) / 5)

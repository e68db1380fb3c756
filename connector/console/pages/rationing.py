"""What a plan keeps back, and what it asks. The engine is asked, so any policy can be shown."""

import time
from collections.abc import Mapping
from decimal import ROUND_CEILING, Decimal
from typing import Any, NamedTuple

from connector.console.outlook import Outlook
from connector.console.pages import words
from connector.live.application.enquiry import Enquiry
from connector.workbench.charts import Chart, Series
from decision_engine.schema.calendar import iso
from decision_engine.schema.values import ZERO

_MOST_CLASSES = 12
_POINTS = 8
_DAYS_AHEAD = 366
_MOST_STEPS = 2**24  # an order that gets so many meets no limit
_MOST_DATES = 14
_MOST_NAMED = 3
_WHATEVER_IS_FREE = {"unit_price": 0}  # free goods ignore the plan, but not the safety stock
_MOST_CPU_SECONDS = 3  # each question to a product of many parts is dear
_CENT = Decimal("0.01")


class Share(NamedTuple):
    """What an order of one class could have on the first day with supply."""

    name: str
    unit_price: Decimal
    day: str
    free: Decimal
    gets: Decimal
    usual: Decimal  # an order's size
    to_beat: Decimal | None  # the lowest price for such an order
    kept_for: str = ""


class Rationing:
    def __init__(self, trial: Enquiry, outlook: Outlook) -> None:
        self._enquiry, self._outlook = trial, outlook
        self._resource, settings = outlook.state.resource, outlook.settings
        self._step = settings.multiple or settings.step
        self._deadline = time.thread_time() + _MOST_CPU_SECONDS

    def _has_time(self) -> bool:
        return time.thread_time() < self._deadline

    def shares(self, classes: Mapping[str, Any]) -> list[Share]:
        """The dearest class first."""
        priced = [(name, each) for name, each in classes.items() if each.unit_price]
        priced.sort(key=lambda pair: -pair[1].unit_price)
        if len(priced) > _MOST_CLASSES:
            priced[_MOST_CLASSES // 2 : -_MOST_CLASSES // 2] = []
        shares = [
            share
            for name, each in priced
            if self._has_time() and (share := self._share(name, each))
        ]
        return [each._replace(kept_for=_kept_for(each, shares)) for each in shares]

    def _share(self, name: str, customer_class: Any) -> Share | None:
        terms = {"unit_price": customer_class.unit_price}
        outlook = self._outlook
        if name in outlook.settings.classes or name in outlook.classes_on(outlook.today):
            terms["class"] = name  # a band of prices that was learned is no class
        if (day := self._first_day(terms)) is None:
            return None
        terms |= {"due": day, "latest": day}
        free = self._most(terms | _WHATEVER_IS_FREE, _MOST_STEPS * self._step)
        if not 0 < free < _MOST_STEPS * self._step:
            return None
        usual = min(self._whole(self._outlook.mean(getattr(customer_class, "size", None))), free)
        lowest, gets = self._lowest_price(terms, usual), self._most(terms, free, usual)
        to_beat = None if lowest is None else lowest.quantize(_CENT, ROUND_CEILING)
        return Share(name, terms["unit_price"], day, free, gets, usual, to_beat)

    def _first_day(self, terms: dict[str, Any]) -> str | None:
        latest = iso(self._outlook.today + _DAYS_AHEAD)
        least = terms | _WHATEVER_IS_FREE | {"quantity": self._step, "latest": latest}
        lines = self._enquiry.order(self._resource, least)["lines"]
        return lines[0]["date"] if lines else None

    def _most(self, terms: dict[str, Any], ceiling: Decimal, usual: Decimal = ZERO) -> Decimal:
        """A small order can be refused where a ``usual`` one is taken, to fill a cycle."""

        def confirmed(amount: Decimal) -> Decimal:
            answer = self._enquiry.order(self._resource, {**terms, "quantity": amount})
            return Decimal(answer["confirmed"])

        if got := confirmed(ceiling):
            return got
        taken = int(usual / self._step) if usual and confirmed(usual) else 0
        refused = int(ceiling / self._step)  # orders are taken whole here, or not at all
        while refused - taken > 1:
            middle = min((taken + refused) // 2, 4 * taken + 1)
            taken, refused = (
                (middle, refused) if confirmed(middle * self._step) else (taken, middle)
            )
        return taken * self._step

    def _whole(self, amount: float) -> Decimal:
        return max(round(amount / float(self._step)), 1) * self._step

    def _lowest_price(self, terms: dict[str, Any], amount: Decimal) -> Decimal | None:
        found = self._enquiry.quote(self._resource, {**terms, "quantity": amount})["unit_price"]
        return None if found is None else Decimal(found)

    def price_by_size(self, shares: list[Share]) -> Chart | None:
        """None if nothing is free."""
        terms: dict[str, Any] = {"unit_price": 1}
        if (day := shares[0].day if shares else self._first_day(terms)) is None:
            return None
        terms |= {"due": day, "latest": day}
        free = self._most(terms | _WHATEVER_IS_FREE, _MOST_STEPS * self._step)
        sizes = sorted({self._whole(float(free) * n / _POINTS) for n in range(_POINTS + 1)})
        prices = [(size, self._lowest_price(terms, size)) for size in sizes if self._has_time()]
        points = [(float(size), float(price)) for size, price in prices if price is not None]
        if not points or free >= _MOST_STEPS * self._step:
            return None
        series = [Series("Lowest price for all of it", points)]
        if cost := float(self._outlook.settings.unit_cost):
            series.append(Series("Unit cost", [(x, cost) for x, _ in points], "reference"))
        title = f"Price to beat, for delivery on {words.day(day, self._outlook.today)}"
        note = "A larger order takes supply that better orders may want, so it must pay more."
        return Chart(title, series, note if points[-1][1] > 1.02 * points[0][1] else "", "Quantity")

    def price_by_date(self) -> Chart | None:
        days = [day for day, free in self._outlook.uncommitted if free >= self._step][:_MOST_DATES]
        prices = [(day, self._lowest_price({"due": iso(day)}, self._step)) for day in days]
        points = [(day, float(price)) for day, price in prices if price is not None]
        note = "Today's price for a unit. It rises as a date sells out."
        series = [Series("Price", points)]
        return Chart("Price to beat, by delivery date", series, note) if points else None


def _kept_for(share: Share, shares: list[Share]) -> str:
    kept = share.free - share.gets
    names = [each.name for each in shares if each.free - each.gets < kept]
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[: _MOST_NAMED - 1])} and {len(names) - _MOST_NAMED + 1} more"
    return ", ".join(names) or "later orders"

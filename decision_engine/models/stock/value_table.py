"""Bid prices that depend on both time and stock: the plan of ``dp``.

The planner lines all units up by arrival and prices each place in that line, for each period.
A lot is placed by counting back from where the plan expected it to end, so the prices still
fit after orders, cancellations and supply changes that the plan never saw.
"""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

from pydantic import Field

from decision_engine.ledger import Line
from decision_engine.models.stock.offers import TIE, Offer, Option, Request, whole_steps
from decision_engine.schema.plans import Parameters, Table

_FADE_CELLS = 8
_FAR = 1e16
_TIE = 1 + TIE  # a tie goes to the order in hand


class _Row(NamedTuple):
    """One period's prices. Cell i spans edges[i] to edges[i + 1]."""

    edges: list[float]
    bids: list[float]
    worth: list[float]  # of the units from place 0 to each cell's inner edge

    def cost(self, place: float) -> float:
        cell = bisect_right(self.edges, place) - 1
        return self.worth[cell] + self.bids[cell] * (place - self.edges[cell or 1])

    def span(self, start: float, size: float) -> float:
        return self.cost(start + size) - self.cost(start)


class ValueTable(Parameters):
    shape: Literal["value_table"] = "value_table"
    cell: float = Field(gt=0)
    bids: Table  # by period and cell
    arrivals: list[date]
    supply_through: list[float]  # the line's length up to and including each arrival
    horizon: date  # the line holds no later supply
    demand: float = Field(ge=0)  # expected up to the horizon
    end_value: float = 0  # of a unit after the horizon
    bonuses: dict[str, float] = Field(default={})  # planned with, to keep stock for a fill rate
    has_stopped: bool = False  # no order is expected, so the next one calls for a new plan
    limits_waiting: bool = False  # to ``backorder_periods``, for orders that name no ``latest``

    def check(self) -> None:
        if self.bids.ndim != 2 or len(self.arrivals) != len(self.supply_through):
            raise ValueError("needs bids by period and cell, and a supply for each arrival")

    @property
    def periods(self) -> int:
        return len(self.bids)

    @cached_property
    def _line(self) -> tuple[list[int], list[float], int]:
        days = [arrival.toordinal() for arrival in self.arrivals]
        return days, [0.0, *self.supply_through], self.horizon.toordinal()

    @cached_property
    def _rows(self) -> dict[int, _Row]:
        return {}

    @cached_property
    def _edges(self) -> list[float]:
        fade = max(self.demand, self.cell) / _FADE_CELLS
        planned = [index * self.cell for index in range(self.bids.shape[1])]
        return [-_FAR, *(index * fade for index in range(-_FADE_CELLS, 0)), *planned]

    def _row(self, index: int) -> _Row:
        """Unpack a period's prices into lists, which are faster than numpy for one look-up."""
        planned, edges = self.bids[index], self._edges
        # Units beyond the plan's supply fade in value, to nothing once they meet all demand.
        first = float(planned[0])
        floor = min(first, self.end_value)
        rise = (first - floor) / (_FADE_CELLS + 1)
        fading = [floor + rise * cell for cell in range(_FADE_CELLS + 1)]
        faded = [0.0, 0.0, *accumulate(bid * -edges[_FADE_CELLS] for bid in fading[1:])]
        worth = faded[-1] + planned[:-1].cumsum(dtype=float) * self.cell
        row = _Row(edges, fading + planned.tolist(), faded + worth.tolist())
        self._rows.clear()
        self._rows[index] = row
        return row

    def offer(self, request: Request, options: list[Option]) -> Offer:
        """Walk down the line, and stop where the order has gained most over the bid prices."""
        row = self._rows.get(request.row) or self._row(request.row)
        terms, horizon = request.terms, self._line[2]
        wanted = terms.quantity
        takes: list[Decimal] = []
        best: list[Decimal] = []
        net = cost = best_net = best_cost = 0.0
        for option in options:
            arrival, free, gain = option.arrival, option.free, option.gain
            take = wanted if wanted < free else free
            size = float(take)
            if arrival > horizon:
                if arrival > terms.due and terms.latest is None:
                    break
                lot_cost = self.end_value * size
            else:
                newer = sum(takes) if takes and arrival < options[0].arrival else 0
                start = self._place(row, request, (arrival, free), size, float(newer))
                before = row.cost(start)
                lot_cost = row.cost(start + size) - before
                if terms.partial and (part := _worth_selling(row, start, size, gain)) < size:
                    some = whole_steps(part, request.step)
                    some_cost = row.cost(start + float(some)) - before
                    some_net = net + gain * float(some) - some_cost
                    if some and some_net >= best_net - TIE * abs(some_cost):
                        best, best_net, best_cost = [*takes, some], some_net, cost + some_cost
            takes.append(take)
            wanted -= take
            cost += lot_cost
            net += gain * size - lot_cost
            if net >= best_net - TIE * abs(cost) and (terms.partial or not wanted):
                best, best_net, best_cost = takes[:], net, cost
            if not wanted:
                break
        return Offer(best, best_cost if best else cost)

    def _place(self, row: _Row, request: Request, lot: Line, size: float, newer: float) -> float:
        """Where in the line a lot's next units stand, once the order has ``newer`` of later lots.

        Orders that are due later take supply out of transaction. What is gone from the next receipt
        makes this lot dearer, and earlier stock that stays unsold makes it cheaper.
        """
        (arrival, free), (days, supply_through, _) = lot, self._line
        index = bisect_right(days, arrival)
        place = supply_through[index] - float(free)
        has_next = index < len(days)
        next_day = days[index] if has_next else arrival
        gone = supply_through[index + 1] - supply_through[index] + newer if has_next else 0.0
        earlier = 0.0
        for day, quantity in request.lots:
            if day > next_day:
                break
            if day > arrival:
                gone -= float(quantity)
            elif day < arrival <= request.terms.due:
                earlier += float(quantity)
        if gone > TIE * self.cell and row.span(place + gone, size) > row.span(place, size):
            place += gone
        if earlier and row.span(place - earlier, size) < row.span(place, size):
            place -= earlier
        return place


def _worth_selling(row: _Row, start: float, size: float, gain: float) -> float:
    """How many units from ``start`` on are priced at or below ``gain``. Prices rise in a lot."""
    first = bisect_right(row.edges, start) - 1
    end = bisect_right(row.edges, start + size * (1 - 1e-9), first)
    dearer = bisect_right(row.bids, gain * _TIE, first, end)
    return size if dearer == end else row.edges[dearer] - start

"""Bid prices that depend on both time and stock: the plan of ``dp``.

The planner lines all units up by arrival and prices each place in that line, for each period.
A lot is placed by counting back from where the plan expected it to end, so the prices still
fit after orders, cancellations and supply changes that the plan never saw.
"""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from decision_engine.plans import Parameters, Table
from decision_engine.stock.offers import Offer, Option, Request, whole_steps

_FADE_CELLS = 8
_FAR = 1e16
_TIE = 1 + 1e-6  # bids travel as float32, and a tie goes to the order in hand


class _Row(NamedTuple):
    """One period's prices. Cell i spans edges[i] to edges[i + 1]."""

    edges: list[float]
    bids: list[float]
    worth: list[float]  # of the units from place 0 to each cell's inner edge

    def cost(self, place: float) -> float:
        cell = bisect_right(self.edges, place) - 1
        return self.worth[cell] + self.bids[cell] * (place - self.edges[cell or 1])


class ValueTable(Parameters):
    shape: Literal["value_table"] = "value_table"
    cell: float = Field(gt=0)
    bids: Table  # by period and cell
    arrivals: list[date]
    supply_through: list[float]  # the line's length up to and including each arrival
    horizon: date  # the line holds no later supply
    demand: float = Field(ge=0)  # expected up to the horizon
    end_value: float = 0  # of a unit after the horizon

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.bids.ndim != 2 or len(self.arrivals) != len(self.supply_through):
            raise ValueError("needs bids by period and cell, and a supply for each arrival")
        return self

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

    def _row(self, index: int) -> _Row:
        """Unpack a period's prices into lists, which are faster than numpy for one look-up."""
        planned = self.bids[index].astype(float)
        # Units beyond the plan's supply fade in value, to nothing once they meet all demand.
        floor = min(planned[0], self.end_value)
        fading = np.linspace(floor, planned[0], _FADE_CELLS + 2)[:-1]
        surplus = np.linspace(-max(self.demand, self.cell), 0, _FADE_CELLS + 1)[:-1]
        edges = np.concatenate([[-_FAR], surplus, np.arange(len(planned)) * self.cell])
        bids = np.concatenate([fading, planned])
        worth = np.concatenate([[0, 0], np.cumsum(bids[1:-1] * np.diff(edges[1:]))])
        row = _Row(edges.tolist(), bids.tolist(), worth.tolist())
        self._rows.clear()
        self._rows[index] = row
        return row

    def offer(self, request: Request, options: list[Option]) -> Offer:
        """Walk down the line, and stop where the order has gained most over the bid prices."""
        row = self._rows.get(request.row) or self._row(request.row)
        days, supply_through, horizon = self._line
        terms = request.terms
        wanted = terms.quantity
        takes: list[Decimal] = []
        best: list[Decimal] = []
        net = cost = best_net = best_cost = 0.0
        for arrival, free, _, gain in options:
            take = wanted if wanted < free else free
            size = float(take)
            if arrival > horizon:
                if arrival > terms.due:
                    break
                lot_cost = self.end_value * size
            else:
                start = supply_through[bisect_right(days, arrival)] - float(free)
                before = row.cost(start)
                lot_cost = row.cost(start + size) - before
                if terms.partial and (part := _worth_selling(row, start, size, gain)) < size:
                    some = whole_steps(part, request.step)
                    some_cost = row.cost(start + float(some)) - before
                    some_net = net + gain * float(some) - some_cost
                    if some and some_net >= best_net - 1e-6 * abs(some_cost):
                        best, best_net, best_cost = [*takes, some], some_net, cost + some_cost
            takes.append(take)
            wanted -= take
            cost += lot_cost
            net += gain * size - lot_cost
            if net >= best_net - 1e-6 * abs(cost) and (terms.partial or not wanted):
                best, best_net, best_cost = takes[:], net, cost
            if not wanted:
                break
        return Offer(best, best_cost if best else cost)


def _worth_selling(row: _Row, start: float, size: float, gain: float) -> float:
    """How many units from ``start`` on are priced at or below ``gain``. Prices rise in a lot."""
    first = bisect_right(row.edges, start) - 1
    end = bisect_right(row.edges, start + size * (1 - 1e-9), first)
    dearer = bisect_right(row.bids, gain * _TIE, first, end)
    return size if dearer == end else row.edges[dearer] - start

"""Stock plans as tables."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any

import numpy as np

from connector.workbench.models.entry import TextTable
from decision_engine.models.stock.allocations import Allocations
from decision_engine.models.stock.bid_prices import BidPrices
from decision_engine.models.stock.protection import ProtectionLevels
from decision_engine.models.stock.settings import StockSettings
from decision_engine.models.stock.state_values import StateValues
from decision_engine.models.stock.value_table import ValueTable
from decision_engine.schema.calendar import Calendar, iso
from decision_engine.schema.plans import Plan

_MOST_PERIODS = 14
_MOST_LOTS = 4
_SHARES_LEFT = (1, 0.75, 0.5, 0.25, 0.1)
_ALL = 1e29  # a protection level that no supply reaches

_Periods = list[tuple[int, str]]  # a plan's rows, with their first days


def tables(plan: Plan, _settings: StockSettings, calendar: Calendar) -> list[TextTable]:
    """The first periods and lots; ``--json`` has the rest."""
    view = _VIEWS.get(type(plan.parameters))
    if view is None:
        return []
    rows = range(min(plan.parameters.periods, _MOST_PERIODS))
    start = plan.basis.start.toordinal()
    periods = [(row, iso(max(calendar.first_day(plan.first_period + row), start))) for row in rows]
    return list(view(plan.parameters, periods))


def _amounts(values: Iterable[float]) -> list[str]:
    return ["all" if each > _ALL else f"{round(float(each), 2) + 0.0:,.2f}" for each in values]


def _lot_names(arrivals: list[date]) -> list[str]:
    return [f"Lot of {arrival}" for arrival in arrivals[:_MOST_LOTS]]


def _value_table(plan: ValueTable, periods: _Periods) -> Iterator[TextTable]:
    starts = [0.0, *plan.supply_through]
    for lot, name in enumerate(_lot_names(plan.arrivals)):
        left = np.array(_SHARES_LEFT) * (starts[lot + 1] - starts[lot])
        places = (starts[lot + 1] - left) / plan.cell + 1e-9
        cells = places.astype(int).clip(0, plan.bids.shape[1] - 1)
        rows = [[day, *_amounts(plan.bids[row, cells])] for row, day in periods]
        title = f"{name}: the margin that its next unit must earn, once earlier lots are gone"
        yield TextTable(title, ["Period", *(f"{each:,.6g} left" for each in left)], rows)
    rows = [[name, *_amounts([bonus])] for name, bonus in plan.bonuses.items()]
    if rows:
        yield TextTable("Added to a unit's margin to meet a fill rate", ["Class", "Bonus"], rows)


def _protection_levels(plan: ProtectionLevels, periods: _Periods) -> Iterator[TextTable]:
    for lot, name in enumerate(_lot_names(plan.arrivals)):
        rows = [[day, *_amounts(plan.levels[row, :, lot])] for row, day in periods]
        yield TextTable(f"{name}: units kept back from each class", ["Period", *plan.classes], rows)


def _allocations(plan: Allocations, _periods: _Periods) -> Iterator[TextTable]:
    lots = zip(plan.arrivals, plan.allocated.T, strict=True)
    rows = [[arrival.isoformat(), *_amounts(sizes)] for arrival, sizes in lots]
    yield TextTable("Units allocated to each class", ["Lot of", *plan.classes], rows)


def _bid_prices(plan: BidPrices, periods: _Periods) -> Iterator[TextTable]:
    rows = [[day, *_amounts(plan.bids[row, :_MOST_LOTS])] for row, day in periods]
    title = "The margin, less lateness, that a unit must beat"
    yield TextTable(title, ["Period", *_lot_names(plan.arrivals)], rows)


def _state_values(plan: StateValues, periods: _Periods) -> Iterator[TextTable]:
    rows = []
    for row, day in periods:
        table = plan.tables[row]
        prices = np.diff(table.reshape(len(table), -1)[:, -1]) / plan.step
        if len(prices):
            places = np.ceil(np.array(_SHARES_LEFT) * len(prices)).astype(int) - 1
            rows.append([day, *_amounts([len(prices) * plan.step, *prices[places]])])
    title = "The margin that the next unit on hand must earn, while later lots are untouched"
    shares = (f"{share:.0%} left" for share in _SHARES_LEFT)
    yield TextTable(title, ["Period", "Received", *shares], rows)


_VIEWS: dict[type, Callable[[Any, _Periods], Iterator[TextTable]]] = {
    ValueTable: _value_table,
    ProtectionLevels: _protection_levels,
    Allocations: _allocations,
    BidPrices: _bid_prices,
    StateValues: _state_values,
}

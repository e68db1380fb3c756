"""One case for each resource that can be scored: all that a worker needs to try it."""

from collections.abc import Mapping
from typing import NamedTuple

from connector.errors import UsageError
from connector.figures import counted
from connector.files.records import OrderLine
from connector.workbench.backtest.late_receipts import as_known_on, delays_of
from connector.workbench.backtest.recorded_past import Past
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History
from connector.workbench.trial import replaced
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.models import rules_of
from decision_engine.models.capacity.settings import CapacitySettings
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.settings import ResourceSettings
from planners.capacity.forecast import has_rates

_ANY_SILENCE_DAYS = 10**7


class Reorder(NamedTuple):
    cover_days: int
    lead_days: int


class Case(NamedTuple):
    resource: str
    plant: Plant  # of this resource alone
    orders: list[OrderLine]
    supply: Lines  # under a reordering ERP, only a 0 that marks the first day
    reorder: Reorder | None = None
    demand_since: Day = 0  # the first day of the whole history
    late_share: float = 0.0  # of the receipts
    past: Past | None = None  # from a recording

    @property
    def first_day(self) -> Day:
        """Key accounts order ahead, so their first cycle's orders come in the cycle before it."""
        first = self.supply[0][0]
        if self.settings.model != "accounts":
            return first
        cycle = self.supply[1][0] - first if len(self.supply) > 1 else _ANY_SILENCE_DAYS
        return min(max(first - cycle, self.plant.calendar.day_of(self.orders[0].time)), first)

    @property
    def delays(self) -> dict[Day, Day]:
        return delays_of(self.resource, self.supply, self.late_share) if self.late_share else {}

    @property
    def received(self) -> Lines:
        """The supply, by the days on which it really comes."""
        delays = self.delays
        return as_known_on(max(delays), self.supply, delays) if delays else self.supply

    @property
    def settings(self) -> ResourceSettings:
        return self.plant.resources[self.resource]

    @property
    def is_stock(self) -> bool:
        return isinstance(self.settings, StockSettings)

    @property
    def learns(self) -> bool:
        if isinstance(self.settings, CapacitySettings):
            return not has_rates(self.settings.classes)
        return self.settings.model != "accounts"

    @property
    def sees_earlier_orders(self) -> bool:
        """A service level would take them for service that had failed."""
        levels = (getattr(each, "service_level", 0) for each in self.settings.classes.values())
        return self.learns and not any(levels)

    @property
    def has_supply(self) -> bool:
        return needs_supply(self.settings)


def needs_supply(settings: ResourceSettings) -> bool:
    return rules_of(settings.model).supply.is_limited


def cases_of(
    plant: Plant,
    history: History,
    settings: Mapping[str, ResourceSettings],
    supply: Mapping[str, Lines],
    notes: Notes,
    reorder: Reorder | None = None,
) -> list[Case]:
    """The largest first, so that the workers finish together."""
    unsupplied = settings.keys() - supply.keys()
    too_late = {
        name for name in settings.keys() - unsupplied if supply[name][0][0] > history.last_day
    }
    for names, cause in (
        (unsupplied, "their item has no supply"),
        (too_late, "their item's supply starts after the last order"),
    ):
        count = sum(len(history.orders[name]) for name in names)
        notes.leave_out(count, "order", cause, f" ({some_of(names)})")
    unordered = supply.keys() - history.orders.keys()
    count = sum(len(supply[name]) for name in unordered)
    notes.leave_out(count, "receipt", "their item has no orders", f" ({some_of(unordered)})")

    # The dates are checked over all orders; a slow item may rest for years.
    calendar = plant.calendar.model_copy(update={"max_days_ahead": _ANY_SILENCE_DAYS})
    cases = [
        Case(
            name,
            replaced(
                plant,
                calendar=calendar,
                defaults=None,
                products={},
                resources={name: settings[name]},
            ),
            history.orders[name],
            supply[name],
            None if settings[name].model == "lots" else reorder,
            history.first_day,
        )
        for name in settings.keys() - unsupplied - too_late
    ]
    _note_what_is_scored(cases, history, notes)
    return sorted(cases, key=lambda case: (-len(case.orders), case.resource))


def _note_what_is_scored(cases: list[Case], history: History, notes: Notes) -> None:
    before = sum(
        case.plant.calendar.day_of(order.time) < case.first_day
        for case in cases
        for order in case.orders
    )
    if before == sum(len(case.orders) for case in cases):
        raise UsageError(
            "no order can be scored: none comes on or after its item's first receipt; check that "
            f"the supply has the orders' item codes, and starts by {iso(history.last_day)}"
        )
    if before:
        use = ", only learned from" if all(case.sees_earlier_orders for case in cases) else ""
        notes.remark(
            f"Not scored{use}: {counted(before, 'order')} from before their item's first supply."
        )
    overdue = sum(
        order.due is not None and order.due < order.time.date()
        for case in cases
        for order in case.orders
    )
    if overdue:
        notes.caution(
            f"Due before they were placed, so late under any policy: {counted(overdue, 'order')}."
        )
    stocked = (line for case in cases if case.is_stock for line in case.supply)
    if after := sum(day > history.last_day for day, _ in stocked):
        notes.caution(
            f"Supply dated after the last order ({counted(after, 'receipt')}) can be promised. No "
            "later order competes for it, which favours the policies that deliver late."
        )
    if any(case.reorder for case in cases) or not any(case.has_supply for case in cases):
        return
    notes.assumptions.append(
        "The run ends with the day of the last order, and what is left then is worth nothing. A "
        "planner of stock, or of capacity with no forecast, is told that day, so that it keeps "
        "nothing for orders that are not scored."
    )

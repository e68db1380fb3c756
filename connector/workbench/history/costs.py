"""Each resource's settings: those given, or assumed costs where there are none."""

from collections.abc import Iterable
from decimal import Decimal
from statistics import median

from connector.errors import UsageError
from connector.figures import counted
from connector.files.records import OrderLine
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History
from decision_engine.catalogue import Plant
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO, tidy

# Shares of an item's median price; the last two are for a day.
_UNIT_COST = Decimal("0.5")
_HOLDING_COST = Decimal("0.0005")
_LATE_COST = Decimal("0.03")

_MOST_DECIMALS = 9
_FROM_THE_FILE = "An item's unit cost is the mean of its lines in the file"
_AHEAD = "promise_replenishment"


def settings_for(plant: Plant, history: History, notes: Notes) -> dict[str, ResourceSettings]:
    """For the resources that can be backtested."""
    if plant.resources or plant.defaults:
        names = (name for name in history.orders if plant.knows(name))
        settings = {name: _trusting(plant.settings_of(name)) for name in names}
        cause, fix = "their item has no settings", "list it under [resources], or add [defaults]"
        notes.assumptions.append("Costs are those in the settings.")
        settings = _with_stated_costs(settings, history, notes)
    else:
        settings = _assumed(history, plant.calendar.days_a_period, notes)
        cause, fix = "their item has no price", "give a price column, or class prices with -c"
    missing = history.orders.keys() - settings.keys()
    detail = f" ({some_of(missing)}); {fix}"
    if not settings:
        raise UsageError(f"no order can be scored: {cause}{detail}")
    notes.leave_out(sum(len(history.orders[name]) for name in missing), "order", cause, detail)
    return _with_fitting_steps(settings, history, notes)


def stated_cost(orders: list[OrderLine]) -> Decimal | None:
    """An item has one cost in the engine. Weighted by units, it gives the file's total."""
    costed = [(order.quantity, order.unit_cost) for order in orders if order.unit_cost is not None]
    if not costed:
        return None
    mean = sum(count * cost for count, cost in costed) / sum((count for count, _ in costed), ZERO)
    return tidy(round(max(mean, ZERO), _MOST_DECIMALS))


def _with_stated_costs(
    settings: dict[str, ResourceSettings], history: History, notes: Notes
) -> dict[str, ResourceSettings]:
    costs = {
        name: cost
        for name, each in settings.items()
        # A product's cost in the file includes its parts, which have their own.
        if each.model != "product" and (cost := stated_cost(history.orders[name])) is not None
    }
    given = {name for name in costs if "unit_cost" in settings[name].model_fields_set}
    if given:
        notes.remark(f"unit_cost in the settings overrides the file's costs for {some_of(given)}.")
    if taken := costs.keys() - given:
        notes.assumptions.append(f"{_FROM_THE_FILE} ({counted(len(taken), 'item')}).")
    uncosted = (name for name in settings.keys() - costs.keys() if not settings[name].unit_cost)
    if costs and (free := [name for name in uncosted if settings[name].model != "product"]):
        notes.caution(f"The file has no cost for {some_of(free)}, so all revenue counts as margin.")
    return settings | {
        name: settings[name].model_copy(update={"unit_cost": costs[name]}) for name in taken
    }


def _trusting(settings: ResourceSettings) -> ResourceSettings:
    """A past receipt did arrive, though no ERP is there to confirm it."""
    if isinstance(settings, StockSettings):
        return settings.model_copy(update={"overdue_receipts": "arrived"})
    return settings


def as_tried(
    settings: dict[str, ResourceSettings], notes: Notes, *, is_reordered: bool
) -> dict[str, ResourceSettings]:
    """Without the two settings under which a trial would show nothing, or sell what never comes."""
    updates: dict[str, object] = {"mode": "decide"}
    if advising := [name for name, each in settings.items() if each.mode != "decide"]:
        notes.remark(f"Tried as if deciding, though set to advise: {some_of(advising)}.")
    ahead = [name for name, each in settings.items() if getattr(each, _AHEAD, False)]
    if is_reordered:
        ahead = []
    if ahead:
        notes.caution(
            f"{_AHEAD} is taken as false for {some_of(ahead)}, since no promise adds to a fixed "
            "supply. Try it with --reorder."
        )
    return (
        settings
        | {name: settings[name].model_copy(update=updates) for name in advising}
        | {name: settings[name].model_copy(update=updates | {_AHEAD: False}) for name in ahead}
    )


def _assumed(history: History, days_a_period: int, notes: Notes) -> dict[str, ResourceSettings]:
    settings: dict[str, ResourceSettings] = {}
    stated = 0
    for name, orders in history.orders.items():
        if prices := [order.unit_price for order in orders if order.unit_price]:
            usual, cost = median(prices), stated_cost(orders)
            stated += cost is not None
            settings[name] = StockSettings.model_construct(
                unit_cost=usual * _UNIT_COST if cost is None else cost,
                holding_cost=usual * _HOLDING_COST * days_a_period,
                late_cost=usual * _LATE_COST * days_a_period,
            )
    rest = (
        f"holding {_HOLDING_COST:.2%} a day, and lateness {_LATE_COST:.0%} a day. Give your own "
        "with -c plant.toml."
    )
    if stated:
        unit = f"a unit {_UNIT_COST:.0%} where the file has none, " * (stated < len(settings))
        notes.caution(f"{_FROM_THE_FILE}. The rest is assumed from its median price: {unit}{rest}")
    elif settings:
        notes.caution(
            f"No costs were given, so they are assumed from each item's median price: a unit costs "
            f"{_UNIT_COST:.0%} of it, {rest}"
        )
    return settings


def _with_fitting_steps(
    settings: dict[str, ResourceSettings], history: History, notes: Notes
) -> dict[str, ResourceSettings]:
    """Where no ``step`` is set, take one that the quantities are multiples of."""
    finer = {
        name: each.model_copy(update={"step": step})
        for name, each in settings.items()
        if "step" not in each.model_fields_set and (step := _step_of(history.orders[name])) < 1
    }
    if finer:
        finest = min(each.step for each in finer.values())
        notes.remark(
            f"Quantities of {some_of(finer)} have fractions, so they are shared out in steps as "
            f"fine as {finest:f}. A live sidecar needs step set for them."
        )
    return settings | finer


def _step_of(orders: Iterable[OrderLine]) -> Decimal:
    exponent = min(
        (int(each.quantity.normalize().as_tuple().exponent) for each in orders), default=0
    )
    return Decimal(1).scaleb(max(exponent, -_MOST_DECIMALS))

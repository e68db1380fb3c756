"""Each ordered item's table of settings, with its demand filled in."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from connector.errors import UsageError
from connector.figures import counted
from connector.workbench.files.records import OrderLine
from connector.workbench.history.costs import settings_for
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History
from connector.workbench.trial import replaced
from decision_engine.ledger.weeks import PastOrder
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.plant import Plant
from decision_engine.vocabulary.settings import MOST_CLASSES
from planners.fitting.classes import FEWEST_DAYS, FEWEST_ORDERS, fit_classes

Table: TypeAlias = dict[str, Any]

_LEARNED = ("orders_per_period", "size", "weekday")
_TIER = re.compile(r"tier-\d\+*")
_MOST_DAYS = 3660
_ROOM_FOR_TIERS = 6
_OTHER_PRICE = 0.1  # as a share

_OTHER_MODEL = "left as they were, since only stock is fitted"
_TOO_FEW = (
    f"left as they were, with under {FEWEST_ORDERS} orders or {FEWEST_DAYS} days to learn from"
)
_TOO_MANY = "left as they were, with too many classes; pass over these with --columns class="
_NO_COSTS = "without costs; add unit_cost, holding_cost and late_cost before you rely on a plan"
_OFF_PRICE = (
    "with orders far from their class's one unit_price; check it, or leave out the rates so "
    "that the planner learns price tiers"
)


def fit_resources(plant: Plant, tables: Table, history: History, notes: Notes) -> Table:
    """The tables of the items that ``history`` has something to say about."""
    fitter = _Fitter(plant, tables, history)
    with_defaults = replaced(plant, defaults=plant.defaults or StockSettings.model_validate({}))
    unsaid = Notes(lambda _line: None)  # what it would say is about backtests
    resources = {}
    for name, settings in sorted(settings_for(with_defaults, history, unsaid).items()):
        if not isinstance(settings, StockSettings):
            fitter.items_by_remark[_OTHER_MODEL].append(name)
        elif table := fitter.table_of(name, settings):
            resources[name] = table
    if fitter.unpriced == sum(map(len, history.orders.values())):
        raise UsageError("no order has a price; give a price column, or class prices with -c")
    notes.leave_out(fitter.unpriced, "order", "neither they nor their class have a price")
    notes.leave_out(fitter.old, "order", "older than planning.history_days")
    notes.remark(f"Fitted {counted(fitter.fitted, 'item')}.")
    for remark, names in fitter.items_by_remark.items():
        notes.remark(f"Items {remark}: {some_of(names)}.")
    return resources


class _Fitter:
    def __init__(self, plant: Plant, tables: Table, history: History) -> None:
        self._plant, self._tables, self._history = plant, tables, history
        planning, calendar = plant.planning, plant.calendar
        days = planning.history_days if "history_days" in planning.model_fields_set else _MOST_DAYS
        self._since = calendar.midnight(max(history.last_day + 1 - days, history.first_day))
        self._now = calendar.midnight(history.last_day + 1)
        self.items_by_remark: dict[str, list[str]] = defaultdict(list)
        self.fitted = self.unpriced = self.old = 0

    def table_of(self, name: str, settings: StockSettings) -> Table:
        defaults = self._tables.get("defaults", {})
        inherited = defaults if defaults.get("model", "stock") == "stock" else {}
        table: Table = dict(self._tables.get("resources", {}).get(name, {}))
        if not table and not inherited:
            table["model"] = "stock"
        if settings.step < 1 and "step" not in inherited | table:
            table["step"] = settings.step
        stated = (inherited | table).keys()
        if "unit_cost" in settings.model_fields_set - stated:  # the order file's
            table["unit_cost"] = round(settings.unit_cost, 4)
        if not {"unit_cost", "holding_cost", "late_cost"} & stated:
            self.items_by_remark[_NO_COSTS].append(name)
        given = (inherited | table).get("classes", {})
        if classes := self._classes(name, settings, given):
            table["classes"] = classes
            self.fitted += 1
        return table

    def _classes(self, name: str, settings: StockSettings, given: Table) -> Table:
        rows = [self._classed(row, settings) for row in self._history.orders[name]]
        orders = self._past_orders(rows, settings.classes)
        # Once an item has classes, orders of any other are refused: so all that were seen stay.
        seen = {row.customer_class for row in rows if row.customer_class}
        kept = {label for label in settings.classes if not _TIER.fullmatch(label)} | seen
        if len(kept) > MOST_CLASSES - _ROOM_FOR_TIERS:
            self.items_by_remark[_TOO_MANY].append(name)
            return {}
        classes = {
            label: {
                key: value for key, value in given.get(label, {}).items() if key not in _LEARNED
            }
            for label in dict.fromkeys([*given, *sorted(kept)])
            if label in kept
        }
        bare = {label: StockClass.model_validate(table) for label, table in classes.items()}
        settings = settings.model_copy(update={"classes": bare})
        fitted = fit_classes(orders, settings, self._plant.calendar, self._now, whole_classes=True)
        if not fitted:
            self.items_by_remark[_TOO_FEW].append(name)
            return {}
        for label, each in fitted.items():
            learned = each.model_dump(include={"unit_price", *_LEARNED}, exclude_none=True)
            classes[label] = learned | classes.get(label, {})
        if _is_off_price(orders, classes):
            self.items_by_remark[_OFF_PRICE].append(name)
        return classes

    def _classed(self, row: OrderLine, settings: StockSettings) -> OrderLine:
        """As live: an order with no class has its customer's, unless the item lists others."""
        customer = self._plant.customers.get(row.customer or "")
        if row.customer_class or customer is None:
            return row
        applies = customer.customer_class in settings.classes or _has_only_tiers(settings)
        return row._replace(customer_class=customer.customer_class) if applies else row

    def _past_orders(
        self, rows: list[OrderLine], classes: Mapping[str, StockClass]
    ) -> list[PastOrder]:
        orders = []
        for row in rows:
            listed = classes.get(row.customer_class or "")
            price = row.unit_price or (listed.unit_price if listed else None)
            arrived = self._plant.calendar.instant(row.time)
            if price is None:
                self.unpriced += 1
            elif arrived < self._since:
                self.old += 1
            else:
                orders.append(
                    PastOrder(arrived, float(row.quantity), float(price), row.customer_class)
                )
        return orders


def _has_only_tiers(settings: StockSettings) -> bool:
    return all(_TIER.fullmatch(label) for label in settings.classes)


def _is_off_price(orders: list[PastOrder], classes: Table) -> bool:
    """Whether the prices of named classes are, on the whole, far from their orders' own."""
    pairs = [
        (order.unit_price, float(classes[order.customer_class]["unit_price"]))
        for order in orders
        if order.customer_class
    ]
    own, listed = np.array(pairs).reshape(-1, 2).T
    return bool(np.abs(own - listed).sum() > _OTHER_PRICE * own.sum())

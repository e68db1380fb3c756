"""Each ordered item's table of settings, with its demand filled in."""

import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np

from connector.errors import UsageError
from connector.figures import counted
from connector.files.records import OrderLine
from connector.workbench.fitting.to_order import (
    BY_LEAD_TIME,
    Dated,
    Table,
    capacity_classes,
    lots_classes,
    usual_lead_time,
)
from connector.workbench.history.costs import settings_for
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History
from connector.workbench.trial import replaced
from decision_engine.catalogue import Plant
from decision_engine.ledger.weeks import PastOrder
from decision_engine.models.capacity.settings import CapacitySettings
from decision_engine.models.lots.settings import LONGEST_LEAD_TIME, LotsSettings
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.settings import MOST_CLASSES
from planners.fitting.classes import FEWEST_DAYS, FEWEST_ORDERS, fit_classes

_Fittable: TypeAlias = StockSettings | CapacitySettings | LotsSettings

_LEARNED = ("orders_per_period", "size", "weekday", "demand")
_TIER = re.compile(r"tier-\d\+*")
_MOST_DAYS = 3660
_ROOM_FOR_TIERS = 6
_OTHER_PRICE = 0.1  # as a share

_OTHER_MODEL = "left as they were, since only stock, capacity and lots are fitted"
_TOO_FEW = (
    f"left as they were, with under {FEWEST_ORDERS} orders or {FEWEST_DAYS} days to learn from"
)
_NO_LOTS = "left as they were, with too few orders or periods to learn from, or none of late"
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
        if not isinstance(settings, StockSettings | CapacitySettings | LotsSettings):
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

    def table_of(self, name: str, settings: _Fittable) -> Table:
        defaults = self._tables.get("defaults", {})
        inherited = defaults if defaults.get("model", "stock") == settings.model else {}
        table: Table = dict(self._tables.get("resources", {}).get(name, {}))
        if not table and not inherited:
            table["model"] = "stock"
        if settings.step < 1 and "step" not in inherited | table:
            table["step"] = settings.step
        stated = (inherited | table).keys()
        if "unit_cost" in settings.model_fields_set - stated:  # the order file's
            table["unit_cost"] = round(settings.unit_cost, 4)
        if settings.model == "stock" and not {"unit_cost", "holding_cost", "late_cost"} & stated:
            self.items_by_remark[_NO_COSTS].append(name)
        given = (inherited | table).get("classes", {})
        if classes := self._classes(name, settings, given):
            if isinstance(settings, LotsSettings):
                usual = usual_lead_time(settings)
                if max(each["lead_time"] for each in classes.values()) != usual:
                    table["lead_time"] = usual  # or orders with no class would get the longest
            table["classes"] = classes
            self.fitted += 1
        return table

    def _classes(self, name: str, settings: _Fittable, given: Table) -> Table:
        is_lots = isinstance(settings, LotsSettings)
        rows = [self._classed(row, settings) for row in self._history.orders[name]]
        orders = self._past_orders(rows, settings)
        # Once an item has classes, orders of any other are refused: so all that were seen stay.
        seen = {row.customer_class for row in rows if row.customer_class}
        kept = {label for label in settings.classes if not _is_made_up(label, settings)} | seen
        if len(kept) > MOST_CLASSES - (LONGEST_LEAD_TIME if is_lots else _ROOM_FOR_TIERS):
            self.items_by_remark[_TOO_MANY].append(name)
            return {}
        classes = {
            label: {
                key: value for key, value in given.get(label, {}).items() if key not in _LEARNED
            }
            for label in dict.fromkeys([*given, *sorted(kept)])
            if label in kept
        }
        if isinstance(settings, LotsSettings):
            usual = {"lead_time": usual_lead_time(settings)}
            classes = {label: usual | table for label, table in classes.items()}
            settings = settings.model_copy(update=usual)
        kind = settings.class_settings()
        bare = {label: kind.model_validate(table) for label, table in classes.items()}
        fitted = self._fitted(orders, settings.model_copy(update={"classes": bare}))
        if not fitted:
            self.items_by_remark[_NO_LOTS if is_lots else _TOO_FEW].append(name)
            return {}
        for label, learned in fitted.items():
            classes[label] = learned | classes.get(label, {})
        if not is_lots and _is_off_price([order for order, *_ in orders], classes):
            self.items_by_remark[_OFF_PRICE].append(name)
        return classes

    def _fitted(self, orders: list[Dated], settings: _Fittable) -> Table:
        calendar, now = self._plant.calendar, self._now
        if isinstance(settings, CapacitySettings):
            return capacity_classes(orders, settings, calendar, now)
        if isinstance(settings, LotsSettings):
            return lots_classes(orders, settings, calendar, now)
        past = [order for order, *_ in orders]
        fitted = fit_classes(past, settings, calendar, now, whole_classes=True)
        return {
            label: each.model_dump(include={"unit_price", *_LEARNED}, exclude_none=True)
            for label, each in fitted.items()
        }

    def _classed(self, row: OrderLine, settings: _Fittable) -> OrderLine:
        """As live: an order with no class has its customer's, unless the item lists others."""
        customer = self._plant.customers.get(row.customer or "")
        if row.customer_class or customer is None:
            return row
        applies = customer.customer_class in settings.classes or _has_only_tiers(settings)
        return row._replace(customer_class=customer.customer_class) if applies else row

    def _past_orders(self, rows: list[OrderLine], settings: _Fittable) -> list[Dated]:
        orders, calendar = [], self._plant.calendar
        for row in rows:
            listed = settings.classes.get(row.customer_class or "")
            price = row.unit_price or (listed.unit_price if listed else None)
            arrived = calendar.instant(row.time)
            if price is None and not isinstance(settings, LotsSettings):
                self.unpriced += 1
            elif arrived < self._since:
                self.old += 1
            else:
                order = PastOrder(
                    arrived, float(row.quantity), float(price or 0), row.customer_class
                )
                due, latest = (
                    calendar.day_of(day) if day else None for day in (row.due, row.latest)
                )
                orders.append((order, due, latest))
        return orders


def _is_made_up(label: str, settings: _Fittable) -> bool:
    """By an earlier fit."""
    return bool((BY_LEAD_TIME if isinstance(settings, LotsSettings) else _TIER).fullmatch(label))


def _has_only_tiers(settings: _Fittable) -> bool:
    return all(_is_made_up(label, settings) for label in settings.classes)


def _is_off_price(orders: list[PastOrder], classes: Table) -> bool:
    """Whether the prices of named classes are, on the whole, far from their orders' own."""
    pairs = [
        (order.unit_price, float(classes[order.customer_class]["unit_price"]))
        for order in orders
        if order.customer_class
    ]
    own, listed = np.array(pairs).reshape(-1, 2).T
    return bool(np.abs(own - listed).sum() > _OTHER_PRICE * own.sum())

"""Settings under which the largest customers keep their first-come fill rate."""

import tomllib
from collections import defaultdict
from collections.abc import Mapping
from math import ceil
from typing import Any, NamedTuple, TypeAlias

from connector.errors import UsageError
from connector.workbench.backtest.cases import Case
from connector.workbench.backtest.trying import unlisted_classes
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.report.findings import Findings
from connector.workbench.report.protection import Protection
from connector.workbench.toml_text import toml_text
from connector.workbench.trial import replaced
from decision_engine.catalogue import Plant
from decision_engine.models.stock.settings import StockClass
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import MOST_CLASSES, Customer

_Table: TypeAlias = dict[str, Any]
_Place: TypeAlias = tuple[str, ...]  # the table whose classes a resource has

_TABLES = ("customers", "defaults", "resources")
_COSTS = ("unit_cost", "holding_cost", "late_cost")


class Protect(NamedTuple):
    customers: int
    settings: str = ""  # the text of the settings file, which the printed ones must fit into


def protected(
    plant: Plant, cases: list[Case], unprotected: Findings, wish: Protect, notes: Notes
) -> tuple[list[Case], Protection]:
    """The cases under the new settings, and those settings."""
    names = unprotected.customers.largest(wish.customers)
    rate = unprotected.customers.fill_rate(unprotected.question.baseline, names)
    if rate is None:
        raise UsageError(
            f"--protect: no order of {some_of(names)} is scored, so there is no fill rate to keep"
        )
    level, tables = ceil(round(100 * rate, 6)) / 100, tomllib.loads(wish.settings)
    own_class = _unused_class(plant, cases)
    # A customer with a class keeps it, since it may hold a price and a cost of lateness.
    joining = {name: {"class": own_class} for name in names if name not in plant.customers}
    customers = plant.customers | {k: Customer.model_validate(v) for k, v in joining.items()}

    places: dict[_Place, list[Case]] = defaultdict(list)
    for case in cases:
        places[_place_of(case.resource, tables)].append(case)
    additions: _Table = {"customers": joining} if joining else {}
    changed: dict[str, Case] = {}
    shared: set[str] = set()
    for place, members in places.items():
        theirs = {each for case in members for each in _classes_of(case, names, customers)}
        shared |= theirs - {own_class}
        classes = _new_classes(members, theirs | ({own_class} if joining else set()), level)
        table: _Table = {"classes": classes} if classes else {}
        if not plant.resources and not plant.defaults:  # any settings end the assuming of costs
            table = {key: getattr(members[0].settings, key) for key in _COSTS} | table
        if table:
            _merge(additions, _nested(place, table))
        changed |= {case.resource: _with(case, classes, customers) for case in members}
    if shared:
        notes.caution(
            f"Orders of the protected customers already have a class ({some_of(shared)}), so its "
            "minimum serves all who order in it. To protect these customers alone, their orders "
            "must have no class; --columns class= passes over the file's."
        )
    text, replaces = _to_paste(wish.settings, tables, additions)
    before = unprotected.profit(unprotected.question.policy)
    rate_before = unprotected.customers.fill_rate(unprotected.question.policy, names)
    protection = Protection(names, level, before, rate_before, text, replaces)
    return [changed[case.resource] for case in cases], protection


def _unused_class(plant: Plant, cases: list[Case]) -> str:
    every = [*plant.resources.values(), *([plant.defaults] if plant.defaults else [])]
    used: set[str | None] = {name for settings in every for name in settings.classes}
    used |= {each.customer_class for each in plant.customers.values() if each.customer_class}
    used |= {order.customer_class for case in cases for order in case.orders}
    names = ("key", "protected", *(f"protected-{number}" for number in range(2, len(used) + 2)))
    return next(name for name in names if name not in used)


def _place_of(resource: str, tables: _Table) -> _Place:
    """A resource's own ``classes`` replace those of the defaults, so add to the ones in force."""
    inherits = "defaults" in tables and tables["defaults"].get("model", "stock") == "stock"
    if inherits and "classes" not in tables.get("resources", {}).get(resource, {}):
        return ("defaults",)
    return ("resources", resource)


def _classes_of(case: Case, names: list[str], customers: Mapping[str, Customer]) -> set[str]:
    """Those in which these customers' orders are decided."""
    unlisted, wanted = unlisted_classes(case), set(names)
    return {
        (order.order not in unlisted and order.customer_class)
        or customers[order.customer].customer_class
        or ""
        for order in case.orders
        if order.customer and order.customer in wanted
    }


def _new_classes(cases: list[Case], guarded: set[str], level: float) -> dict[str, _Table]:
    listed: Mapping[str, Any] = cases[0].settings.classes
    classes: dict[str, _Table] = {}
    if not listed:  # once an item has classes, orders of any other are refused
        seen = {order.customer_class for case in cases for order in case.orders}
        classes = {name: {} for name in sorted(filter(None, seen))}
    for name in sorted(guarded):
        if name not in listed or (listed[name].min_fill_rate or 0) < level:
            classes[name] = {"min_fill_rate": level}
    if len(classes.keys() | listed.keys()) > MOST_CLASSES:
        raise UsageError(
            f"--protect: {echo(cases[0].resource)} would have over {MOST_CLASSES} classes; pass "
            "over the file's with --columns class="
        )
    return classes


def _with(case: Case, more: Mapping[str, _Table], customers: Mapping[str, Customer]) -> Case:
    classes = dict(case.settings.classes)
    for name, table in more.items():
        classes[name] = classes.get(name, StockClass.model_validate({})).model_copy(update=table)
    settings = case.settings.model_copy(update={"classes": classes})
    plant = replaced(case.plant, resources={case.resource: settings}, customers=customers)
    return case._replace(plant=plant)


def _to_paste(text: str, tables: _Table, additions: _Table) -> tuple[str, bool]:
    """The additions; or whole tables to replace, since TOML cannot open a table a second time."""
    added = toml_text(additions)
    try:
        tomllib.loads(f"{text}\n{added}")
    except tomllib.TOMLDecodeError:
        _merge(tables, additions)
        return toml_text({key: tables[key] for key in _TABLES if key in tables}), True
    return added, False


def _nested(place: _Place, table: _Table) -> _Table:
    return {place[0]: _nested(place[1:], table)} if place else table


def _merge(table: _Table, more: _Table) -> None:
    for key, value in more.items():
        if isinstance(value, dict):
            _merge(table.setdefault(key, {}), value)
        else:
            table[key] = value

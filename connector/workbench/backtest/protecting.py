"""Settings under which each of the largest customers keeps its first-come fill rate."""

import tomllib
from collections.abc import Callable, Mapping
from math import ceil
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.workbench.backtest.cases import Case
from connector.workbench.history.notes import some_of
from connector.workbench.report.customers import NOTABLE_LOSS
from connector.workbench.report.findings import Findings
from connector.workbench.report.protection import Protection
from connector.workbench.toml_text import toml_text
from connector.workbench.trial import replaced
from decision_engine.catalogue import Plant
from decision_engine.schema.settings import Customer

_MOST_RAISES = 3
_TABLES = ("customers", "defaults", "resources")
_COSTS = ("unit_cost", "holding_cost", "late_cost")


class Protect(NamedTuple):
    customers: int
    settings: str = ""  # the text of the settings file, which the printed ones must fit into


def protected(
    plant: Plant, cases: list[Case], wish: Protect, attempt: Callable[[list[Case]], Findings]
) -> tuple[list[Case], Protection]:
    """The cases under the new settings, and those settings.

    A minimum holds on each item as far as its supply goes, so in all a customer can get less.
    It is then raised.
    """
    unprotected = attempt(cases).judged
    customers, (policy, baseline) = unprotected.customers, unprotected.question[:2]
    names = customers.largest(wish.customers)
    if (together := customers.fill_rate(baseline, names)) is None:
        raise UsageError(
            f"--protect: no order of {some_of(names)} is scored, so there is no fill rate to keep"
        )
    wanted = {name: rate for name in names if (rate := customers.fill_rate(baseline, [name]))}
    levels = {name: _level(max(rate, _listed(plant, name))) for name, rate in wanted.items()}
    for _ in range(_MOST_RAISES):
        got = attempt(_with(plant, cases, levels)).customers
        lacks = {name: rate - (got.fill_rate(policy, [name]) or 0) for name, rate in wanted.items()}
        raised = {
            name: _level(levels[name] + 2 * lack)
            for name, lack in lacks.items()
            if lack > NOTABLE_LOSS and levels[name] < 1
        }
        if not raised:
            break
        levels |= raised
    news = {name: level for name, level in levels.items() if level != _listed(plant, name)}
    before = unprotected.profit(policy), customers.fill_rate(policy, names)
    pasted = _to_paste(wish.settings, _additions(plant, cases, news))
    protection = Protection(names, _level(together), levels, *before, *pasted)
    return _with(plant, cases, levels), protection


def _level(rate: float) -> float:
    return min(ceil(round(100 * rate, 6)) / 100, 1.0)


def _listed(plant: Plant, name: str) -> float:
    customer = plant.customers.get(name)
    return (customer.min_fill_rate if customer else None) or 0.0


def _with(plant: Plant, cases: list[Case], levels: Mapping[str, float]) -> list[Case]:
    customers = dict(plant.customers)
    for name, level in levels.items():
        customer = customers.get(name) or Customer.model_validate({})
        customers[name] = customer.model_copy(update={"min_fill_rate": level})
    return [case._replace(plant=replaced(case.plant, customers=customers)) for case in cases]


def _additions(plant: Plant, cases: list[Case], levels: Mapping[str, float]) -> dict[str, Any]:
    """Settings with no item get the costs that were assumed, so that they can be run as well."""
    tables: dict[str, Any] = {}
    if levels:
        tables["customers"] = {name: {"min_fill_rate": level} for name, level in levels.items()}
    if not plant.resources and not plant.defaults:
        tables["resources"] = {
            case.resource: {key: getattr(case.settings, key) for key in _COSTS} for case in cases
        }
    return tables


def _to_paste(text: str, additions: dict[str, Any]) -> tuple[str, bool]:
    """The additions; or whole tables to replace, since TOML cannot open a table a second time."""
    added = toml_text(additions)
    try:
        tomllib.loads(f"{text}\n{added}")
    except tomllib.TOMLDecodeError:
        tables = tomllib.loads(text)
        for key, named in additions.items():
            listed = tables.setdefault(key, {})
            listed |= {name: listed.get(name, {}) | own for name, own in named.items()}
        return toml_text({key: tables[key] for key in _TABLES if key in tables}), True
    return added, False

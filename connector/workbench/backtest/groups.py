"""Cases that must be tried together, as they share parts or orders."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from connector.files.records import OrderLine
from connector.workbench.backtest.cases import Case
from connector.workbench.trial import replaced
from decision_engine.catalogue import Plant
from decision_engine.models.product.settings import ProductSettings


class Group(NamedTuple):
    plant: Plant
    cases: list[Case]
    places: dict[str, int]  # of its orders in the file, which settles ties of time
    whole_orders: bool

    @staticmethod
    def of(case: Case) -> "Group":
        return Group(case.plant, [case], {}, False)

    @property
    def is_single(self) -> bool:
        return len(self.cases) == 1 and not self.whole_orders


def groups_of(
    plant: Plant, cases: list[Case], orders: list[OrderLine], *, whole_orders: bool
) -> tuple[list[Group], list[Case]]:
    """And the cases that stand alone."""
    by_name = {case.resource: case for case in cases}
    links: list[Iterable[str]] = [
        (name, *(used for way in plant.products[name].ways for used in way.uses))
        for name in by_name.keys() & plant.products.keys()
    ]
    if whole_orders:
        items: dict[str, list[str]] = {}
        for order in orders:
            items.setdefault(order.order_number, []).append(order.resource)
        links += (names for names in items.values() if len(names) > 1)
    if not links:
        return [], cases
    sets = _joined([name for name in names if name in by_name] for names in links)
    members: dict[int, list[Case]] = {}
    for case in cases:
        if case.resource in sets:
            members.setdefault(id(sets[case.resource]), []).append(case)
    places = {order.order: place for place, order in enumerate(orders)}
    groups = [_group(each, places, whole_orders) for each in members.values()]
    return groups, [case for case in cases if case.resource not in sets]


def _joined(links: Iterable[list[str]]) -> dict[str, set[str]]:
    sets: dict[str, set[str]] = {}
    for names in filter(None, links):
        largest, *others = sorted((sets.setdefault(n, {n}) for n in names), key=len, reverse=True)
        for other in others:
            if other is not largest:
                largest |= other
                sets |= dict.fromkeys(other, largest)
    return sets


def _group(cases: list[Case], places: Mapping[str, int], whole_orders: bool) -> Group:
    settings = {case.resource: case.settings for case in cases}
    products = {name: each for name, each in settings.items() if isinstance(each, ProductSettings)}
    resources = {name: each for name, each in settings.items() if name not in products}
    own = {order.order: places[order.order] for case in cases for order in case.orders}
    plant = replaced(cases[0].plant, resources=resources, products=products)
    return Group(plant, cases, own, whole_orders)

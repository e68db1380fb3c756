"""What the products in a history need of their parts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from math import inf

from connector.errors import UsageError
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.models.product.settings import ProductSettings
from decision_engine.schema.values import ZERO


def made_from(products: Mapping[str, ProductSettings], names: Iterable[str]) -> set[str]:
    """The parts and nested products of those names that are products."""
    found: set[str] = set()
    todo = [name for name in names if name in products]
    while todo:
        used = {name for way in products[todo.pop()].ways for name in way.uses} - found
        found |= used
        todo += used & products.keys()
    return found


def with_parts(plant: Plant, history: History) -> History:
    """A part that nobody orders by itself has a history too, with no orders."""
    names = [*sorted(made_from(plant.products, history.orders)), *history.orders]
    return history._replace(orders={name: history.orders.get(name, []) for name in names})


def needs_of(products: Mapping[str, ProductSettings], name: str) -> Mapping[str, Decimal]:
    """Of one unit, if it is had equally often in each way."""
    if name not in products:
        return {name: Decimal(1)}
    needs: dict[str, Decimal] = defaultdict(Decimal)
    ways = products[name].ways
    for used, share in (use for way in ways for use in way.uses.items()):
        for part, quantity in needs_of(products, used).items():
            needs[part] += share * quantity / len(ways)
    return needs


def as_demand_for_parts(plant: Plant, history: History, notes: Notes) -> History:
    """For making up a supply."""
    products = history.orders.keys() & plant.products.keys()
    note_even_ways(plant, products, notes)
    orders = {name: list(own) for name, own in history.orders.items() if name not in products}
    for name in sorted(products):
        for part, share in needs_of(plant.products, name).items():
            orders[part] += (o._replace(quantity=o.quantity * share) for o in history.orders[name])
    return history._replace(orders=orders)


def note_even_ways(plant: Plant, names: Iterable[str], notes: Notes) -> None:
    products = plant.products
    if several := [name for name in names if name in products and len(products[name].ways) > 1]:
        notes.assumptions.append(
            f"The made-up supply of parts takes each way of {some_of(several)} to be used equally."
        )


def with_products(plant: Plant, history: History, supply: dict[str, Lines]) -> dict[str, Lines]:
    """A product is scored from the day on which the first of its parts has supply."""
    marks: dict[str, Lines] = {}
    for name in sorted(history.orders.keys() & plant.products.keys()):
        parts = plant.structure.makeups[name].parts
        starts = {part: supply[part][0][0] for part in parts if part in supply}
        if lacking := [part for part in parts if starts.get(part, inf) > history.last_day]:
            raise UsageError(
                f"--supply: has nothing up to the last order for {some_of(lacking)}, which "
                f"{some_of([name])} is made of; add a line, if need be with a quantity of 0"
            )
        marks[name] = ((min(starts.values()), ZERO),)
    return supply | marks

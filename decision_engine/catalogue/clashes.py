"""Where a catalogue does not fit what is stored of a resource, each time with the remedy."""

from collections.abc import Callable, Collection, Iterator

from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.errors import echo


def clashes(
    plant: Plant, state: ResourceState, open_orders: Callable[[], Collection[Order]]
) -> Iterator[str]:
    """The open orders are read only where they matter."""
    name, position = state.resource, state.position
    if not plant.knows(name):
        if orders := [order for order in open_orders() if order.open]:
            yield (
                f"{echo(name)} is no longer in the settings, but has open orders, such as "
                f"{_named(orders[0])}; list it again until they are closed"
            )
    elif not plant.fits(state):
        yield (
            f"{echo(name)} has a ledger of the {position.model} model, but the settings say "
            f"{plant.settings_of(name).model}; restore the model, or use a new name"
        )
    elif name in plant.products:
        yield from _lost_parts(plant, name, open_orders())
    elif position.plan_costs is None or position.plan_costs[1] != plant.settings_in(state).step:
        yield from _broken_steps(plant, state, open_orders)


def _lost_parts(plant: Plant, product: str, orders: Collection[Order]) -> Iterator[str]:
    builds = ((order, each) for order in orders if order.promise for each in order.promise.builds)
    needs = {need.resource: order for order, build in builds for need in build.needs}
    for part in sorted(needs):
        if not plant.knows(part):
            yield (
                f"{echo(product)} has open orders, such as {_named(needs[part])}, that take "
                f"{echo(part)}; list that part again until they are closed"
            )


def _broken_steps(
    plant: Plant, state: ResourceState, open_orders: Callable[[], Collection[Order]]
) -> Iterator[str]:
    step = plant.settings_in(state).step
    for order in open_orders():
        if (
            order.terms
            and not order.peg
            and order.terms.quantity % step
            and ledger.total(order.open)
        ):
            yield (
                f"{echo(state.resource)} has a step of {step:f}, which {_named(order)} for "
                f"{order.terms.quantity:f} does not fit; keep a finer step until that is closed"
            )
            return


def _named(order: Order) -> str:
    peg = order.peg
    return f"order {echo(peg.order)} of {echo(peg.product)}" if peg else f"order {echo(order.name)}"

"""Items that are made in lots: they need no supply, and are scored by their costs."""

from collections.abc import Mapping

from connector.errors import UsageError
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History
from decision_engine.ledger import Lines
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO


def supply_marks(
    settings: Mapping[str, ResourceSettings], history: History, notes: Notes, *, whole_orders: bool
) -> dict[str, Lines]:
    """A receipt of 0 for each such item, from which its orders are scored."""
    names = [name for name, each in settings.items() if each.model == "lots"]
    if not names:
        return {}
    if whole_orders:
        raise UsageError(
            f"--whole-orders: cannot be tried on lots, such as {some_of(names)}; leave them out "
            "of the orders"
        )
    notes.assumptions.append(
        "Lots cost their set-ups, holding and lateness, and capacity is unlimited. An order that "
        "is not made by the end pays its lateness until then, and no set-up."
    )
    if len(names) < len(settings):
        notes.caution(
            f"The profit of lots ({some_of(names)}) is minus their cost, with no margin. Under "
            "first come, first served, each period's orders are made in that period."
        )
    return dict.fromkeys(names, ((history.first_day, ZERO),))

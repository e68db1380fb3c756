"""What a buyer should do about one item's purchases."""

from collections.abc import Sequence

from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.models.stock.settings import StockSettings
from planners.problem import History, Problem
from planners.stock.expediting import Hint, hints_for


def purchase_hints(
    plant: Plant, state: ResourceState, history: History, open_orders: Sequence[Order]
) -> list[Hint]:
    """As of the state's clock. Only stock has any."""
    settings, position = plant.settings_in(state), state.position
    if not isinstance(settings, StockSettings) or settings.retired or not position.today:
        return []
    settled = position._replace(uncommitted=ledger.merged(position.uncommitted, position.today))
    problem = Problem(
        settings, state._replace(position=settled), plant.calendar, plant.planning, history
    )
    return hints_for(problem, open_orders, is_part=state.resource in plant.structure.users)

"""The demand of an item that is made in lots, where none is given."""

from collections.abc import Mapping

from decision_engine.ledger.orders import Order
from decision_engine.models.lots.settings import LotsClass, LotsSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.demand import TableLaw
from planners.fitting.lots import fit_lots
from planners.fitting.sources import expects_nothing, recently_asked
from planners.problem import Problem


def has_demand(classes: Mapping[str, LotsClass]) -> bool:
    return any(each.demand for each in classes.values())


def learns(problem: Problem[LotsSettings]) -> bool:
    today = problem.today
    return not (has_demand(problem.classes_on(today)) or expects_nothing(problem, today))


def learned_demand(problem: Problem[LotsSettings]) -> dict[int, TableLaw]:
    """A period's demand, by lead time."""
    if not learns(problem):
        return {}
    asked, now = recently_asked(problem, _promised_day), problem.state.position.now
    return fit_lots(asked, problem.settings, problem.calendar, now, lambda _name, lead: lead)


def _promised_day(order: Order) -> Day | None:
    """A rejected order never joins the book, so it is no demand for a lot."""
    return order.promise.lines[-1][0] if order.promise and order.promise.lines else None

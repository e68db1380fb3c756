"""A stocked item's answer to an order: which supply it may have, and the reason given."""

from datetime import date
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import wording
from decision_engine.lifecycle.in_force import FirstCome, InForce, policy_in_force
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.allocations import Allocations, note_taken, taken_under
from decision_engine.models.stock.bid_prices import BidPrices
from decision_engine.models.stock.choosing import choose
from decision_engine.models.stock.fill_rate import Guaranteed, least_for, note_fill
from decision_engine.models.stock.offers import InTurn, Offer, Request
from decision_engine.models.stock.protection import ProtectionLevels
from decision_engine.models.stock.replenishing import replenished_from, with_replenishment
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER, StockSettings
from decision_engine.models.stock.state_values import StateValues
from decision_engine.models.stock.value_table import ValueTable
from decision_engine.models.stock.watching import note_demand, note_supply
from decision_engine.vocabulary.calendar import Day, iso
from decision_engine.vocabulary.settings import FIRST_COME
from decision_engine.vocabulary.values import ZERO

_IN_TURN = InTurn()
_LAST_DAY = date.max.toordinal()


def decide(view: View[StockSettings], terms: Terms, held: Lines) -> Promise:
    policy = policy_in_force(view)
    promise = _promise(view, policy, terms, held)
    if policy.note and ledger.total(promise.lines) < terms.quantity:
        # With no plan, nothing speaks against a backorder.
        waiting = _promise(view, policy._replace(name=FIRST_COME_BACKORDER), terms, held)
        return promise if waiting.lines == promise.lines else waiting
    return promise


def _promise(view: View[StockSettings], policy: InForce, terms: Terms, held: Lines) -> Promise:
    kept = _still_fitting(view, terms, held) if held else ()
    supply, rest = view.uncommitted, terms
    if kept:
        supply = view.settled(supply + ledger.negated(kept))
        rest = terms._replace(quantity=terms.quantity - ledger.total(kept))
    step = view.settings.step
    lots = ledger.free_lots(supply, step)
    last_day = _last_day(view, terms, policy)
    usable = lots if last_day == _LAST_DAY else ledger.through(lots, last_day)
    request = Request(rest, view.today, policy.row, step, lots, taken_under(view.book, policy.plan))
    rationing = policy.parameters or _IN_TURN
    if (least := least_for(view, rest)) is not None:
        rationing = Guaranteed(rationing, least)
    choice = choose(view, rationing, request, usable, least)
    if (fence := view.replenished_from) is not None and fence <= last_day:
        choice = with_replenishment(view, rationing, request, choice, max(fence, terms.due))

    lines = ledger.merged(kept + choice.lines) if kept else choice.lines
    confirmed, available = ledger.total(lines), ledger.total((*usable, *kept))
    reason = wording.confirmation(lines, terms.quantity)
    if confirmed < terms.quantity:
        reason += _why_not(terms, confirmed, available, last_day, policy)
    elif lines[-1][0] > terms.due:
        reason += f", after the due date of {iso(terms.due)}"
    explain = _explain(view, terms, confirmed or min(available, terms.quantity), choice.offer)
    explain["available"] = available
    return Promise(lines, policy.name, policy.plan, f"{reason}.{policy.note}", explain)


def _last_day(view: View[StockSettings], terms: Terms, policy: InForce) -> Day:
    """The last day whose supply this order may wait for."""
    last = _LAST_DAY if terms.latest is None else terms.latest
    plan = policy.parameters
    is_limited = type(plan) is ValueTable and plan.limits_waiting and terms.latest is None
    if plan is not None and not is_limited:
        return last
    periods = 0 if policy.name == FIRST_COME else view.settings.backorder_periods
    return min(last, max(terms.due + periods * view.calendar.days_a_period, view.today))


def _still_fitting(view: View[StockSettings], terms: Terms, held: Lines) -> Lines:
    """The old promise of a changed order, put off to its new due date, if the new terms allow."""
    kept, _ = ledger.split_at(ledger.merged(held, max(terms.due, view.today)), terms.quantity)
    too_late = terms.latest is not None and kept[-1][0] > terms.latest
    needs_two = len(kept) > 1 or ledger.total(kept) < terms.quantity
    return () if too_late or (needs_two and not terms.split) else kept


def _why_not(
    terms: Terms, confirmed: Decimal, available: Decimal, last_day: Day, policy: InForce
) -> str:
    by_when = f" by {iso(last_day)}" if last_day < _LAST_DAY else ""
    if not available:
        return f": no supply is free{by_when}"
    if available == confirmed:
        return f": no more is free{by_when}"
    if available < terms.quantity and not terms.partial:
        return f": only {available:f} are free{by_when}, and the order must be taken whole"
    if policy.parameters is None:
        return ": waiting for more would cost more than it earns"
    return ": the free supply is kept for orders expected to earn more, or comes too late to pay"


def _explain(
    view: View[StockSettings], terms: Terms, quantity: Decimal, offer: Offer
) -> dict[str, Any]:
    """The figures for what is confirmed, or in a rejection, for what was turned down."""
    margin = (terms.unit_price - view.settings.unit_cost) * quantity if quantity else ZERO
    cost = round(offer.opportunity_cost or 0.0, 4) + 0.0
    explain: dict[str, Any] = {"margin": float(margin), "opportunity_cost": cost}
    if offer.explain:
        explain.update(offer.explain)
    if view.picture and view.picture.overdue:
        explain["overdue_receipts"] = view.picture.overdue
    return explain


def _on_order(turn: Turn[StockSettings], before: Order | None, after: Order) -> None:
    note_taken(turn, before, after)
    note_fill(turn, before, after)
    note_demand(turn, before, after)
    plan = turn.plan
    is_unexpected = plan and type(plan.parameters) is ValueTable and plan.parameters.has_stopped
    if plan and is_unexpected and before is None and plan.basis.revision == turn.revision:
        turn.request_plan()


STOCK = Rules(
    settings=StockSettings,
    shapes=(FirstCome, ValueTable, ProtectionLevels, Allocations, BidPrices, StateValues),
    supply=Supply.KEEPS,
    decide=decide,
    partial_by_default=True,
    first_come=FIRST_COME_BACKORDER,
    on_order=_on_order,
    on_supply=note_supply,
    replenished_from=replenished_from,
)

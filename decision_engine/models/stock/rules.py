"""A stocked item's answer to an order: which supply it may have, and for how long it waits."""

from datetime import date
from decimal import Decimal
from math import ceil
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import packs_of
from decision_engine.ledger.supply import STOCK as STOCK_SUPPLY
from decision_engine.lifecycle.days_off import on_workdays, put_off
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.policies import FirstCome, InForce, policy_in_force
from decision_engine.lifecycle.orders.reasons import (
    Facts,
    promised,
    promised_in_time,
    unless_at_a_loss,
)
from decision_engine.lifecycle.rules import Repromising, Rules
from decision_engine.lifecycle.supply.confidence import cautious, chances_of
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.allocations import Allocations, note_taken, taken_under
from decision_engine.models.stock.bid_prices import BidPrices
from decision_engine.models.stock.fill_rate import Guaranteed, least_for, note_fill
from decision_engine.models.stock.offers import InTurn, Offer, Rationing, Request
from decision_engine.models.stock.options import Choice, choose, with_later_dates
from decision_engine.models.stock.packs import best_packed
from decision_engine.models.stock.protection import ProtectionLevels
from decision_engine.models.stock.replenishment import replenished_from, with_replenishment
from decision_engine.models.stock.sellable import sellable_lots
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER, StockSettings
from decision_engine.models.stock.state_values import StateValues
from decision_engine.models.stock.value_table import ValueTable
from decision_engine.models.stock.weekly_record import note_demand, note_supply
from decision_engine.schema.calendar import Day
from decision_engine.schema.settings import FIRST_COME
from decision_engine.schema.values import ZERO

_IN_TURN = InTurn()
_LAST_DAY = date.max.toordinal()


def decide(view: View[StockSettings], terms: Terms, held: Lines) -> Promise:
    if view.lateness:
        promise = decide(cautious(view)._replace(lateness=None), terms, held)
        return promise._replace(chances=chances_of(view, promise.lines))
    policy = policy_in_force(view)
    promise = _promise(view, policy, terms, held)
    if not policy.fallback:
        return promise
    if ledger.total(promise.lines) < terms.quantity:
        # With no plan, nothing speaks against a backorder.
        waiting = _promise(view, policy._replace(name=FIRST_COME_BACKORDER), terms, held)
        promise = promise if waiting.lines == promise.lines else waiting
    return unless_at_a_loss(view, promise, terms, held)


def _promise(view: View[StockSettings], policy: InForce, asked: Terms, held: Lines) -> Promise:
    terms, settings = on_workdays(view, asked), view.settings
    step, reserve = settings.step, ZERO if terms.firm else settings.safety_stock
    packs = packs_of(terms, step)
    kept = _still_fitting(view, terms, held) if held else ()
    if kept and not terms.split and ledger.total(kept) < terms.quantity:
        # One delivery cannot be added to. The order gets a larger one, or keeps the one it has.
        larger = _promise(view, policy, asked, ())
        kept = packs.packed(kept) if packs else kept
        if ledger.total(larger.lines) > ledger.total(kept) or not terms.partial or not kept:
            return larger
        free = sellable_lots(view.uncommitted, step, reserve, view.today, view.workdays)
        return promised(view, asked, policy, kept, Facts(free, kept[0][0], False), {})
    supply, rest = view.uncommitted, terms
    if kept:
        supply = view.settled(supply + ledger.negated(kept))
        rest = terms._replace(quantity=terms.quantity - ledger.total(kept))
    lots = usable = sellable_lots(supply, step, reserve, view.today, view.workdays)
    if packs and not kept:
        usable = ledger.free_lots(tuple(lots), packs.size)
    last_day = _last_day(view, terms, policy)
    if last_day != _LAST_DAY:
        usable = ledger.through(usable, last_day)
    request = Request(
        rest, view.today, policy.row, step, lots, taken_under(view.model_state, policy.plan)
    )
    choice = _choice(view, policy, request, usable, last_day)
    lines = ledger.merged(kept + choice.lines) if kept else choice.lines
    if packs and lines:
        lines = best_packed(view, terms, packs, lines, kept)
        if not lines and not kept and terms.partial and packs.most_of(packs.least):
            # The plan offered less than a delivery, and may yet gain by a whole one.
            smallest = request._replace(terms=rest._replace(quantity=packs.least, partial=False))
            choice = _choice(view, policy, smallest, usable, last_day)
            lines = packs.packed(choice.lines)

    confirmed, available = ledger.total(lines), ledger.total((*usable, *kept) if kept else usable)
    if confirmed < terms.quantity:
        last_day = min(last_day, _last_day_worth_it(view, terms, policy, lines))
    explain = _explain(view, terms, confirmed or min(available, terms.quantity), choice.offer)
    explain["available"] = available
    if reserve:
        explain["safety_stock"] = reserve
    if confirmed == asked.quantity and lines[-1][0] <= asked.due:
        return promised_in_time(asked, policy, lines, explain)
    facts = Facts(ledger.merged((*lots, *kept)) if kept else lots, last_day, not terms.partial)
    return promised(view, asked, policy, lines, facts, explain)


def _choice(
    view: View[StockSettings], policy: InForce, request: Request, lots: list[Line], last_day: Day
) -> Choice:
    terms, ignores_plan = request.terms, request.terms.ignores_plan
    if terms.latest is not None:
        request = request._replace(margin=float(terms.unit_price - view.settings.unit_cost))
    plan: Rationing = _IN_TURN if ignores_plan else policy.parameters or _IN_TURN
    least = terms.quantity if ignores_plan else least_for(view, terms)
    rationing = plan if least is None or ignores_plan else Guaranteed(plan, least)
    choice = choose(view, rationing, request, lots, least)
    if terms.latest is not None and terms.split and plan is not _IN_TURN:
        choice = with_later_dates(view, plan, request, choice)
    if (fence := view.replenished_from) is not None and fence <= last_day:
        choice = with_replenishment(view, rationing, request, choice, max(fence, terms.due))
    return choice


def _last_day(view: View[StockSettings], terms: Terms, policy: InForce) -> Day:
    """The last day whose supply this order may wait for."""
    plan = policy.parameters
    if policy.fallback and policy.name == FIRST_COME:
        first = max(terms.due, view.today)  # the first try with no plan waits for nothing
        return first if terms.latest is None else min(terms.latest, first)
    if terms.latest is not None:
        return terms.latest
    is_limited = plan is None or (type(plan) is ValueTable and plan.limits_waiting)
    if not is_limited or terms.ignores_plan:
        return _LAST_DAY
    periods = 0 if policy.name == FIRST_COME else view.settings.backorder_periods
    return max(terms.due + periods * view.calendar.days_a_period, view.today)


def _last_day_worth_it(
    view: View[StockSettings], terms: Terms, policy: InForce, lines: Lines
) -> Day:
    """Later supply was passed over for its date, and not kept for other orders."""
    first, plan, calendar = max(terms.due, view.today), policy.parameters, view.calendar
    margin = terms.unit_price - view.settings.unit_cost
    if margin <= 0 and not terms.ignores_plan:
        return _LAST_DAY
    if plan is None or terms.ignores_plan:
        return max(first, lines[-1][0]) if lines else first
    last = _LAST_DAY if terms.latest is not None else max(plan.horizon.toordinal(), first)
    if late_cost := view.settings.late_cost_for(find_class(view, terms.customer_class)):
        periods = ceil(margin / late_cost)
        last = min(last, calendar.first_day(calendar.period_of(first) + periods) - 1)
    return last


def _still_fitting(view: View[StockSettings], terms: Terms, held: Lines) -> Lines:
    """The old promise of a changed order, put off to its new due date, if the new terms allow."""
    lines = put_off(view.workdays, ledger.merged(held, max(terms.due, view.today)))
    kept, _ = ledger.split_at(lines, terms.quantity)
    too_late = terms.latest is not None and kept[-1][0] > terms.latest
    return () if too_late or (len(kept) > 1 and not terms.split) else kept


def _explain(
    view: View[StockSettings], terms: Terms, quantity: Decimal, offer: Offer
) -> dict[str, Any]:
    """The figures for what is confirmed, or in a rejection, for what was turned down."""
    margin = (terms.unit_price - view.settings.unit_cost) * quantity if quantity else ZERO
    cost = round(offer.opportunity_cost, 4) + 0.0 if offer.opportunity_cost else 0.0
    explain: dict[str, Any] = {"margin": float(margin), "opportunity_cost": cost}
    if offer.explain:
        explain.update(offer.explain)
    if (snapshot := view.snapshot) and snapshot.overdue:
        explain["overdue_receipts"] = snapshot.overdue
    return explain


def _on_order(txn: Transaction[StockSettings], before: Order | None, after: Order) -> None:
    note_taken(txn, before, after)
    note_fill(txn, before, after)
    note_demand(txn, before, after, txn.snapshot is not None)
    plan = txn.plan
    is_unexpected = plan and type(plan.parameters) is ValueTable and plan.parameters.has_stopped
    if plan and is_unexpected and before is None and plan.basis.revision == txn.revision:
        txn.request_plan()


def _late_cost(view: View[StockSettings], terms: Terms) -> Decimal:
    return view.settings.late_cost_for(find_class(view, terms.customer_class))


STOCK = Rules(
    settings=StockSettings,
    shapes=(FirstCome, ValueTable, ProtectionLevels, Allocations, BidPrices, StateValues),
    supply=STOCK_SUPPLY,
    decide=decide,
    partial_by_default=True,
    first_come=FIRST_COME_BACKORDER,
    on_order=_on_order,
    on_supply=note_supply,
    repromising=Repromising(late_cost=_late_cost),
    reserve=lambda settings: settings.safety_stock,
    replenished_from=replenished_from,
)

"""From a plan's offer to a promise: due dates, whole orders and single deliveries."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger, wording
from decision_engine.calendar import Day, iso
from decision_engine.forecasts import find_class
from decision_engine.in_force import FirstCome, InForce, policy_in_force
from decision_engine.ledger import Line, Lines, Supply
from decision_engine.orders import Order, Promise, Terms
from decision_engine.resource import FIRST_COME
from decision_engine.rules import Rules
from decision_engine.stock.allocations import Allocations, note_taken, taken_under
from decision_engine.stock.bid_prices import BidPrices
from decision_engine.stock.fill_rate import Guaranteed, least_for, note_fill
from decision_engine.stock.first_come import InTurn
from decision_engine.stock.offers import Offer, Option, Rationing, Request
from decision_engine.stock.protection import ProtectionLevels
from decision_engine.stock.settings import FIRST_COME_BACKORDER, StockClass, StockSettings
from decision_engine.stock.state_values import StateValues
from decision_engine.stock.value_table import ValueTable
from decision_engine.turn import Turn
from decision_engine.values import ZERO

_IN_TURN = InTurn()
_LAST_DAY = date.max.toordinal()
_MOST_DATES_TRIED = 60


class _Choice(NamedTuple):
    lines: Lines
    net: float
    offer: Offer


def decide(turn: Turn[StockSettings], terms: Terms, held: Lines) -> Promise:
    policy = policy_in_force(turn)
    kept = _still_fitting(turn, terms, held) if held else ()
    supply, rest = turn.uncommitted, terms
    if kept:
        supply = turn.settled(supply + ledger.negated(kept))
        rest = terms._replace(quantity=terms.quantity - ledger.total(kept))
    step = turn.settings.step
    lots = ledger.free_lots(supply, step)
    last_day = _last_day(turn, terms, policy)
    usable = [lot for lot in lots if lot[0] <= last_day]
    request = Request(rest, turn.today, policy.row, step, lots, taken_under(turn.book, policy.plan))
    choice = _choose(turn, policy.parameters or _IN_TURN, request, usable)

    lines = ledger.merged(kept + choice.lines) if kept else choice.lines
    confirmed, available = ledger.total(lines), ledger.total((*usable, *kept))
    reason = wording.confirmation(lines, terms.quantity)
    if confirmed < terms.quantity:
        reason += _why_not(terms, confirmed, available, last_day, policy)
    elif lines[-1][0] > terms.due:
        reason += f", after the due date of {iso(terms.due)}"
    explain = _explain(turn, terms, confirmed or min(available, terms.quantity), choice.offer)
    explain["available"] = available
    return Promise(lines, policy.name, policy.plan, f"{reason}.{policy.note}", explain)


def _last_day(turn: Turn[StockSettings], terms: Terms, policy: InForce) -> Day:
    """The last day whose supply this order may wait for."""
    last = _LAST_DAY if terms.latest is None else terms.latest
    if policy.name == FIRST_COME:
        return min(last, max(terms.due, turn.today))
    if policy.name == FIRST_COME_BACKORDER:
        wait = turn.settings.backorder_periods * turn.calendar.days_a_period
        return min(last, max(terms.due + wait, turn.today))
    return last


def _still_fitting(turn: Turn[StockSettings], terms: Terms, held: Lines) -> Lines:
    """The old promise of a changed order, put off to its new due date, if the new terms allow."""
    kept, _ = ledger.split_at(ledger.merged(held, max(terms.due, turn.today)), terms.quantity)
    too_late = terms.latest is not None and kept[-1][0] > terms.latest
    needs_two = len(kept) > 1 or ledger.total(kept) < terms.quantity
    return () if too_late or (needs_two and not terms.split) else kept


def _choose(
    turn: Turn[StockSettings], rationing: Rationing, request: Request, lots: list[Line]
) -> _Choice:
    terms = request.terms
    first, least = max(terms.due, turn.today), least_for(turn, terms)
    if least is not None:
        rationing = Guaranteed(rationing, least)
    if terms.split:
        return _ask(rationing, request, _options(turn, terms, lots, first))

    def merit(choice: _Choice) -> tuple[Decimal, float]:
        return min(ledger.total(choice.lines), least or ZERO), choice.net

    # One delivery: every unit waits for the last, so try each date that brings more supply.
    best = _ask(rationing, request, _options(turn, terms, _by(lots, first), first))
    for day in _dates_worth_trying(lots, first, terms):
        if ledger.total(best.lines) == terms.quantity:
            break
        later = _ask(rationing, request, _options(turn, terms, _by(lots, day), day))
        if later.lines and merit(later) > merit(best):
            best = later
    return best


def _dates_worth_trying(lots: list[Line], first: Day, terms: Terms) -> list[Day]:
    """The first few, and the first few that could bring the whole order: each try costs a pass."""
    later = [line for line in ledger.running_totals(lots) if line[0] > first]
    whole = [day for day, free in later if free >= terms.quantity][:_MOST_DATES_TRIED]
    part = [day for day, free in later if free < terms.quantity and terms.partial]
    return part[:_MOST_DATES_TRIED] + whole


def _by(lots: list[Line], day: Day) -> list[Line]:
    return [lot for lot in lots if lot[0] <= day]


def _options(turn: Turn[StockSettings], terms: Terms, lots: list[Line], first: Day) -> list[Option]:
    """Lots in the order in which the ledger gives them up for a delivery from ``first`` on.

    Of those in by then the newest goes first, which leaves older stock for earlier needs.
    """
    settings, period_of = turn.settings, turn.calendar.period_of
    late_cost = float(settings.late_cost_for(find_class(turn, terms.customer_class)))
    margin = float(terms.unit_price - settings.unit_cost)
    holding_cost = float(settings.holding_cost)
    due, ready = period_of(terms.due), period_of(first)
    on_time: list[Option] = []
    late: list[Option] = []
    for arrival, free in lots:
        if arrival <= first:
            waiting = holding_cost * (ready - period_of(arrival)) + late_cost * (ready - due)
            on_time.append(Option(arrival, free, first, margin - waiting))
        else:
            gain = margin - late_cost * (period_of(arrival) - due)
            late.append(Option(arrival, free, arrival, gain))
    return on_time[::-1] + late


def _ask(rationing: Rationing, request: Request, options: list[Option]) -> _Choice:
    terms = request.terms
    if not terms.quantity:
        return _Choice((), 0.0, Offer([]))
    offer = rationing.offer(request, options)
    deliveries, gain = [], 0.0
    for option, take in zip(options, offer.takes, strict=False):
        if take:
            deliveries.append((option.delivery, take))
            gain += option.gain * float(take)
    lines = ledger.merged(deliveries) if len(deliveries) > 1 else tuple(deliveries)
    if not lines or (not terms.partial and ledger.total(lines) < terms.quantity):
        kept = {key: each for key, each in (offer.explain or {}).items() if key == "protected"}
        return _Choice((), 0.0, offer._replace(explain=kept))
    return _Choice(lines, gain - (offer.opportunity_cost or 0.0), offer)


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
    turn: Turn[StockSettings], terms: Terms, quantity: Decimal, offer: Offer
) -> dict[str, Any]:
    """The figures for what is confirmed, or in a rejection, for what was turned down."""
    margin = (terms.unit_price - turn.settings.unit_cost) * quantity if quantity else ZERO
    cost = round(offer.opportunity_cost or 0.0, 4) + 0.0
    explain: dict[str, Any] = {"margin": float(margin), "opportunity_cost": cost}
    if offer.explain:
        explain.update(offer.explain)
    if turn.picture and turn.picture.overdue:
        explain["overdue_receipts"] = turn.picture.overdue
    return explain


def _on_order(turn: Turn[StockSettings], before: Order | None, after: Order) -> None:
    note_taken(turn, before, after)
    note_fill(turn, before, after)


RULES = Rules(
    settings=StockSettings,
    class_settings=StockClass,
    shapes={
        "first_come": FirstCome,
        "value_table": ValueTable,
        "protection_levels": ProtectionLevels,
        "allocations": Allocations,
        "bid_prices": BidPrices,
        "state_values": StateValues,
    },
    supply=Supply.KEEPS,
    decide=decide,
    partial_by_default=True,
    on_order=_on_order,
)

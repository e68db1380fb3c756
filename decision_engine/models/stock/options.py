"""From a plan's offers to deliveries: due dates, whole orders and single deliveries."""

from decimal import Decimal
from functools import lru_cache

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.terms import dates_to_try
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.allocations import with_taken
from decision_engine.models.stock.offers import InTurn, Offer, Option, Rationing, Request
from decision_engine.models.stock.settings import StockSettings
from decision_engine.models.stock.value_table import ValueTable
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO, Record

_MOST_DATES_TRIED = 60
_A_LITTLE = 1e-3  # of the margin
_HASTE = 1e-9  # no wait adds up to the worth of a unit
_TAKING_IN_TURN = (ValueTable, InTurn)  # these look at no option past those that fill the order
_cost_as_float = lru_cache(maxsize=1024)(float)  # a decimal is converted by way of its text


class Choice(Record, frozen=True):
    lines: Lines
    net: float
    offer: Offer


def choose(
    view: View[StockSettings],
    rationing: Rationing,
    request: Request,
    lots: list[Line],
    least: Decimal | None,
) -> Choice:
    """``least`` is what the order's class is owed, and outranks profit."""
    terms = request.terms
    first = terms.due if terms.due > view.today else view.today
    if terms.split:
        return _for_day(view, rationing, request, lots, first)

    def merit(choice: Choice) -> tuple[Decimal, float]:
        return min(ledger.total(choice.lines), least or ZERO), choice.net

    # One delivery: every unit waits for the last, so try each date that brings more supply.
    best = _for_day(view, rationing, request, ledger.through(lots, first), first)
    for day in _dates_worth_trying(lots, first, terms):
        if ledger.total(best.lines) == terms.quantity:
            break
        # An order that names ``latest`` is as good as due on any day up to it.
        then = request._replace(terms=terms._replace(due=day)) if terms.latest else request
        later = ask(rationing, then, options_of(view, terms, ledger.through(lots, day), day))
        if later.lines and merit(later) > merit(best):
            best = later
    return best


def _for_day(
    view: View[StockSettings], rationing: Rationing, request: Request, lots: list[Line], day: Day
) -> Choice:
    """Holding alone never turns an order down: it gets the stock that would lie there anyway.

    That is the stock which the plan would sell for next to nothing.
    """
    terms = request.terms
    if type(rationing) in _TAKING_IN_TURN:
        lots = _enough(lots, day, terms)
    options = options_of(view, terms, lots, day)
    choice = ask(rationing, request, options)
    if day == view.today or ledger.total(choice.lines) == terms.quantity:
        return choice
    [unheld] = options_of(view, terms, [(day, terms.quantity)], day)
    floor = unheld.gain * _A_LITTLE
    if floor <= 0 or all(each.gain >= floor or each.arrival > day for each in options):
        return choice
    raised = [each._replace(gain=max(each.gain, floor)) for each in options if each.arrival <= day]
    again = ask(rationing, request, raised + options[len(raised) :])
    return again if ledger.total(again.lines) > ledger.total(choice.lines) else choice


def _enough(lots: list[Line], day: Day, terms: Terms) -> list[Line]:
    """The first lots that fill the order, and all that are in by ``day``."""
    missing = terms.quantity
    for count, (arrival, free) in enumerate(lots):
        if missing <= ZERO and arrival > day:
            return lots[:count]
        missing -= free
    return lots


def with_later_dates(
    view: View[StockSettings], plan: Rationing, request: Request, choice: Choice
) -> Choice:
    """Ask for what is missing as if it were due on each later date up to ``latest``.

    A plan walks through the lots in turn, so stock that it keeps would hide the receipts behind it.
    """
    terms = request.terms
    missing = terms.quantity - ledger.total(choice.lines)
    if not missing or terms.latest is None:
        return choice
    lots = ledger.free_lots(ledger.minus(tuple(request.lots), choice.lines), request.step)
    used = (choice.offer.explain or {}).get("allocations", []) if choice.lines else []
    request = request._replace(lots=lots, taken=with_taken(request.taken, used))
    usable, first = ledger.through(lots, terms.latest), max(terms.due, view.today)
    best = Choice((), 0.0, choice.offer)
    for day in dates_to_try([day for day, _ in usable if day > first]):
        rest = request._replace(terms=terms._replace(quantity=missing, due=day))
        later = ask(plan, rest, options_of(view, terms, usable, day))
        if later.lines and (not best.lines or later.net > best.net):
            best = later
        if ledger.total(later.lines) == missing:
            break
    if not best.lines or not choice.lines:
        return best if best.lines else choice
    explain = {**(choice.offer.explain or {})}
    if "allocations" in explain:
        explain["allocations"] = used + (best.offer.explain or {})["allocations"]
    cost = (choice.offer.opportunity_cost or 0.0) + (best.offer.opportunity_cost or 0.0)
    lines = ledger.merged(choice.lines + best.lines)
    return Choice(lines, choice.net + best.net, Offer([], cost, explain))


def _dates_worth_trying(lots: list[Line], first: Day, terms: Terms) -> list[Day]:
    """Each try costs a pass. With no ``latest``: the first few, and the first few that have all."""
    later = [line for line in ledger.running_totals(lots) if line[0] > first]
    whole = [day for day, free in later if free >= terms.quantity]
    part = [day for day, free in later if free < terms.quantity and terms.partial]
    if terms.latest is not None or terms.ignores_plan:
        return dates_to_try(part) + dates_to_try(whole)
    return part[:_MOST_DATES_TRIED] + whole[:_MOST_DATES_TRIED]


def options_of(
    view: View[StockSettings], terms: Terms, lots: list[Line], first: Day
) -> list[Option]:
    """Lots in the order in which the ledger gives them up for a delivery from ``first`` on.

    Of those in by then the newest goes first, which leaves older stock for earlier needs.
    """
    settings, period_of, today = view.settings, view.calendar.period_of, view.today
    if terms.ignores_plan:  # any unit is worth having, and the sooner the better
        margin, late_cost, holding_cost = 1.0, _HASTE, 0.0
    else:
        late_cost = _cost_as_float(settings.late_cost_for(find_class(view, terms.customer_class)))
        margin = float(terms.unit_price - settings.unit_cost)
        holding_cost = _cost_as_float(settings.holding_cost)
    # Days that were lost before the order came are no reason to refuse it.
    due = period_of(terms.due) if terms.due > today else view.period
    ready = view.period if first == today else period_of(first)
    when_ready = margin - late_cost * (ready - due)
    on_time: list[Option] = []
    late: list[Option] = []
    for arrival, free in lots:
        if arrival <= first:
            held = 0 if arrival == first else ready - period_of(arrival)
            gain = when_ready - holding_cost * held
            on_time.append(Option(arrival, free, first, gain))
        else:
            gain = margin - late_cost * (period_of(arrival) - due)
            late.append(Option(arrival, free, arrival, gain))
    on_time.reverse()
    return on_time + late


def ask(rationing: Rationing, request: Request, options: list[Option]) -> Choice:
    terms = request.terms
    if not terms.quantity:
        return Choice((), 0.0, Offer([]))
    offer = rationing.offer(request, options)
    deliveries, gain = [], 0.0
    for place, take in enumerate(offer.takes):
        if take:
            option = options[place]
            deliveries.append((option.delivery, take))
            gain += option.gain * float(take)
    lines = ledger.merged(deliveries) if len(deliveries) > 1 else tuple(deliveries)
    if not lines or (not terms.partial and ledger.total(lines) < terms.quantity):
        kept = {key: each for key, each in (offer.explain or {}).items() if key == "protected"}
        return Choice((), 0.0, offer._replace(explain=kept))
    return Choice(lines, gain - (offer.opportunity_cost or 0.0), offer)

"""From a plan's offers to deliveries: due dates, whole orders and single deliveries."""

from decimal import Decimal
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.offers import Offer, Option, Rationing, Request
from decision_engine.models.stock.settings import StockSettings
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ZERO

_MOST_DATES_TRIED = 60


class Choice(NamedTuple):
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
    first = max(terms.due, view.today)
    if terms.split:
        return ask(rationing, request, options_of(view, terms, lots, first))

    def merit(choice: Choice) -> tuple[Decimal, float]:
        return min(ledger.total(choice.lines), least or ZERO), choice.net

    # One delivery: every unit waits for the last, so try each date that brings more supply.
    best = ask(rationing, request, options_of(view, terms, ledger.through(lots, first), first))
    for day in _dates_worth_trying(lots, first, terms):
        if ledger.total(best.lines) == terms.quantity:
            break
        later = ask(rationing, request, options_of(view, terms, ledger.through(lots, day), day))
        if later.lines and merit(later) > merit(best):
            best = later
    return best


def _dates_worth_trying(lots: list[Line], first: Day, terms: Terms) -> list[Day]:
    """The first few, and the first few that could bring the whole order: each try costs a pass."""
    later = [line for line in ledger.running_totals(lots) if line[0] > first]
    whole = [day for day, free in later if free >= terms.quantity][:_MOST_DATES_TRIED]
    part = [day for day, free in later if free < terms.quantity and terms.partial]
    return part[:_MOST_DATES_TRIED] + whole


def options_of(
    view: View[StockSettings], terms: Terms, lots: list[Line], first: Day
) -> list[Option]:
    """Lots in the order in which the ledger gives them up for a delivery from ``first`` on.

    Of those in by then the newest goes first, which leaves older stock for earlier needs.
    """
    settings, period_of = view.settings, view.calendar.period_of
    late_cost = float(settings.late_cost_for(find_class(view, terms.customer_class)))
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


def ask(rationing: Rationing, request: Request, options: list[Option]) -> Choice:
    terms = request.terms
    if not terms.quantity:
        return Choice((), 0.0, Offer([]))
    offer = rationing.offer(request, options)
    deliveries, gain = [], 0.0
    for option, take in zip(options, offer.takes, strict=False):
        if take:
            deliveries.append((option.delivery, take))
            gain += option.gain * float(take)
    lines = ledger.merged(deliveries) if len(deliveries) > 1 else tuple(deliveries)
    if not lines or (not terms.partial and ledger.total(lines) < terms.quantity):
        kept = {key: each for key, each in (offer.explain or {}).items() if key == "protected"}
        return Choice((), 0.0, offer._replace(explain=kept))
    return Choice(lines, gain - (offer.opportunity_cost or 0.0), offer)

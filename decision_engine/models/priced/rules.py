"""An order is confirmed for one date, if it pays that date's price of today."""

from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import wording
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.lifecycle.view import View
from decision_engine.models.priced.prices import close_periods, note_sales, price_on
from decision_engine.models.priced.settings import PricedSettings
from decision_engine.models.priced.shapes import Factors, PriceTable, Pricing
from decision_engine.vocabulary.calendar import Day, iso
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.settings import FIRST_COME
from decision_engine.vocabulary.values import ZERO


class _Offer(NamedTuple):
    day: Day  # of the supply line
    free: Decimal
    quantity: Decimal  # what the order could have of it
    price: Decimal


def decide(view: View[PricedSettings], terms: Terms, held: Lines) -> Promise:
    plan = view.plan
    policy, version = (plan.policy, plan.version) if plan else (FIRST_COME, None)
    if kept := _kept(view, terms, held):
        lines: Lines = ((held[0][0], terms.quantity),)
        reason = wording.confirmation(lines, terms.quantity) + ", at the price already agreed."
        return Promise(lines, policy, version, reason, {}, kept)

    offer = _offer(view, terms, held)
    bookings: Lines = ()
    if offer is None or not offer.quantity:
        why = _why_no_capacity(view, terms, offer)
    else:
        why = f": today's price for {iso(offer.day)} is {offer.price:f}"
        # A quote needs no price. An order without one is refused when it is booked.
        if terms.unit_price >= offer.price or not terms.unit_price:
            bookings = ((offer.day, offer.quantity),)
        if bookings and offer.quantity < terms.quantity:
            why += ", and no more is free"
    lines = ledger.merged(bookings, max(terms.due, view.today))
    note = "" if plan else wording.NO_PLAN
    reason = f"{wording.confirmation(lines, terms.quantity)}{why}.{note}"
    return Promise(lines, policy, version, reason, _explain(view, offer), bookings)


def _dates(view: View[PricedSettings], terms: Terms) -> list[Line]:
    """The lines that may serve the order, nearest first: in its period, then up to ``latest``."""
    calendar, due = view.calendar, max(terms.due, view.today)
    period = calendar.period_of(due)
    last = calendar.first_day(period + 1) - 1 if terms.latest is None else terms.latest
    if last < due:
        return []
    lines = [line for line in view.uncommitted if calendar.first_day(period) <= line[0] <= last]
    return sorted(lines, key=lambda line: (line[0] > due, abs(line[0] - due)))


def _kept(view: View[PricedSettings], terms: Terms, held: Lines) -> Lines:
    """The booking of a changed order that asks for no more than it has."""
    if not held or ledger.total(held) < terms.quantity:
        return ()
    day = held[0][0]
    if day < terms.due or (terms.latest is not None and day > terms.latest):
        return ()
    first = view.calendar.first_day(view.calendar.period_of(day))
    fitting = [each for each, free in view.uncommitted if each <= day and free >= terms.quantity]
    return ((max((each for each in fitting if each >= first), default=day), terms.quantity),)


def _offer(view: View[PricedSettings], terms: Terms, held: Lines) -> _Offer | None:
    """The nearest date that holds the whole order, or else the one that holds most."""
    dates = _dates(view, terms)
    if not dates:
        return None
    day, free = max(dates, key=lambda line: min(line[1], terms.quantity))
    free = max(free, ZERO)
    quantity = min(terms.quantity, free - free % view.settings.step)
    if quantity < terms.quantity and not terms.partial:
        quantity = ZERO
    period_of = view.calendar.period_of
    own = ledger.total(line for line in held if period_of(line[0]) == period_of(day))
    return _Offer(day, free, quantity, price_on(view, day, free - own if own < free else free))


def _why_no_capacity(view: View[PricedSettings], terms: Terms, offer: _Offer | None) -> str:
    due = max(terms.due, view.today)
    why = f": no capacity is free for {iso(due)}"
    if offer and offer.free >= view.settings.step:
        why = f": only {offer.free:f} are free for {iso(offer.day)}, and the order must be whole"
    later = (day for day, free in view.uncommitted if day > due and free >= terms.quantity)
    day = next(later, None)
    return why if day is None else f"{why}; the next date with room is {iso(day)}"


def _explain(view: View[PricedSettings], offer: _Offer | None) -> dict[str, Any]:
    if offer is None or not offer.free:
        return {"available": ZERO}
    explain: dict[str, Any] = {"available": offer.free, "price": offer.price}
    if view.plan and offer.quantity:
        plan: Pricing = view.plan.parameters
        stage = plan.stage_at(view.calendar.period_of(offer.day) - view.period)
        left = (offer.free, offer.free - offer.quantity)
        before, after = (plan.revenue(stage, float(each)) for each in left)
        explain["opportunity_cost"] = float(f"{before - after:.8g}")
    return explain


def _lowest_price(view: View[PricedSettings], terms: Terms) -> Decimal | None:
    offer = _offer(view, terms, ())
    return offer.price if offer and offer.quantity == terms.quantity else None


def _count(turn: Turn[PricedSettings], before: Order | None, after: Order) -> None:
    if after.terms and not after.terms.unit_price:
        raise RefusalError("unit_price: give a price above 0; quote.requested tells today's")
    if before is None or before.shipped == after.shipped:
        returned = ledger.negated(before.bookings) if before else ()
        note_sales(turn, turn.settled(after.bookings + returned))


PRICED = Rules(
    settings=PricedSettings,
    shapes=(Factors, PriceTable),
    supply=Supply.PERISHES,
    decide=decide,
    needs_price=False,
    accepts_unlisted_classes=True,
    lowest_price=_lowest_price,
    on_order=_count,
    on_new_day=close_periods,
    on_supply=lambda turn, _before: note_sales(turn, ()),
)

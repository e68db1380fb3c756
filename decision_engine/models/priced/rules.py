"""An order is confirmed for one date, if it pays that date's price of today."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import packs_of
from decision_engine.lifecycle.days_off import on_workdays, put_off
from decision_engine.lifecycle.orders import reasons
from decision_engine.lifecycle.orders.policies import NO_PLAN, InForce
from decision_engine.lifecycle.orders.reasons import Facts, as_increments, as_promised, promised
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.priced.prices import close_periods, note_sales, price_on, stage_of
from decision_engine.models.priced.settings import PricedSettings
from decision_engine.models.priced.shapes import Factors, PriceTable, Pricing
from decision_engine.schema.calendar import Day
from decision_engine.schema.settings import FIRST_COME
from decision_engine.schema.values import ZERO

_UNPLANNED = InForce(FIRST_COME, None, fallback=NO_PLAN)


class _Offer(NamedTuple):
    day: Day  # of the supply line
    free: Decimal
    quantity: Decimal  # what the order could have of it
    price: Decimal


def decide(view: View[PricedSettings], asked: Terms, held: Lines) -> Promise:
    plan, terms = view.plan, on_workdays(view, asked, early=True)
    policy = InForce(plan.policy, plan.version) if plan else _UNPLANNED
    if kept := _kept(view, terms, held):
        lines: Lines = ((held[0][0], terms.quantity),)
        reason = reasons.confirmation(lines, terms.quantity) + ", at the price already agreed."
        code = as_promised(asked, lines)
        return Promise(lines, policy.name, policy.plan, reason, {}, kept, code=code)

    offers = _offers(view, terms, held)
    offer = best = next(offers, None)
    if best and not _pays(terms, best):
        offer = next((each for each in offers if _pays(terms, each)), best)
    bookings = ((offer.day, offer.quantity),) if offer and _pays(terms, offer) else ()
    lines = put_off(view.workdays, ledger.merged(bookings, max(terms.due, view.today)))
    free: list[Line] = []
    first, last = _span(view, terms)
    if not lines or lines[0][1] < terms.quantity or lines[0][0] > asked.due:
        step = view.settings.step
        rooms = [(day, room - room % step) for day, room in view.uncommitted if day >= first]
        free = as_increments(rooms)
    facts = Facts(free, last, not terms.partial, best.price if best else None)
    return promised(view, asked, policy, lines, facts, _explain(view, offer), bookings)


def _pays(terms: Terms, offer: _Offer) -> bool:
    """A quote that names no price is answered as free goods are."""
    return offer.quantity > 0 and (terms.unit_price >= offer.price or terms.ignores_plan)


def _span(view: View[PricedSettings], terms: Terms) -> tuple[Day, Day]:
    """The days that may serve the order: those of its period, or from there up to ``latest``."""
    calendar = view.calendar
    first = calendar.first_day(calendar.period_of(max(terms.due, view.today)))
    return first, first + calendar.days_a_period - 1 if terms.latest is None else terms.latest


def _dates(view: View[PricedSettings], terms: Terms) -> list[Line]:
    """The lines that may serve the order, nearest first."""
    due, (first, last) = max(terms.due, view.today), _span(view, terms)
    lines = [line for line in view.uncommitted if first <= line[0] <= last and due <= last]
    return sorted(lines, key=lambda line: (line[0] > due, abs(line[0] - due)))


def _kept(view: View[PricedSettings], terms: Terms, held: Lines) -> Lines:
    """The booking of a changed order that asks for no more than it has."""
    if not held or ledger.total(held) < terms.quantity:
        return ()
    day = held[0][0]
    if day < terms.due or (terms.latest is not None and day > terms.latest):
        return ()
    first = view.calendar.first_day(view.calendar.period_of(day))
    first = min(first, view.workdays.on_or_before(day - 1) + 1)  # a line of the days off before
    fitting = [each for each, free in view.uncommitted if each <= day and free >= terms.quantity]
    return ((max((each for each in fitting if each >= first), default=day), terms.quantity),)


def _offers(view: View[PricedSettings], terms: Terms, held: Lines) -> Iterator[_Offer]:
    """The nearest date that holds the whole order, or else most; with ``latest``, then the rest."""
    dates = sorted(_dates(view, terms), key=lambda line: -min(line[1], terms.quantity))
    period_of, packs = view.calendar.period_of, packs_of(terms, view.settings.step)
    for day, balance in dates[:1] if terms.latest is None else dates:
        free = max(balance, ZERO)
        quantity = min(terms.quantity, free - free % view.settings.step)
        quantity = packs.most_of(quantity) if packs else quantity
        if quantity < terms.quantity and not terms.partial:
            quantity = ZERO
        own = ledger.total(line for line in held if period_of(line[0]) == period_of(day))
        yield _Offer(day, free, quantity, price_on(view, day, free - own if own < free else free))


def _explain(view: View[PricedSettings], offer: _Offer | None) -> dict[str, Any]:
    if offer is None or not offer.free:
        return {"available": ZERO}
    explain: dict[str, Any] = {"available": offer.free, "price": offer.price}
    if view.plan and offer.quantity:
        plan: Pricing = view.plan.parameters
        stage = stage_of(view, plan, offer.day, view.period)
        left = (offer.free, offer.free - offer.quantity)
        before, after = (plan.revenue(stage, float(each)) for each in left)
        explain["opportunity_cost"] = float(f"{before - after:.8g}")
    return explain


def _lowest_price(view: View[PricedSettings], terms: Terms) -> Decimal | None:
    """A quote that names no price gets that of the date which it is offered."""
    packs, terms = packs_of(terms, view.settings.step), on_workdays(view, terms, early=True)
    if packs and packs.whole < terms.quantity:
        return None
    prices = (each.price for each in _offers(view, terms, ()) if each.quantity == terms.quantity)
    return next(prices, None) if terms.ignores_plan else min(prices, default=None)


def _count(txn: Transaction[PricedSettings], before: Order | None, after: Order) -> None:
    if before is None or before.shipped == after.shipped:
        returned = ledger.negated(before.bookings) if before else ()
        note_sales(txn, txn.settled(after.bookings + returned))


PRICED = Rules(
    settings=PricedSettings,
    shapes=(Factors, PriceTable),
    supply=supply.CAPACITY,
    decide=decide,
    accepts_unlisted_classes=True,
    lowest_price=_lowest_price,
    on_order=_count,
    on_new_day=close_periods,
    on_supply=lambda txn, _before: note_sales(txn, ()),
)

"""Promising on supply that the ERP has yet to order."""

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.state import Snapshot
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.offers import Offer, Rationing, Request
from decision_engine.models.stock.options import Choice, ask, options_of
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day, Workdays


def replenished_from(
    settings: StockSettings, snapshot: Snapshot, today: Day, workdays: Workdays
) -> Day | None:
    """Only a stated lead time is promised on, never a learned one."""
    days = settings.replenish_days_under(snapshot) if settings.promise_replenishment else None
    return None if days is None else workdays.after(today, days)


def with_replenishment(
    view: View[StockSettings], rationing: Rationing, request: Request, plain: Choice, day: Day
) -> Choice:
    """All that is free by ``day`` and the rest on that day, if that beats the ``plain`` choice.

    Free stock cannot be passed over: the ERP would count it against the promise, and buy less.
    """
    terms, lots = request.terms, ledger.through(request.lots, day)
    free = ledger.total(lots)
    if free >= terms.quantity:
        return plain
    first = max(terms.due, view.today) if terms.split else day
    [rest] = options_of(view, terms, [(day, terms.quantity - free)], first)
    if rest.gain < 0 or (rest.gain == 0 and day > terms.due):
        return plain
    lines: Lines = ()
    net, offer = rest.gain * float(rest.free), Offer([])
    if free:
        bonus = net / float(free)
        options = [
            each._replace(gain=each.gain + bonus) for each in options_of(view, terms, lots, first)
        ]
        whole = request._replace(terms=terms._replace(quantity=free, partial=False))
        choice = ask(rationing, whole, options)
        lines, net, offer = choice.lines, choice.net, choice.offer
        if not lines:
            return plain
    if plain.lines and net < plain.net:
        return plain
    return Choice(ledger.merged((*lines, (day, rest.free))), net, offer)

"""Deciding on stock that expires. The model is asked as usual, on what is fresh enough."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.ledger.packs import packs_of
from decision_engine.ledger.shelf import NEVER, Shelf
from decision_engine.lifecycle.days_off import on_workdays, put_off
from decision_engine.lifecycle.orders.reasons import confirmation
from decision_engine.lifecycle.orders.terms import dates_to_try
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Day, Workdays, iso
from decision_engine.schema.values import ZERO


def giving_back(view: View[Any], lines: Lines, life: int) -> View[Any]:
    """For an order or a hold that is decided again."""
    return view._replace(shelf=view.shelf.giving_back(lines, life)) if view.shelf else view


def days_to_try(shelf: Shelf, workdays: Workdays, first: Day, last: Day | None) -> Iterator[Day]:
    if first <= (last or NEVER):
        yield first
    later = dict.fromkeys(map(workdays.on_or_after, shelf.arrivals_after(first)))
    yield from dates_to_try([day for day in later if day <= (last or NEVER)])


def fresh_lots(
    shelf: Shelf, terms: Terms, days: Iterator[Day], step: Decimal, wanted: Decimal
) -> list[Line]:
    """What the order can have on each day, until that is ``wanted``. Any part of it can be had.

    An order that comes at once gets one lot: the first that is enough, or else the largest.
    """
    life, size, lots = terms.life, terms.multiple or step, list[Line]()
    least = max(min(terms.min_delivery, terms.quantity), size)
    for day in days:
        free = shelf.free(day, life)
        free -= free % size
        if free < least or (lots and not terms.split and free <= lots[0][1]):
            continue
        lots = [*lots, (day, free)] if terms.split else [(day, free)]
        if ledger.total(lots) >= wanted:
            break
        if terms.split:
            shelf = shelf.taking(lots[-1:], life)
    return lots


def decide(
    ask: Callable[[View[Any], Terms, Lines], Promise],
    view: View[Any],
    shelf: Shelf,
    terms: Terms,
    held: Lines,
    reserve: Decimal,
) -> Promise:
    step, dated = view.settings.step, on_workdays(view, terms)
    first, rest, kept = max(dated.due, view.today), shelf, Lines()
    if held:
        held = put_off(view.workdays, ledger.merged(held, first))
        held = shelf.fitting(ledger.split_at(held, terms.quantity)[0], terms.life, step)
        is_usable = terms.split or (len(held) == 1 and held[0][1] == terms.quantity)
        if held and is_usable and held[-1][0] <= (dated.latest or NEVER):
            kept, rest = held, shelf.taking(held, terms.life)
    wanted = terms.quantity + reserve
    days = days_to_try(rest, view.workdays, first, None)
    if not terms.split and dated.latest is not None:
        days = days_to_try(rest, view.workdays, first, dated.latest)
    lots = fresh_lots(rest, terms, days, step, wanted)
    plain = ledger.free_lots(view.uncommitted, step)
    is_ample = not kept and len(lots) == 1 and lots[0][0] == first and lots[0][1] >= wanted
    if is_ample:
        shown = _as_priced(view, terms, lots[0], plain)
    else:
        fresh = ledger.merged((*kept, *lots))
        shown = ledger.minus(fresh, ledger.uncovered(view.uncommitted, fresh, step))
    promise = ask(view._replace(shelf=None, uncommitted=shown), terms, held)
    if is_ample and promise.code == "available":
        return promise._replace(explain={**promise.explain, "available": lots[0][1]})
    promise = trimmed(view, shelf, terms, promise)
    day = first if ledger.total(promise.lines) == terms.quantity else dated.latest or NEVER
    is_too_old = ledger.total_by(shown, day) < min(ledger.total_by(plain, day), wanted)
    if is_too_old and promise.code in ("no_supply", "too_late"):
        return worded(promise, terms)
    return promise


def _as_priced(view: View[Any], terms: Terms, lot: Line, plain: list[Line]) -> Lines:
    """A plan prices by all that is free: also by later receipts, and by what expires meanwhile."""
    day, fresh = lot
    free = ledger.total_by(plain, day)
    is_usual = day > view.today and terms.life <= (view.settings.min_shelf_days or 0)
    size = free if is_usual else min(free, fresh)
    later = [line for line in plain if line[0] > day]
    return ((day, size), *later) if size else tuple(later)


def trimmed(view: View[Any], shelf: Shelf, terms: Terms, promise: Promise) -> Promise:
    """Packs, quotas and doubtful receipts can put units off until they are too old."""
    lines = fitting(view, shelf, terms, promise.lines)
    if lines == promise.lines:
        return promise
    share = float(ledger.total(lines) / ledger.total(promise.lines))
    figures = {key: promise.explain.get(key, 0) * share for key in ("margin", "opportunity_cost")}
    return worded(promise._replace(lines=lines, explain=promise.explain | figures), terms)


def fitting(view: View[Any], shelf: Shelf, terms: Terms, lines: Lines) -> Lines:
    """What can be had of these deliveries, by the order's own rules."""
    step = view.settings.step
    found = shelf.fitting(lines, terms.life, terms.multiple or step)
    if found == lines:
        return lines
    packs = packs_of(terms, step)
    found = tuple(line for line in found if line[1] >= (packs.least if packs else ZERO))
    return found if terms.partial else ()


def worded(promise: Promise, terms: Terms) -> Promise:
    lines = promise.lines
    said = confirmation(lines, terms.quantity)
    if ledger.total(lines) < terms.quantity:
        reason = f"{said}: {'the other' if lines else 'the'} supply would be too old."
    else:
        reason = f"{said}: what is there by {iso(terms.due)} would be too old."
    return promise._replace(code="too_old", reason=reason)

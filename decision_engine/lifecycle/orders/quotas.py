"""Deciding under quotas. Any model is asked as usual, on less supply or for fewer units."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.allowances import Allowances
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.quota_use import holder_of
from decision_engine.lifecycle.orders.reasons import confirmation
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View
from decision_engine.schema.answers import Code
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO, tidy

Ask: TypeAlias = Callable[[View[Any], Terms, Lines], Promise]

_MOST_PERIODS_TRIED = 60


def giving_back(view: View[Any], lines: Lines, old: Terms, new: Terms) -> View[Any]:
    """For an order that is decided again: its own deliveries do not count against it."""
    if view.quotas is None:
        return view
    before, after = (old.customer, old.customer_class), (new.customer, new.customer_class)
    return view._replace(quotas=view.quotas.passed_on(lines, before, after, view.uncommitted))


def names_for(allowances: Allowances, terms: Terms) -> tuple[str, ...]:
    return allowances.quotas.of(allowances.holder or (terms.customer, terms.customer_class))


def count_alike(rules: Rules[Any], view: View[Any], old: Terms, new: Terms) -> bool:
    """False if the order comes under other quotas, so that it has no claim to what it had."""
    quotas = view.quotas
    if quotas and names_for(quotas, new) != names_for(quotas, old):
        return False
    return rules.counts_alike is None or rules.counts_alike(old, new)


def may_move(allowances: Allowances | None, order: Order, lines: Lines) -> bool:
    if allowances is None:
        return True
    return allowances.giving_back(order.open).fits(allowances.quotas.of(holder_of(order)), lines)


def decide(ask: Ask, view: View[Any], quotas: Allowances, terms: Terms, held: Lines) -> Promise:
    names, first = names_for(quotas, terms), max(terms.due, view.today)
    if view.workdays.has_days_off:
        is_early = view.settings.model == "capacity"
        workday = view.workdays.on_or_before if is_early else view.workdays.on_or_after
        first = max(workday(first), view.today)
    promise, hidden, own = _on_day(ask, view, quotas, names, terms, held, first)
    lines, last = promise.lines, quotas.span(names, first)[1]
    is_whole = ledger.total(lines) == terms.quantity
    fits = not names or quotas.fits(names, lines)
    # What is kept for one period must not go into a delivery of a later one.
    strays = hidden and own and lines and lines[-1][0] > last and ledger.total_by(lines, last) < own
    may_gain = hidden and names and not is_whole and (terms.latest or 0) > last
    if not fits or strays or may_gain:
        latest = terms.latest or max(first, lines[-1][0] if lines else first)
        search = _in_parts if quotas.keeps and terms.split else _at_once
        found = search(ask, view, quotas, names, terms._replace(latest=latest), held, first)
        promise = found or Promise((), promise.policy, promise.plan, "", {}, code=promise.code)
        lines = promise.lines
        if not fits:
            explain = {**promise.explain, "quota_left": quotas.room(names, first)}
            return worded(promise._replace(explain=explain), terms, "over_quota")
        promise, is_whole = worded(promise, terms, "reserved"), False
    if not hidden or (is_whole and lines[-1][0] <= first):
        return promise
    if not is_ahead(ask(view, terms, held).lines, lines):
        return promise
    explain = {**promise.explain, "kept_for_quotas": tidy(hidden)}
    return worded(promise._replace(explain=explain), terms, "reserved")


def is_ahead(lines: Lines, others: Lines) -> bool:
    return any(lead > 0 for _, lead in ledger.running_totals(ledger.minus(lines, others)))


def without(view: View[Any], quotas: Allowances, hidden: Sequence[Line]) -> View[Any]:
    """Units that are promised before they are on order would take up the stock that is kept."""
    if not hidden:
        return view
    return view._replace(
        uncommitted=quotas.without(view.uncommitted, hidden), replenished_from=None
    )


def _on_day(
    ask: Ask,
    view: View[Any],
    quotas: Allowances,
    names: Sequence[str],
    terms: Terms,
    held: Lines,
    day: Day,
) -> tuple[Promise, Decimal, Decimal]:
    """The answer on the supply that is open to that day, with the units kept from it and for it."""
    hidden, own = quotas.divided(names, day)
    view = without(view, quotas, hidden)
    promise = None if own and view.plan else ask(view, terms, held)
    if own and not (promise and promise.code == "available"):
        # What is kept for an order is not put up for auction: it is taken as free goods are.
        end = quotas.span(names, day)[1]
        claim = terms._replace(
            quantity=min(terms.quantity, own + ledger.total(held)),
            unit_price=ZERO,
            latest=min(terms.latest or end, end),
            partial=quotas.keeps,
        )
        claimed = ask(view._replace(plan=None), claim, held).lines
        held = claimed if ledger.total(claimed) > ledger.total(held) else held
        promise = None
    return promise or ask(view, terms, held), ledger.total(hidden), own


def periods(
    view: View[Any], quotas: Allowances, names: Sequence[str], first: Day, latest: Day | None
) -> Iterator[tuple[Day, Day]]:
    """The first workday and the last day of each stretch in which the same periods apply."""
    for _ in range(_MOST_PERIODS_TRIED):
        end = quotas.span(names, first)[1]
        yield first, min(end, latest or end)
        if end >= (latest or quotas.span((), first)[1]):
            return
        first = view.workdays.on_or_after(end + 1)
        if latest and first > latest:
            return


def _most(view: View[Any], terms: Terms, wanted: Decimal, room: Decimal) -> Decimal:
    """Of ``wanted``, in one delivery."""
    if room >= wanted:
        return wanted
    units = room - room % (terms.multiple or view.settings.step)
    return units if units >= min(terms.min_delivery, terms.quantity) else ZERO


def _in_parts(
    ask: Ask,
    view: View[Any],
    quotas: Allowances,
    names: Sequence[str],
    terms: Terms,
    held: Lines,
    first: Day,
) -> Promise | None:
    """Each period gives what it can."""
    pieces: list[Promise] = []
    wanted = terms.quantity
    for day, end in periods(view, quotas, names, first, terms.latest):
        units = _most(view, terms, wanted, quotas.room(names, day))
        if not units or units < terms.min_delivery <= terms.quantity:
            continue
        part = terms._replace(quantity=units, due=day, latest=end, partial=True)
        claim = ledger.split_at(tuple(ledger.through(held, end)), units)[0]
        piece = _on_day(ask, view, quotas, names, part, claim, day)[0]
        if piece.lines:
            pieces.append(piece)
            taken = ledger.negated(piece.lines)
            wanted += ledger.total(taken)
            held = ledger.split_at(held, -ledger.total(taken))[1]
            view = view._replace(uncommitted=view.settled(view.uncommitted + taken))
            quotas = quotas.giving_back(taken)
    if not pieces or (wanted and not terms.partial):
        return None
    explain = dict(pieces[0].explain)
    for key in ("margin", "opportunity_cost", "allocations"):
        if figures := [each.explain[key] for each in pieces if key in each.explain]:
            explain[key] = sum(figures[1:], figures[0])
    return pieces[0]._replace(
        lines=ledger.merged(line for each in pieces for line in each.lines),
        unordered=ledger.merged(line for each in pieces for line in each.unordered),
        explain=explain,
    )


def _at_once(
    ask: Ask,
    view: View[Any],
    quotas: Allowances,
    names: Sequence[str],
    terms: Terms,
    held: Lines,
    first: Day,
) -> Promise | None:
    """The first period that takes all of it, or else the one that takes most."""
    best, most = None, ZERO
    for day, end in periods(view, quotas, names, first, terms.latest):
        units = _most(view, terms, terms.quantity, quotas.room(names, day))
        is_divisible = terms.partial and (quotas.keeps or view.settings.model == "product")
        if units <= most or (units < terms.quantity and not is_divisible):
            continue
        part = terms._replace(quantity=units, due=day, latest=end)
        promise = _on_day(ask, view, quotas, names, part, held, day)[0]
        if ledger.total(promise.lines) > most and quotas.fits(names, promise.lines):
            best, most = promise, ledger.total(promise.lines)
    return best


def worded(promise: Promise, terms: Terms, code: Code) -> Promise:
    lines = promise.lines
    said = confirmation(lines, terms.quantity)
    if ledger.total(lines) < terms.quantity:
        what = "the rest" if lines else "it"
        why = "is over the quota" if code == "over_quota" else "cannot be offered at present"
        return promise._replace(code=code, reason=f"{said}: {what} {why}.")
    if lines[-1][0] <= terms.due:
        return promise._replace(code="available", reason=f"{said}.")
    which = "in part after" if lines[0][0] <= terms.due else "after"
    why = ", to stay within the quota" if code == "over_quota" else ""
    reason = f"{said}, {which} the due date of {iso(terms.due)}{why}."
    return promise._replace(code=code, reason=reason)


def put_off(view: View[Any], quotas: Allowances, order: Order, terms: Terms, lines: Lines) -> Lines:
    """The new dates of an order at risk, each put off until its maximums have room for it."""
    if may_move(quotas, order, lines):
        return lines
    names, quotas = names_for(quotas, terms), quotas.giving_back(order.open)
    placed = ledger.through(lines, view.today - 1)
    quotas = quotas.giving_back(ledger.negated(placed))
    for ready, size in lines[len(placed) :]:
        wanted = size
        for day, _ in periods(view, quotas, names, ready, terms.latest):
            units = _most(view, terms, wanted, quotas.room(names, day))
            if units and (units == wanted or (quotas.keeps and terms.split)):
                placed.append((day, units))
                quotas, wanted = quotas.giving_back(((day, -units),)), wanted - units
    is_useful = terms.partial or order.shipped or ledger.total(placed) == ledger.total(lines)
    return ledger.merged(placed) if is_useful else ()

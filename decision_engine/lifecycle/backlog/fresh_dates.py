"""New dates for orders at risk on stock that expires. Each in turn gets the soonest there are."""

from collections.abc import Sequence
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Terms
from decision_engine.ledger.packs import after_a_broken_pack, packs_of
from decision_engine.ledger.quota_use import after_change
from decision_engine.ledger.shelf import Shelf
from decision_engine.ledger.shortage import short_lines
from decision_engine.lifecycle.orders import freshness, quotas
from decision_engine.lifecycle.rules import Move
from decision_engine.lifecycle.view import View


def fresh_dates(
    view: View[Any],
    shelf: Shelf,
    orders: Sequence[tuple[Order, Terms]],
) -> list[Move]:
    limits = view.quotas
    lacking = [ledger.shared(view.settled(x.open), view.settled(short_lines(x))) for x, _ in orders]
    shelf = shelf.with_claims(
        (day, order.life, -size)
        for (order, _), lines in zip(orders, lacking, strict=True)
        for day, size in lines
    )
    moves = []
    for (order, asked), short in zip(orders, lacking, strict=True):
        promised = ledger.total(order.open)
        terms = after_a_broken_pack(asked, promised)._replace(
            quantity=promised, partial=asked.partial or bool(order.shipped), backorder=False
        )
        covered = ledger.minus(view.settled(order.open), short)
        shelf = shelf.giving_back(covered, order.life)
        lines = _soonest(view, shelf, terms, covered, short)
        if limits:
            lines = quotas.put_off(view, limits, order, terms, lines)
        lines = freshness.fitting(view, shelf, terms, lines)
        if limits:
            moved = order._replace(open=lines)
            limits = limits._replace(use=after_change(limits.use, limits.quotas, order, moved))
        shelf = shelf.taking(lines, order.life)
        moves.append(Move(order, lines, lines))
    return moves


def _soonest(view: View[Any], shelf: Shelf, terms: Terms, covered: Lines, short: Lines) -> Lines:
    """No unit comes before the day that it had."""
    step, lines = view.settings.step, covered
    packs = packs_of(terms, step)
    if packs or not terms.split or any(size % step for _, size in short):
        short, lines = ledger.merged(covered + short), ()
    for day, size in short:
        first = view.workdays.on_or_after(day)
        left = shelf.taking(lines, terms.life)
        days = freshness.days_to_try(left, view.workdays, first, terms.latest)
        lots = freshness.fresh_lots(left, terms, days, step, size)
        lines = ledger.merged(lines + ledger.split_at(tuple(lots), size)[0])
    if packs:
        lines = packs.packed(lines)
    if not terms.split and len(lines) > 1:
        lines = ((lines[-1][0], ledger.total(lines)),)
    return lines if terms.partial or ledger.total(lines) == terms.quantity else ()

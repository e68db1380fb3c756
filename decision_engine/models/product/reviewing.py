"""New dates for the orders of products: first those at risk, then the late and the waiting."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from heapq import nsmallest
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import split_builds, units
from decision_engine.ledger.open_book import Ranking
from decision_engine.ledger.orders import Order, Promise
from decision_engine.lifecycle.backlog import moving
from decision_engine.lifecycle.backlog.improving import is_better
from decision_engine.lifecycle.backlog.reviewing import at_risk, wanting
from decision_engine.lifecycle.backlog.slipping import Move, terms_of
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.product.deciding import LAST_DAY, decide_beside
from decision_engine.models.product.parts import Parts, builds_of, follow
from decision_engine.models.product.risk import covered_units
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.values import ZERO

MOST_REVIEWED = 1000  # orders of each kind at one time, the most valuable first

Moved = tuple[Turn[Any], Answer]  # the product's turn, and the fields of a ``promise.changed``


def slip(parts: Parts, products: Iterable[str]) -> Iterator[Moved]:
    """The plan has no say: these units are promised. The best order takes first."""
    queue = _best(parts, products, at_risk)
    stays = [_staying(turn, order) for turn, order in queue]
    freed: dict[str, Lines] = {}
    for (turn, order), kept in zip(queue, stays, strict=True):
        freed = _plus(freed, parts.freed_by(turn.resource, order, kept))
    for (turn, order), kept in zip(queue, stays, strict=True):
        terms, own = terms_of(order), parts.freed_by(turn.resource, order, kept)
        terms = terms._replace(
            quantity=ledger.total(order.open),
            due=max(terms.due, order.short_on[0][0] if terms.split else order.open[-1][0]),
            partial=terms.partial or bool(order.shipped),
            latest=terms.latest or LAST_DAY,
        )
        builds = split_builds(builds_of(order), kept)[0]
        promise = decide_beside(parts, turn.view(), terms, builds, freed, ignores_plan=True)
        freed = _plus(freed, {name: ledger.negated(lines) for name, lines in own.items()})
        yield turn, _book(parts, turn, order, promise, has_slipped=True)


def _staying(turn: Turn[Any], order: Order) -> Decimal:
    terms = terms_of(order)
    if terms.min_delivery or not terms.split:
        return ZERO
    return covered_units(order, terms.multiple or turn.settings.step)


def _plus(some: dict[str, Lines], more: dict[str, Lines]) -> dict[str, Lines]:
    return some | {name: ledger.merged(some.get(name, ()) + more[name]) for name in more}


def improve(parts: Parts, products: Iterable[str]) -> Iterator[Moved]:
    """As far as the parts' plans allow. No unit comes later than it does now, and none is lost."""
    for turn, found in _best(parts, products, wanting):
        for add in (False, True):
            order = turn.order(found.name) or found
            if not order.short and (promise := _better(parts, turn, order, add=add)):
                yield turn, _book(parts, turn, order, promise, has_slipped=False)


def _better(parts: Parts, turn: Turn[Any], order: Order, *, add: bool) -> Promise | None:
    terms, promised, view = terms_of(order), ledger.total(order.open), turn.view()
    due = max(terms.due, turn.today)
    if not (order.waiting() if add else order.open and order.open[-1][0] > due):
        return None
    kept = promised if add else ledger.total_by(order.open, due)
    kept = kept if terms.split and not terms.min_delivery else ZERO
    terms = terms._replace(
        quantity=promised + order.waiting() if add else promised,
        due=due,
        latest=terms.latest or LAST_DAY,
        partial=add and terms.partial,
    )
    if turn.settings.mode == "advise":
        view = view._replace(policy=FIRST_COME_BACKORDER)
    builds = split_builds(builds_of(order), kept)[0]
    freed = parts.freed_by(turn.resource, order, kept)
    promise = decide_beside(parts, view, terms, builds, freed, terms.ignores_plan)
    return promise if is_better(promise.lines, order.open) else None


def _best(parts: Parts, products: Iterable[str], ranking: Ranking) -> list[tuple[Turn[Any], Order]]:
    turns = [parts.open(name)[1] for name in products]
    ranked = ((key, turn, order) for turn in turns for key, order in turn.ranked(ranking))
    best = nsmallest(MOST_REVIEWED, ranked, key=lambda each: each[0])
    return [(turn, order) for _, turn, order in best]


def _book(
    parts: Parts, turn: Turn[Any], order: Order, new: Promise, *, has_slipped: bool
) -> Answer:
    move = Move(order, new.lines, (), None if has_slipped else new.explain)
    promise = moving.promise_after(turn, move)
    promise = promise._replace(builds=new.builds, unordered=new.unordered)
    lost = max(order.lost + units(builds_of(order)) - ledger.total(new.lines), ZERO)
    moved = order._replace(
        promise=promise,
        seq=turn.ledger.move(()),
        open=new.lines,
        short=ZERO,
        short_on=(),
        lost=lost,
        lacks=(),
    )
    takes = follow(parts, turn, order, moved, is_review=has_slipped)
    return {"seq": moved.seq, **moving.fields_of(order, moved), "takes": takes}

"""A review of the open orders: first those at risk, then the late and the waiting, best first.

A part's own orders and those of its products stand in one queue. The review goes a slice at a
time, and can stop after any. A proposal is the same review on a unit of work that is thrown away.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from heapq import merge
from itertools import groupby, islice
from math import inf
from operator import attrgetter
from typing import Any, NamedTuple

from decision_engine.ledger.open_book import Key, Ranking
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import rank_of
from decision_engine.ledger.state import Progress, Review
from decision_engine.lifecycle.backlog import moves, one_delivery, warnings
from decision_engine.lifecycle.backlog.earlier_dates import earlier_dates, has_room
from decision_engine.lifecycle.backlog.later_dates import Left, later_dates
from decision_engine.lifecycle.orders.fulfilment import decided_order
from decision_engine.lifecycle.rules import Move, Resources, Rival, Rules
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.supply.recovery import awaits_supply
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import Answer, without_seq
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import BacklogReviewed

SLICE = 200  # orders
_MOST_ROUNDS = 20
_NOT_PROPOSED = ("id", "type", "time", "seq")


def ask(rules: Rules[Any], txn: Transaction[Any], event: BacklogReviewed) -> None:
    if rules.repromising is None:
        raise RefusalError(
            f"resource: {txn.resource} has the {txn.settings.model} model, and only stock and "
            "capacity are promised again"
        )
    under_way = txn.review
    if under_way and under_way.is_asked_for:
        raise RefusalError(
            f"resource: the review {echo(under_way.event)} of {txn.resource} is still under way; "
            "send this one again when it has ended"
        )
    txn.review = Review(event.id, bool(event.apply), True, bool(event.summary), bool(under_way))


def at_once(unit: Resources, resource: str, event: BacklogReviewed) -> None:
    """In one step, beside any review that is under way, and of the chosen orders if there are."""
    rules, txn = unit.open(resource)
    for name in event.orders or ():
        decided_order(txn, name)
    under_way, txn.review = txn.review, None
    ask(rules, txn, event)
    chosen = None if event.orders is None else set(event.orders)
    go_on(unit, txn, unit.rivals(resource), in_slices=False, chosen=chosen)
    txn.review = under_way
    for _, each in unit.opened.values() if event.apply else ():
        each.is_swept |= each.at_risk


def call_for(txn: Transaction[Any]) -> None:
    """Something has happened that may move promises which are moved automatically."""
    if txn.review is None:
        txn.review = Review(txn.event_id, apply=True)
    elif txn.review.event != txn.event_id:
        txn.review = txn.review._replace(is_outdated=True)


def has_candidates(txn: Transaction[Any]) -> bool:
    return any(next(txn.ranked(ranking), None) for ranking in (_at_risk, _wanting))


def _at_risk(order: Order) -> Key | None:
    """What a product takes of a part moves only with the product's order."""
    return rank_of(order) if order.short and order.open and not order.peg else None


def _wanting(order: Order) -> Key | None:
    """Among equals, the one that has waited longest."""
    terms = order.terms
    if terms is None or terms.fixed:
        return None
    if (order.open and order.open[-1][0] > terms.due) or order.waiting():
        return int(not terms.firm), -terms.unit_price, order.arrived
    return None


def go_on(
    unit: Resources,
    txn: Transaction[Any],
    rivals: Mapping[str, Rival],
    *,
    in_slices: bool,
    chosen: Collection[str] | None = None,
) -> None:
    """Take the transaction's review of these resources on, to its end or for one slice."""
    review, txn.review = txn.review, None
    parts = {name: unit.open(name)[1] for rival in rivals for name in unit.parts_of(rival)}
    if review is None:
        return
    unsure = {name for name, part in parts.items() if _is_unsure(part)}
    rivals = {name: rivals[name] for name in rivals if unsure.isdisjoint(unit.parts_of(name))}
    for part in parts.values():  # it must be known which orders are at risk
        while part.risk_check and not in_slices:
            warnings.check_some(unit, part, part.risk_check)
        if part.risk_check:
            txn.review = review._replace(waits=review.waits + 1)
            return
    moved_on = unit if review.apply else unit.fork()
    reviewer = _Reviewer(moved_on, txn.resource, rivals, review, chosen)
    is_done = reviewer.run(SLICE if in_slices else inf)
    if not review.apply:
        for proposal in reviewer.proposals():
            unit.open(proposal["resource"])[1].say("promise.proposed", proposal)
    review = reviewer.stopped()
    if not is_done:
        txn.review = review
        return
    if review.summary:
        fields = {"in_reply_to": review.event, "applied": review.apply, "moves": review.moves}
        txn.say("backlog.summary", fields)
    if review.is_outdated:
        txn.review = Review(txn.event_id, apply=True)


def _is_unsure(txn: Transaction[Any]) -> bool:
    return bool(txn.ledger.doubt or (txn.recovery and awaits_supply(txn.position(), txn.supply)))


class _Queued(NamedTuple):
    rank: Key  # by the margin on a unit of the resource under review
    resource: str
    place: Key  # in its own resource's book
    order: Order


class _Reviewer:
    def __init__(
        self,
        unit: Resources,
        own: str,
        rivals: Mapping[str, Rival],
        review: Review,
        chosen: Collection[str] | None,
    ) -> None:
        self._unit, self._own, self._rivals, self._review = unit, own, rivals, review
        self._chosen, self._looked_at, self._left = chosen, 0, Left(unit)
        self._after: dict[str, Key | None] = {}
        self._moved: dict[tuple[str, str], list[Answer]] = {}
        # What a proposal moved in earlier steps is on no record, so it cannot go round again.
        self._sees_all = review.ledger is None
        for name, progress in review.progress(own).items():
            if unit.reaches(name):
                self._resume(unit.open(name)[1], progress)

    def _resume(self, txn: Transaction[Any], progress: Progress) -> None:
        self._after[txn.resource] = progress.after
        if progress.free is not None:
            self._left[txn.resource] = progress.free
        if progress.ledger is not None:
            txn.ledger.restate(progress.ledger)
            txn.model_state = progress.model_state or {}
            if txn.quota_use and (use := progress.quota_use) and use.is_like(txn.quota_use):
                txn.quota_use = use

    def stopped(self) -> Review:
        """With all that it needs to go on in a later step."""
        progress = {name: Progress(after) for name, after in self._after.items() if after}
        for name, (_, txn) in () if self._review.apply else self._unit.opened.items():
            free = self._left.get(name) if self._review.round == 0 else None
            after = self._after.get(name)
            progress[name] = Progress(
                after, free, txn.ledger.uncommitted, txn.model_state, txn.quota_use
            )
        return self._review.with_progress(self._own, progress)

    def run(self, most: float) -> bool:
        """Whether it is done. It stops once it has looked at ``most`` orders."""
        is_done = self._go_round(most)
        if self._review.apply:
            self._settle(tidies=False)
        return is_done

    def _go_round(self, most: float) -> bool:
        if self._review.round == 0:
            if not self._slip(most):
                return False
            self._end_round()
        while self._review.round <= _MOST_ROUNDS:
            if not self._improve(most if self._review.apply or self._review.round == 1 else inf):
                return False
            if not (self._sees_all and self._review.has_moved):
                break
            self._end_round()
        return True

    def _end_round(self) -> None:
        review = self._review
        if self._sees_all and review.has_moved:
            self._settle(tidies=True)
        self._review = review._replace(round=review.round + 1, has_moved=False)
        self._after = {}

    def _settle(self, *, tidies: bool) -> None:
        """What would follow each single move, once for all of them."""
        for rules, txn in list(self._unit.opened.values()):
            if txn.is_reviewing or txn.resource in self._rivals:
                if tidies and rules.repromising and rules.repromising.tidy:
                    rules.repromising.tidy(txn)
                shortages.check_if_at_risk(txn)
        self._unit.carry_up()

    def _queue(self, resource: str, ranking: Ranking) -> Iterator[_Queued]:
        rival, txn = self._rivals[resource], self._unit.open(resource)[1]
        for place, order in txn.ranked(ranking, self._after.get(resource)):
            rank = (place[0], (place[1] + rival.unit_cost) / rival.usage, order.arrived)
            yield _Queued(rank, resource, place, order)

    def _slices(
        self, resources: list[str], ranking: Ranking, most: float
    ) -> Iterator[list[_Queued] | None]:
        """None stands for those that are left for later."""
        queue = merge(*(self._queue(name, ranking) for name in resources), key=attrgetter("rank"))
        while some := list(islice(queue, SLICE)):
            if self._looked_at >= most:
                yield None
                return
            self._looked_at += len(some)
            yield [each for each in map(self._as_it_stands, some) if ranking(each.order)]
            self._after |= {each.resource: each.place for each in some}

    def _as_it_stands(self, queued: _Queued) -> _Queued:
        """It may have moved with its basket since the queue read it."""
        changed = self._unit.open(queued.resource)[1].changed.get(queued.order.name)
        return queued._replace(order=changed) if changed else queued

    def _slip(self, most: float) -> bool:
        if self._sees_all:
            self._settle(tidies=False)
        at_risk = [name for name in self._rivals if self._unit.open(name)[1].at_risk]
        for some in self._slices(at_risk, _at_risk, most):
            if some is None:
                return False
            for resource, run in groupby(some, attrgetter("resource")):
                rules, txn = self._unit.open(resource)
                for move in self._later_dates(rules, txn, self._to_date(txn, run)):
                    order = move.order
                    if not self._may_move(resource, order):
                        continue
                    if move.sourced or (move.lines, move.bookings) != (order.open, order.bookings):
                        self._make(rules, txn, move)
            moved = (each.order for each in some if self._may_move(each.resource, each.order))
            for basket in dict.fromkeys(filter(None, (order.basket for order in moved))):
                for line in one_delivery.put_off_with_the_last(self._unit, basket):
                    self._make(*line)
        return True

    def _may_move(self, resource: str, order: Order) -> bool:
        is_chosen = self._chosen is None or (resource == self._own and order.name in self._chosen)
        return is_chosen and not order.is_fixed

    def _to_date(self, txn: Transaction[Any], queued: Iterable[_Queued]) -> list[Order]:
        """Those that stay are dated too, so that no lesser order takes their turn.

        That is safe only where stock is moved: other moves count on what all give back.
        """
        moving = txn if self._chosen is None else self._unit.open(self._own)[1]
        is_stock = moving.supply.keeps and moving.supply.is_limited
        return [x.order for x in queued if is_stock or self._may_move(x.resource, x.order)]

    def _later_dates(
        self, rules: Rules[Any], txn: Transaction[Any], orders: list[Order]
    ) -> Iterator[Move]:
        """Under quotas, a product's order must see the moves before it booked."""
        names = (txn.resource, *self._unit.parts_of(txn.resource)) if rules.holds_elsewhere else ()
        is_one_by_one = any(self._unit.open(name)[1].quota_use for name in names)
        for some in [[order] for order in orders] if is_one_by_one else [orders]:
            yield from later_dates(rules, txn, some, self._left)

    def _improve(self, most: float) -> bool:
        roomy = [name for name in self._rivals if has_room(self._unit.open(name)[1])]
        for some in self._slices(roomy, _wanting, most):
            if some is None:
                return False
            for each in some:
                if each.order.short or each.resource not in roomy:
                    continue
                if not self._may_move(each.resource, each.order):
                    continue
                for line in self._gains(each):
                    self._make(*line)
                    roomy = [name for name in roomy if has_room(self._unit.open(name)[1])]
                if not roomy:
                    return True
        return True

    def _gains(self, queued: _Queued) -> Iterable[tuple[Rules[Any], Transaction[Any], Move]]:
        rules, txn = self._unit.open(queued.resource)
        if basket := queued.order.basket:
            return one_delivery.pull_in(self._unit, basket)
        return ((rules, txn, move) for move in earlier_dates(rules, txn, queued.order))

    def _make(self, rules: Rules[Any], txn: Transaction[Any], move: Move) -> None:
        review, txn.is_reviewing = self._review, True
        answer = moves.make(rules, txn, move, review.event)
        self._moved.setdefault((txn.resource, move.order.name), []).append(answer)
        self._review = review._replace(moves=review.moves + 1, has_moved=True)

    def proposals(self) -> Iterator[Answer]:
        """For each order, its last move against how it stood before the first."""
        for answers in self._moved.values():
            fields = {key: each for key, each in answers[-1].items() if key not in _NOT_PROPOSED}
            fields["previous"] = answers[0]["previous"]
            if "takes" in fields:
                yield fields | {"takes": without_seq(fields["takes"])}
            elif fields["lines"] != fields["previous"]:
                yield fields

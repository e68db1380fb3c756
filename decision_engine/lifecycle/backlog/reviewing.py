"""A review of the open orders: first those at risk, then the late and the waiting, best first.

It goes a slice at a time, and can stop after any. A proposal is the same review on a turn that is
thrown away.
"""

from collections.abc import Iterator
from itertools import islice
from math import inf
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.open_book import Key, Ranking
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Shortage, rank_of
from decision_engine.ledger.state import Review
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.backlog import moving
from decision_engine.lifecycle.backlog.improving import has_room, improve
from decision_engine.lifecycle.backlog.slipping import Move, slip
from decision_engine.lifecycle.rules import Repromising, Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.errors import OverpromiseError

SLICE = 200  # orders

_MOST_ROUNDS = 20


def at_risk(order: Order) -> Key | None:
    """What a product takes of a part moves only with the product's order."""
    return rank_of(order) if order.short and order.open and not order.part_of else None


def wanting(order: Order) -> Key | None:
    """Among equals, the one that has waited longest."""
    terms = order.terms
    if terms and ((order.open and order.open[-1][0] > terms.due) or order.waiting()):
        return int(not terms.firm), -terms.unit_price, order.arrived
    return None


def free_of_shortage(turn: Turn[Any], shortage: Shortage) -> Lines:
    """What the covered promises leave."""
    lacking = shortage.lacking() if turn.supply is Supply.KEEPS else ()
    return turn.settled((*turn.ledger.uncommitted, *lacking))


class Reviewer:
    """Takes ``review`` on from where it stands, on one turn."""

    def __init__(
        self, rules: Rules[Any], how: Repromising[Any], turn: Turn[Any], review: Review
    ) -> None:
        self._rules, self._how, self._turn, self.review = rules, how, turn, review
        self._looked_at = 0
        # What a proposal moved in earlier turns is on no record, so it cannot go round again.
        self._sees_all = review.ledger is None
        self.moved: dict[str, tuple[Order, Order]] = {}

    def run(self, most: float) -> bool:
        """Whether it is done. It stops once it has looked at ``most`` orders."""
        turn = self._turn
        turn.is_reviewing = True
        if self.review.round == 0:
            if not self._slip(most):
                return False
            self._end_round()
        while self.review.round <= _MOST_ROUNDS:
            if not self._improve(most if self.review.apply or self.review.round == 1 else inf):
                return False
            if not (self._sees_all and self.review.has_moved):
                break
            self._end_round()
        return True

    def _end_round(self) -> None:
        turn, review = self._turn, self.review
        if self._sees_all and review.has_moved:
            if self._how.tidy:
                self._how.tidy(turn)
            risk.review_if_open(turn)
        self.review = review._replace(round=review.round + 1, after=None, has_moved=False)

    def _slices(self, ranking: Ranking, most: float) -> Iterator[list[Order] | None]:
        """None stands for those that are left for later."""
        queue = self._turn.ranked(ranking, self.review.after)
        while some := list(islice(queue, SLICE)):
            if self._looked_at >= most:
                yield None
                return
            self._looked_at += len(some)
            yield [order for _, order in some]
            self.review = self.review._replace(after=some[-1][0])

    def _slip(self, most: float) -> bool:
        turn = self._turn
        if not turn.at_risk:
            return True
        free = self.review.free
        if free is None:
            risk.review(turn)
            with risk.shortage_of(turn) as shortage:
                free = free_of_shortage(turn, shortage)
        for orders in self._slices(at_risk, most):
            if orders is None:
                self.review = self.review._replace(free=None if self.review.apply else free)
                return False
            view = turn.view()._replace(uncommitted=turn.settled(free))
            moves, free = slip(self._how, view, orders)
            before = turn.ledger.uncommitted
            for move in moves:
                if (move.lines, move.bookings) != (move.order.open, move.order.bookings):
                    self._make(move)
            self._check(before)
        return True

    def _check(self, before: Lines) -> None:
        after = self._turn.ledger.uncommitted
        is_work = self._rules.supply is Supply.PERISHES
        if is_work and ledger.overpromises(after, ledger.minus(after, before), Supply.PERISHES):
            raise OverpromiseError(f"{self._turn.resource} cannot cover its new dates")

    def _improve(self, most: float) -> bool:
        rules, turn = self._rules, self._turn
        view = turn.view()
        if not has_room(rules, view):
            return True
        for orders in self._slices(wanting, most):
            if orders is None:
                return False
            for order in orders:
                if not order.short and (move := improve(rules, view, order, turn.warnings)):
                    self._make(move)
                    view = turn.view()
                    if not has_room(rules, view):
                        return True
        return True

    def _make(self, move: Move) -> None:
        turn, review = self._turn, self.review
        before, after = moving.book(self._rules, turn, move)
        if review.apply:
            fields = {"order": after.name, "seq": after.seq, **moving.fields_of(before, after)}
            turn.say("promise.changed", {"in_reply_to": review.event, **fields})
        self._rules.on_order(turn, before, after)
        self.moved[after.name] = (self.moved.get(after.name, (before,))[0], after)
        self.review = review._replace(moves=review.moves + 1, has_moved=True)

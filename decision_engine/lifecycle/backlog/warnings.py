"""Completing ``promise.at_risk``: its proposal, and the check of a large book, slice by slice."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import rank_of
from decision_engine.ledger.state import RiskCheck
from decision_engine.lifecycle.backlog.later_dates import FULL_EFFORT, Left, later_dates, terms_of
from decision_engine.lifecycle.backlog.moves import promise_after
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.lifecycle.rules import Move, Resources
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import Answer

_MOST_RIVALS = 16
_DATED_TOGETHER = 200  # orders, as in a review
_MOST_PRODUCTS_PROPOSED = 1000  # in one step
_WORK_A_SLICE = 1000  # for an order that is covered, it is 1
_WORK_A_WARNING, _WORK_A_PRODUCT = 12, 40


def propose(unit: Resources, answers: list[Answer], *, is_release: bool) -> None:
    """Give each warning what a review would give its order, once supply has settled.

    After a new snapshot or day, an order whose proposal is another by now is warned again.
    A release must stay quick, so among many orders at risk it looks only at those that it names.
    """
    warnings = _unproposed(answers)
    for _, txn in list(unit.opened.values()):
        if (
            not ((warnings or txn.is_swept) and txn.at_risk and txn.supply.is_limited)
            or txn.risk_check
        ):
            continue
        with shortages.shortage_of(txn) as shortage:
            is_quick = is_release and not txn.is_swept and len(shortage.short) > _MOST_RIVALS
            names = (
                [each for each in txn.changed if each in shortage.short]
                if is_quick
                else shortage.short
            )
            orders = [shortage.order(name) for name in names]
        named = [order for order in orders if _customers_key(txn, order) in warnings]
        if named or txn.is_swept:
            rivals = sorted(named if is_quick else orders, key=lambda x: (rank_of(x), x.name))
            _propose(unit, txn, rivals, warnings, Left(unit), 0 if is_quick else FULL_EFFORT)


def _unproposed(answers: Iterable[Answer]) -> dict[tuple[str, str], Answer]:
    return {
        (each["resource"], each["order"]): each
        for each in answers
        if each["type"] == "promise.at_risk" and "proposal" not in each
    }


def _customers_key(txn: Transaction[Any], order: Order) -> tuple[str, str]:
    return order.peg[:2] if order.peg else (txn.resource, order.name)


def _propose(
    unit: Resources,
    txn: Transaction[Any],
    short: list[Order],
    warnings: dict[tuple[str, str], Answer],
    left: Left,
    effort: int,
) -> None:
    for resource, run in groupby(_customers_orders(unit, txn, short), itemgetter(0)):
        rules, own = unit.open(resource)
        if any(unit.open(part)[1].ledger.doubt for part in unit.parts_of(resource)):
            continue
        while some := [order for _, order in islice(run, _DATED_TOGETHER)]:
            for move in later_dates(rules, own, some, left, effort):
                warning = warnings.pop((resource, move.order.name), None)
                if warning or txn.is_swept:
                    _tell(own, move, warning)


def _tell(txn: Transaction[Any], move: Move, warning: Answer | None) -> None:
    order, promise = move.order, promise_after(txn, move)
    if warning is None:
        if order.proposal == move.lines:
            return
        fields = {"short": order.short, "reason": shortages.AT_RISK.format(order.short)}
        parts = {"parts": sorted({x.resource for x in order.shortages})} if order.shortages else {}
        warning = txn.say("promise.at_risk", {**order.names(), **fields, **parts, "renewed": True})
    warning["proposal"] = deliveries(promise.lines, promise.unordered, terms_of(order).transit_days)
    txn.keep(order._replace(proposal=move.lines))


def _customers_orders(
    unit: Resources, txn: Transaction[Any], short: list[Order]
) -> Iterator[tuple[str, Order]]:
    products = 0
    for resource, name in dict.fromkeys(_customers_key(txn, order) for order in short):
        products += resource != txn.resource
        if resource == txn.resource or (
            products <= _MOST_PRODUCTS_PROPOSED and unit.reaches(resource)
        ):
            order = unit.open(resource)[1].order(name)
            if order and order.short and order.open:
                yield resource, order


def check_some(unit: Resources, txn: Transaction[Any], check: RiskCheck) -> None:
    """Take a risk check on by one slice. Its answers are to the event that began it."""
    said, work, seen = len(txn.answers), 0, []
    with shortages.shortage_of(txn) as shortage:
        for place, order in txn.ranked(shortages.by_rank, check.after):
            check, work = check._replace(after=place), work + 1
            if order.short or order.name in shortage.short:
                seen.append(order.name)
                work += _WORK_A_PRODUCT if order.peg else _WORK_A_WARNING
            if work >= _WORK_A_SLICE:
                break
        shortages.announce(txn, shortage, shortage.news(seen))
        short = [shortage.order(name) for name in seen if name in shortage.short]
    unit.carry_up()
    left, txn.is_swept = Left(unit, check.proposed), True
    _propose(unit, txn, short, _unproposed(txn.answers[said:]), left, FULL_EFFORT)
    txn.is_swept = False
    for answer in txn.answers[said:]:
        answer["in_reply_to"] = check.event
    if work >= _WORK_A_SLICE:
        txn.risk_check = check._replace(proposed=left.taken())
    elif check.next_event:
        txn.risk_check = RiskCheck(check.next_event)
    else:
        txn.risk_check = None
        shortages.check(txn)  # for what other events have changed meanwhile

"""Which promises a shortage hits: the least valuable, and no more of them than it must."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Supply
from decision_engine.ledger.open_book import Key
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Setting, Shortage, rank_of
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.values import ZERO

_DAYS_TO_ORDER = 7


def review_if_open(turn: Turn[Any]) -> None:
    """Review after a release, which can end a shortage but never start one."""
    if turn.at_risk:
        review(turn)


def review(turn: Turn[Any]) -> None:
    """Announce each order whose shortfall has changed, the least valuable first."""
    if not turn.at_risk and not _is_short(turn):
        return
    if turn.supply is Supply.UNLIMITED:  # a product, whose parts say what its orders lack
        turn.at_risk = next(turn.ranked(_lacking), None) is not None
        return
    shortage = _borrow(turn)
    news = shortage.news(turn.ledger.uncommitted)
    for order, short_on in sorted(news, key=lambda each: rank_of(each[0]), reverse=True):
        short = ledger.total(short_on)
        shortage.told(turn.keep(order._replace(short=short, short_on=short_on)))
        if short == order.short:
            continue
        if short:
            reason = f"Supply no longer covers {short:f} of this order on the promised dates."
            turn.say("promise.at_risk", {**order.names(), "short": short, "reason": reason})
        else:
            turn.say("promise.restored", order.names())
    turn.at_risk = bool(shortage.short) or _is_short(turn)
    if turn.at_risk:
        turn.records.open_book().return_shortage(shortage, turn.changed)


def _lacking(order: Order) -> Key | None:
    return (order.seq,) if order.short and order.open else None


@contextmanager
def shortage_of(turn: Turn[Any]) -> Iterator[Shortage]:
    """For reading, after a review."""
    shortage = _borrow(turn)
    shortage.balance(turn.ledger.uncommitted)
    yield shortage
    turn.records.open_book().return_shortage(shortage, turn.changed)


def _borrow(turn: Turn[Any]) -> Shortage:
    setting = Setting(turn.supply, turn.today, turn.period_start, _excused_from(turn))
    return turn.records.open_book().borrow_shortage(setting, turn.now, turn.changed)


def _is_short(turn: Turn[Any]) -> bool:
    lines = turn.ledger.uncommitted
    balances = ledger.running_totals(lines) if turn.supply is Supply.KEEPS else lines
    return any(balance < ZERO for _, balance in balances)


def _excused_from(turn: Turn[Any]) -> float:
    """The ERP has until its next review to order what was promised for this day or later."""
    fence = turn.replenished_from()
    return inf if fence is None else fence - min((fence - turn.today) // 2, _DAYS_TO_ORDER)

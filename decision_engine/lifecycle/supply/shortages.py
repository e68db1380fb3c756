"""Which promises a shortage hits: the least valuable, and no more of them than it must."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.open_book import Key
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Lateness, Setting, Shortage, rank_of, relief_in
from decision_engine.ledger.state import RiskCheck
from decision_engine.lifecycle.forecasts import class_names, find_class
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import FAIR_BOOK
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO

_DAYS_TO_ORDER = 7
AT_RISK = "Supply no longer covers {:f} of this order on the promised dates."


def check_if_at_risk(txn: Transaction[Any]) -> None:
    """After a release, which can end a shortage but never start one."""
    if txn.at_risk:
        check(txn)


def check(txn: Transaction[Any], *, is_sweeping: bool = False) -> None:
    """Announce each order whose shortfall has changed, the least valuable first.

    Where that may concern all of a large book, it is left to a ``RiskCheck``.
    """
    if not txn.at_risk and not txn.ledger.is_short():
        return
    if is_sweeping or not txn.at_risk:  # in between, who gives way must not swing to and fro
        txn.relief, txn.is_swept = relief_of(txn), is_sweeping
    if not txn.supply.is_limited:  # a product, whose parts say what its orders lack
        txn.at_risk = next(txn.ranked(_lacking), None) is not None
    elif under_way := txn.risk_check:
        if is_sweeping and under_way.after:
            txn.risk_check = under_way._replace(next_event=txn.event_id)
        elif is_sweeping:
            txn.risk_check = RiskCheck(txn.event_id)
    elif (is_sweeping or not txn.at_risk) and txn.open_count > txn.most_checked:
        txn.at_risk, txn.risk_check = True, RiskCheck(txn.event_id)
    else:
        with shortage_of(txn) as shortage:
            news = sorted(shortage.news(), key=lambda x: (rank_of(x[0]), x[0].name), reverse=True)
            announce(txn, shortage, news)
            txn.open_count = len(shortage)
            txn.at_risk = bool(shortage.short) or txn.ledger.is_short()


def announce(txn: Transaction[Any], shortage: Shortage, news: list[tuple[Order, Lines]]) -> None:
    for order, short_on in news:
        short = ledger.total(short_on)
        proposal = order.proposal if short == order.short else None
        shortage.told(txn.keep(order._replace(short=short, short_on=short_on, proposal=proposal)))
        if short and short != order.short:
            txn.tell(order, "promise.at_risk", {"short": short, "reason": AT_RISK.format(short)})
        elif short != order.short:
            txn.tell(order, "promise.restored", {})


def by_rank(order: Order) -> Key | None:
    return rank_of(order) if order.open else None


def _lacking(order: Order) -> Key | None:
    return (order.seq,) if order.short and order.open else None


def prepare(txn: Transaction[Any]) -> bool:
    """Do a little of the reading that a risk check needs. True once the check would be quick."""
    ranking, uncommitted = by_rank if txn.supply.is_limited else _lacking, txn.ledger.uncommitted
    if txn.ledger.shelf:  # a matching cannot be made bit by bit
        return True
    return txn.records.open_book().prepare(ranking, _setting(txn), txn.now, uncommitted)


@contextmanager
def shortage_of(txn: Transaction[Any]) -> Iterator[Shortage]:
    book = txn.records.open_book()
    shortage = book.borrow_shortage(_setting(txn), txn.now, txn.changed)
    if txn.ledger.shelf:
        shortage.match(txn.ledger.shelf)
    else:
        shortage.balance(txn.ledger.uncommitted)
    yield shortage
    if txn.at_risk:
        book.return_shortage(shortage, txn.changed)


def left_by_covered(txn: Transaction[Any]) -> Lines:
    """The supply that the promises leave which are not at risk."""
    if not (txn.at_risk and txn.supply.keeps):
        return txn.settled(txn.ledger.uncommitted)
    with shortage_of(txn) as shortage:
        return txn.settled((*txn.ledger.uncommitted, *shortage.lacking()))


def relief_of(txn: Transaction[Any]) -> Day:
    return relief_in(txn.ledger.uncommitted) if txn.edition >= FAIR_BOOK else 0


def _lateness(txn: Transaction[Any]) -> Lateness:
    if not txn.relief:
        return Lateness()
    costs = ((name, getattr(find_class(txn, name), "late_cost", None)) for name in class_names(txn))
    by_class = tuple((name, cost) for name, cost in costs if cost is not None)
    return Lateness(txn.today, txn.relief, getattr(txn.settings, "late_cost", ZERO), by_class)


def _setting(txn: Transaction[Any]) -> Setting:
    return Setting(
        txn.supply,
        txn.today,
        txn.period_start,
        _excused_from(txn),
        _lateness(txn) if txn.supply.keeps else Lateness(),
        txn.ledger.shelf is not None,
    )


def _excused_from(txn: Transaction[Any]) -> float:
    """The ERP has until its next review to order what was promised for this day or later."""
    fence = txn.replenished_from()
    return inf if fence is None else fence - min((fence - txn.today) // 2, _DAYS_TO_ORDER)

"""A customer who asks again for what was turned down, which is no more demand."""

from decimal import Decimal
from typing import Any
from zlib import crc32

from decision_engine.ledger.orders import Order, Terms
from decision_engine.ledger.state import ModelState
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import FAIR_BOOK
from decision_engine.schema.calendar import Day

_KEY = "turned_down"  # in the model's state: the day and mark of each recent refusal
_DAYS = 7
_MOST_KEPT = 100


def is_repeat(model_state: ModelState, terms: Terms, today: Day) -> bool:
    if not terms.customer or _KEY not in model_state:
        return False
    mark = _mark(terms.customer, terms.quantity)
    return any(each == mark and day >= today - _DAYS for day, each in model_state[_KEY])


def noted(txn: Transaction[Any], order: Order, terms: Terms) -> Order:
    """A new order of a named customer. It may repeat one refusal, and be another.

    Orders from before the first supply are history, and a backorder is not turned down.
    """
    if not (txn.supply.keeps and txn.snapshot and terms.customer) or txn.edition < FAIR_BOOK:
        return order
    repeats, refused = is_repeat(txn.model_state, terms, txn.today), order.unconfirmed()
    if not (repeats or refused):
        return order
    recent = [each for each in txn.model_state.get(_KEY, ()) if each[0] >= txn.today - _DAYS]
    if repeats:
        del recent[[mark for _, mark in recent].index(_mark(terms.customer, terms.quantity))]
        order = order._replace(repeated=terms.quantity)
    if refused and not terms.backorder:
        recent.append([txn.today, _mark(terms.customer, refused)])
    others = {key: each for key, each in txn.model_state.items() if key != _KEY}
    txn.model_state = others | {_KEY: recent[-_MOST_KEPT:]} if recent else others
    return order


def _mark(customer: str, quantity: Decimal) -> int:
    """Short, since the state is stored with every order."""
    return crc32(f"{quantity.normalize():f} {customer}".encode())

"""Work that a cycle had no room for when it started. It needs room in the cycles that follow.

The book holds ``{"unmade": {order: quantity}}``.
"""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.supply.unmade_work import unmade_work
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.values import ZERO


def owed(view: View[Any], staying: Lines) -> Lines:
    """As an overcommitment before all cycles. A changed order that moves on takes its own along."""
    if not (unmade := view.model_state.get("unmade")):
        return ()
    leaving = ledger.total_by(ledger.minus(view.replaced, staying), view.today - 1)
    return ((0, -max(sum(map(Decimal, unmade.values()), ZERO) - leaving, ZERO)),)


def note_lost(txn: Transaction[Any], past: Lines) -> None:
    if lost := {order.name: str(ledger.total(lines)) for order, lines in unmade_work(txn, past)}:
        txn.model_state = {
            **txn.model_state,
            "unmade": {**txn.model_state.get("unmade", {}), **lost},
        }


def note_idle(txn: Transaction[Any]) -> None:
    """A cycle that starts with room to spare makes that work."""
    if not (unmade := txn.model_state.get("unmade")):
        return
    idle = max(ledger.total_by(txn.ledger.uncommitted, txn.period_start - 1), ZERO)
    left = {}
    for name, text in sorted(unmade.items()):
        made = min(idle, Decimal(text))
        idle -= made
        if made < Decimal(text):
            left[name] = str(Decimal(text) - made)
    txn.model_state = {**txn.model_state, "unmade": left}


def note_order(txn: Transaction[Any], order: Order) -> None:
    """What is cancelled, shipped or moved to another cycle is owed no longer."""
    unmade = dict(txn.model_state.get("unmade", {}))
    if order.name in unmade:
        left = min(Decimal(unmade.pop(order.name)), ledger.total_by(order.bookings, txn.today - 1))
        txn.model_state = {
            **txn.model_state,
            "unmade": unmade | ({order.name: str(left)} if left else {}),
        }

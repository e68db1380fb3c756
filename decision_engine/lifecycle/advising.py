"""Advise mode: what the policy would have said, and how far that differs from the answers."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.lifecycle.turn import Turn

_TOTALS = ("orders", "different", "units_fewer", "units_more", "margin_fewer", "margin_more")


def count_advice(turn: Turn[Any], terms: Terms, promise: Promise) -> None:
    """Add a new order to the totals in the resource's book."""
    if promise.advice is None:
        return
    totals = dict(turn.book.get("advice") or dict.fromkeys(_TOTALS, 0))
    totals["orders"] += 1
    totals["different"] += promise.advice.lines != promise.lines
    if more := ledger.total(promise.advice.lines) - ledger.total(promise.lines):
        side, margin = "more" if more > 0 else "fewer", terms.unit_price - turn.settings.unit_cost
        totals[f"units_{side}"] += float(abs(more))
        totals[f"margin_{side}"] += float(abs(more) * margin)
    turn.book = {**turn.book, "advice": totals}

"""Keeping a stocked item's weekly record of what was asked for, and of what the ERP added."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.weeks import PastOrder, SupplySeen, Week
from decision_engine.lifecycle.transaction import Transaction


def demand_of(order: Order | None) -> PastOrder | None:
    """What the customer asked for, whatever they got, less what they took back or repeat.

    Demand for a product is recorded on the product, and not again on its parts.
    """
    if order is None or (terms := order.terms) is None or order.peg or not order.arrived:
        return None
    if (wanted := float(terms.quantity - order.cancelled - order.repeated)) <= 0:
        return None
    return PastOrder(order.arrived, wanted, float(terms.unit_price), terms.customer_class)


def note_demand(
    txn: Transaction[Any], before: Order | None, after: Order, knows_supply: bool
) -> None:
    """A refusal is a sign of shortage only if the ERP has said what there is."""
    old, new = before and demand_of(before), demand_of(after)
    if old == new and not after.repeated:
        return
    if (arrived := after.arrived) == txn.now:
        day = txn.today
    else:
        day = txn.event_day if arrived == txn.time else txn.calendar.day_at(arrived)
    refused = _refused(after) if knows_supply else 0.0
    if before and knows_supply:
        refused -= _refused(before)

    def change(week: Week) -> Week:
        week = week.without_order(old) if old else week
        if new:
            return week.with_order(new, day, refused)
        return week._replace(refused=week.refused + refused)

    txn.amend_week(day, change)


def _refused(order: Order) -> float:
    """What a repeated order gets was refused before, and is so no longer."""
    units = order.unconfirmed() - order.repeated
    return float(units) if units else 0.0


def note_supply(txn: Transaction[Any], before: Lines | None) -> None:
    """``before`` is what was uncommitted until this snapshot came; None if it is the first."""
    today, level = txn.today, float(ledger.total(txn.ledger.uncommitted))
    news = () if before is None else ledger.minus(txn.ledger.uncommitted, before)
    # A receipt that only moves to another day adds nothing.
    new_lots = ledger.free_lots(news, txn.settings.step)

    def change(week: Week) -> Week:
        seen = week.supply or SupplySeen(today, level)
        seen = seen._replace(day=today, level=level, added=seen.added + float(ledger.total(news)))
        if new_lots:
            lead = sum((day - today) * size for day, size in new_lots) / ledger.total(new_lots)
            additions = seen.additions + (seen.added_on != today)
            seen = seen._replace(additions=additions, lead=round(float(lead), 1), added_on=today)
        return week._replace(supply=seen)

    txn.amend_week(today, change)

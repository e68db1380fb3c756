"""Phrases that the reasons of all models share."""

from decimal import Decimal

from decision_engine.ledger import Lines, total
from decision_engine.ledger.orders import Terms
from decision_engine.vocabulary.calendar import iso

_MOST_DATES_NAMED = 4


def confirmation(lines: Lines, asked: Decimal) -> str:
    """What is confirmed for when, as a clause with no full stop."""
    if not lines:
        return "Nothing is confirmed"
    confirmed = lines[0][1] if len(lines) == 1 else total(lines)
    amount = f"All {asked:f}" if confirmed == asked else f"{confirmed:f} of {asked:f}"
    if len(lines) == 1:
        return f"{amount} confirmed for {iso(lines[0][0])}"
    if len(lines) > _MOST_DATES_NAMED:
        return f"{amount} confirmed in {len(lines)} deliveries, the last on {iso(lines[-1][0])}"
    deliveries = ", ".join(f"{quantity:f} on {iso(day)}" for day, quantity in lines)
    return f"{amount} confirmed ({deliveries})"


def pack_rule(terms: Terms) -> str:
    """The order's rules for a delivery, as a clause."""
    sizes = [f"a multiple of {terms.multiple:f}"] if terms.multiple else []
    if terms.quantity >= terms.min_delivery > 0:
        sizes.append(f"at least {terms.min_delivery:f}")
    return f"each delivery is {' and '.join(sizes)}"

"""A class's or a customer's minimum fill rate, held under every policy.

The book keeps one number for each: the units owed to it, which is the minimum share of all that
it asked for, less all that it got. A debt stands until it is repaid. A lead lapses after six
windows, so that a time of plenty does not excuse a long drought; any sooner, and the class would
end far above its minimum.
"""

from decimal import ROUND_CEILING, Decimal
from math import inf
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger.orders import Order, Terms
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.repeats import is_repeat
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.offers import Offer, Option, Rationing, Request
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.schema.values import ZERO

_WINDOWS_AHEAD = 6
OF_A_CUSTOMER = "\x1f"  # no class has a control character in its name


class Guaranteed(NamedTuple):
    """A plan that must offer at least ``least``, as far as it can without selling at a loss."""

    rationing: Rationing
    least: Decimal

    def offer(self, request: Request, options: list[Option]) -> Offer:
        terms = request.terms
        offer = self.rationing.offer(request, options)
        least = terms.quantity if self.least and not terms.partial else self.least
        short = missing = least - sum(offer.takes)
        if missing <= 0:
            return offer
        takes = offer.takes + [ZERO] * (len(options) - len(offer.takes))
        for index, option in enumerate(options):
            more = min(missing, option.free - takes[index]) if option.gain > 0 else ZERO
            takes[index] += more
            missing -= more
        if missing == short or (missing and not terms.partial):
            return offer
        explain = {**(offer.explain or {}), "for_fill_rate": float(short - missing)}
        return Offer(takes, offer.opportunity_cost, explain)


def least_for(view: View[StockSettings], terms: Terms) -> Decimal | None:
    """How much of this order keeps its class at the minimum. None if it has none."""
    share = _minimum_share(view, terms)
    if not share:
        return None
    new = ZERO if is_repeat(view.model_state, terms, view.today) else terms.quantity
    step, owed = view.settings.step, _account(view, terms)[0] + share * new
    return min(max((owed / step).to_integral_value(ROUND_CEILING) * step, ZERO), terms.quantity)


def note_fill(txn: Transaction[StockSettings], before: Order | None, after: Order) -> None:
    """Book what an order asks for and has, in place of what it did. Cancelled units are in neither.

    Orders from before the first supply are history, and nothing is owed for them.
    """
    if txn.snapshot is None:
        return
    if before is None and not (after.terms and _minimum_share(txn, after.terms)):
        return
    if before and before.seq < txn.model_state.get(
        "owed_from", 0 if "owed" in txn.model_state else inf
    ):
        before = None
    old, new = _debt_of(txn, before), _debt_of(txn, after)
    if old == new or (before is None and after.seq < txn.ledger.seq):
        return
    if "owed" not in txn.model_state:
        txn.model_state = {**txn.model_state, "owed_from": after.seq}
    for debt, sign in ((old, -1), (new, 1)):
        if debt:
            terms, change = debt
            owed, since = _account(txn.view(), terms)
            entry = {_account_name(txn, terms): [f"{owed + sign * change:f}", since]}
            txn.model_state = {
                **txn.model_state,
                "owed": {**txn.model_state.get("owed", {}), **entry},
            }
    if old and new:  # the plan may be keeping stock for a debt that is gone
        txn.note_drift(max(old[1] - max(new[1], ZERO), ZERO))


def _debt_of(txn: Transaction[StockSettings], order: Order | None) -> tuple[Terms, Decimal] | None:
    if order is None or order.terms is None or not (share := _minimum_share(txn, order.terms)):
        return None
    asked = max(order.terms.quantity - order.cancelled - order.repeated, ZERO)
    return order.terms, share * asked - ledger.total(order.open + order.shipped)


def debts_in(model_state: dict[str, Any]) -> dict[str, float]:
    """The units owed to each class that is behind its minimum."""
    return {name: max(float(owed), 0.0) for name, (owed, _) in model_state.get("owed", {}).items()}


def _minimum_share(view: View[StockSettings] | Transaction[StockSettings], terms: Terms) -> Decimal:
    if not (rate := terms.customer and _own_minimum(view, terms.customer)):
        customer_class: StockClass | None = find_class(view, terms.customer_class)
        if customer_class is None or not (rate := customer_class.min_fill_rate):
            return ZERO
    pays = terms.unit_price > view.settings.unit_cost
    return Decimal(f"{rate:.6f}").normalize() if pays else ZERO


def _own_minimum(view: View[StockSettings] | Transaction[StockSettings], name: str) -> float | None:
    customer = view.plant.customers.get(name)
    return customer.min_fill_rate if customer and not customer.retired else None


def _account_name(
    view: View[StockSettings] | Transaction[StockSettings], terms: Terms
) -> str | None:
    """A customer with a minimum of its own is apart from its class."""
    is_apart = terms.customer and _own_minimum(view, terms.customer)
    return f"{OF_A_CUSTOMER}{terms.customer}" if is_apart else terms.customer_class


def _account(view: View[StockSettings], terms: Terms) -> tuple[Decimal, int]:
    """What the class is owed, and the period since which it has been ahead."""
    text, since = view.model_state.get("owed", {}).get(
        _account_name(view, terms), ("0", view.period)
    )
    owed = Decimal(text)
    if owed < 0 and view.period - since < _WINDOWS_AHEAD * view.plant.planning.window:
        return owed, since
    return max(owed, ZERO), view.period

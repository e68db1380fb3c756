"""An order is promised for its class's lead time, and joins the order book."""

from decision_engine import ledger
from decision_engine.ledger import Lines, supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import packs_of
from decision_engine.lifecycle.days_off import on_workdays, periods_later, put_off
from decision_engine.lifecycle.forecasts import class_names, find_class
from decision_engine.lifecycle.orders.reasons import Facts, promised
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.lots.model_state import OrderBook
from decision_engine.models.lots.releases import LotReleased, close_periods, rule_in_force
from decision_engine.models.lots.settings import LotsSettings
from decision_engine.models.lots.shapes import SHAPES
from decision_engine.schema.calendar import Day


def _lead_time(view: View[LotsSettings], name: str | None) -> int:
    """An order with no class gets the resource's own, or else the longest."""
    if view.settings.lead_time and not find_class(view, name):
        return view.settings.lead_time
    names = [name] if find_class(view, name) else class_names(view)
    return max((int(find_class(view, each).lead_time) for each in names), default=1)


def _default_due(view: View[LotsSettings], name: str | None, day: Day) -> Day:
    return periods_later(view.calendar, view.workdays, day, _lead_time(view, name))


def decide(view: View[LotsSettings], terms: Terms, held: Lines) -> Promise:
    earliest = _default_due(view, terms.customer_class, view.today)
    # Of a changed order, only the added units wait a new lead time.
    kept, _ = ledger.split_at(held, terms.quantity)
    wanted = [(min(day, earliest), quantity) for day, quantity in kept]
    added = (earliest, terms.quantity - ledger.total(kept))
    due = on_workdays(view, terms).due if terms.due >= view.today else terms.due
    lines = put_off(view.workdays, ledger.merged((*wanted, added), due))
    if packs := packs_of(terms, view.settings.step):
        lines = packs.packed(lines)
    if not terms.split:
        lines = ((lines[-1][0], terms.quantity),)
    if terms.latest is not None and lines[-1][0] > terms.latest:
        lines = ()

    facts = Facts((*wanted, (earliest, terms.quantity)), terms.latest or earliest, is_whole=True)
    explain = {"lead_time": _lead_time(view, terms.customer_class)}
    return promised(view, terms, rule_in_force(view), lines, facts, explain, bookings=())


def _enter(txn: Transaction[LotsSettings], before: Order | None, after: Order) -> None:
    """Keep the book in step. A lot is never recalled, so an order loses its unmade units first."""
    if before and before.shipped == after.shipped:
        made, spare = ledger.split_at(before.bookings, ledger.total(after.open))
        after = txn.keep(after._replace(bookings=made))
        if spare:
            surplus = ledger.total(spare)
            txn.warnings.append(f"order {after.name} gave up {surplus:f} that are already in a lot")
    model_state = OrderBook.read(txn.model_state).replacing(before, after, txn.today)
    if ledger.has_negative_line(model_state.waiting):  # a stored book may have summed its past days
        model_state = OrderBook.of(txn.open_orders(), txn.today)
    txn.model_state = model_state.written()
    txn.drift = 0.0  # the rule does not depend on the book, so a cancellation needs no new plan


LOTS = Rules(
    settings=LotsSettings,
    shapes=SHAPES,
    supply=supply.UNLIMITED,
    decide=decide,
    needs_price=False,
    answers={"lot.released": LotReleased},
    default_due=_default_due,
    on_order=_enter,
    on_new_day=close_periods,
)

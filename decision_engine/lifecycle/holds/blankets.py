"""A blanket order's own events: it is agreed, changed and cancelled. It ends as any hold does."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.blankets import Blanket
from decision_engine.ledger.orders import Hold, Order, Promise, Terms
from decision_engine.lifecycle.holds import reservations
from decision_engine.lifecycle.holds.set_aside import Keeper
from decision_engine.lifecycle.orders.decisions import decision_fields
from decision_engine.lifecycle.orders.terms import check_step, read_terms
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import Code, Outcome
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import OrderArrived, OrderCancelled, OrderChanged
from decision_engine.schema.values import ZERO

_MOST_DAYS = 3660


def agree(keeper: Keeper, event: OrderArrived) -> None:
    txn, known = keeper.txn, keeper.txn.order(event.order)
    if event.against:
        raise RefusalError("against: a blanket order cannot draw on another; leave it out")
    if event.until is None:
        raise RefusalError("until: is required with blanket, to say on which day it ends")
    if known and not (known.blanket and known.hold):
        raise RefusalError(
            f"order: {echo(event.order)} is already decided, held, cancelled or over; give the "
            "blanket order a new number"
        )
    old = known.hold.terms if known and known.hold else None
    terms = read_terms(keeper.rules, txn.view(), event, event.quantity, old)
    blanket = _read(keeper, event, Blanket(event.quantity, 0))
    if known and known.blanket:
        if terms != old or blanket[:3] != known.blanket[:3]:
            raise RefusalError(
                f"order: {echo(event.order)} is already agreed on other terms; send order.changed"
            )
        _say_decided(keeper, txn.keep(known).name)
        return
    order = Order(event.order, 0.0, None, None, txn.ledger.record(), (), (), blanket=blanket)
    reservations.put(txn, order, Hold(txn.now, _end_of(txn, blanket), terms, (), ()))
    keeper.restock(event.order)
    _say_decided(keeper, event.order)


def change(keeper: Keeper, event: OrderChanged, order: Order, hold: Hold, old: Blanket) -> None:
    txn, quantity = keeper.txn, event.quantity or old.quantity
    if txn.time < order.revised <= txn.now:
        _say_decided(keeper, txn.keep(order).name, changed=False, code="out_of_date")
        return
    if quantity < (called := ledger.total(old.called)) and event.quantity:
        raise RefusalError(f"quantity: must be at least the {called:f} already called off")
    terms = read_terms(keeper.rules, txn.view(), event, quantity, hold.terms)
    blanket = _read(keeper, event, old._replace(quantity=quantity))
    revised = min(txn.time, txn.now)
    txn.keep(order._replace(blanket=blanket, seq=txn.ledger.record(), revised=revised))
    _renew(keeper, order.name, hold._replace(until=_end_of(txn, blanket), terms=terms), blanket)
    _say_decided(keeper, order.name, changed=True)


def cancel(keeper: Keeper, event: OrderCancelled, order: Order, hold: Hold, old: Blanket) -> None:
    """Its call-offs stand. The ERP never booked what was set aside, so it takes nothing back."""
    txn = keeper.txn
    if event.quantity:
        check_step(txn.view(), event.quantity)
    less = min(event.quantity or old.remaining(), old.remaining())
    blanket = old._replace(quantity=old.quantity - less)
    if blanket.remaining():
        txn.keep(order._replace(blanket=blanket))
        terms = hold.terms._replace(quantity=blanket.quantity)
        _renew(keeper, order.name, hold._replace(terms=terms), blanket)
    else:
        txn.keep(order._replace(blanket=blanket._replace(until=min(old.until, txn.today))))
        keeper.put(order.name, None)
    keeper.note_told(order.name)
    left = txn.changed[order.name].hold
    fields = {"seq": txn.ledger.record(), "quantity": ZERO, "open": ZERO}
    rest = {"held": ledger.total(left.lines if left else ()), "remaining": blanket.remaining()}
    reason = f"{less:f} of the blanket order are cancelled."
    names = order._replace(terms=hold.terms).names()
    txn.say("order.released", {**names, **fields, **rest, "reason": reason})


def _renew(keeper: Keeper, name: str, hold: Hold, blanket: Blanket) -> None:
    keeper.free(name, hold)
    keeper.refill(name, hold, blanket)


def _end_of(txn: Transaction[Any], blanket: Blanket) -> float:
    return txn.calendar.midnight(blanket.until + 1)


def _read(keeper: Keeper, event: OrderArrived | OrderChanged, old: Blanket) -> Blanket:
    txn = keeper.txn
    until = txn.calendar.day_of(event.until) if event.until else old.until
    if not txn.today <= until <= txn.today + _MOST_DAYS:
        raise RefusalError(
            f"until: must be from today ({iso(txn.today)}) to {_MOST_DAYS} days ahead, "
            f"not {iso(until)}"
        )
    if event.schedule is None:
        schedule = tuple(ledger.through(old.schedule, until))
    else:
        schedule = ledger.merged((txn.calendar.day_of(x.date), x.quantity) for x in event.schedule)
        _check_schedule(keeper, schedule, old.quantity, until)
    return old._replace(until=until, schedule=schedule)


def _check_schedule(keeper: Keeper, schedule: Lines, quantity: Decimal, until: Day) -> None:
    txn = keeper.txn
    if schedule and not (txn.supply.is_limited or keeper.rules.holds_elsewhere):
        raise RefusalError(
            f"schedule: the {txn.settings.model} model has no supply to set aside; leave it out"
        )
    if (total := ledger.total(schedule)) > quantity:
        raise RefusalError(f"schedule: adds up to {total:f}, more than the quantity {quantity:f}")
    if schedule and schedule[-1][0] > until:
        raise RefusalError(f"schedule: {iso(schedule[-1][0])} is after until ({iso(until)})")
    view = txn.view()
    for _, size in schedule:
        check_step(view, size, "schedule")


def _say_decided(keeper: Keeper, name: str, **more: Any) -> None:
    txn = keeper.txn
    keeper.note_told(name)
    order = txn.changed[name]
    if order.hold is None or order.blanket is None:
        raise LookupError(f"{name} is no blanket order")
    terms, blanket, lines = order.hold.terms, order.blanket, order.hold.lines
    outcome, code, reason = _verdict(keeper, terms, blanket, lines)
    promise = Promise(lines, txn.settings.policy, None, reason, {}, code=code)
    own = {"blanket": True, "until": iso(blanket.until), "remaining": blanket.remaining()}
    fields = decision_fields(terms, promise) | {"outcome": outcome} | own | more
    txn.say("order.decided", {"order": name, "seq": order.seq, **fields})


def _verdict(
    keeper: Keeper, terms: Terms, blanket: Blanket, lines: Lines
) -> tuple[Outcome, Code, str]:
    wanted, held = keeper.as_of_today(blanket.wanted()), ledger.total(lines)
    agreed = f"{terms.quantity:f} are agreed until {iso(blanket.until)}"
    if held < ledger.total(wanted):
        code: Code = "supply_in_doubt" if keeper.is_in_doubt() else "no_supply"
        scheduled = f"{held:f} of the {ledger.total(wanted):f} scheduled"
        return "partial", code, f"{agreed}, and so far {scheduled} are set aside."
    if any(lead < 0 for _, lead in ledger.running_totals(ledger.minus(lines, wanted))):
        return "late", "too_late", f"{agreed}, and {held:f} are set aside, some after their dates."
    return (
        "accepted",
        "available",
        f"{agreed}, and {f'{held:f}' if held else 'none'} are set aside.",
    )

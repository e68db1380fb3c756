"""``supply.stated``: stock, purchases and open sales as the ERP lists them, netted here.

A listed order counts as it is listed, unless the sidecar knows something newer of it.
"""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Listing, Order
from decision_engine.ledger.shelf import Batch
from decision_engine.ledger.state import Doubt, Purchase, Snapshot, Statement
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.holds import reservations
from decision_engine.lifecycle.orders import adoptions, fulfilment
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import batches, doubt, receipt_watch, shortages, snapshots
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import OpenLine, SupplyStated
from decision_engine.schema.values import ZERO

_MOST_NAMED = 100
_HOUR = 3600


def take_statement(rules: Rules[Any], txn: Transaction[Any], event: SupplyStated) -> None:
    if event.batches is not None and event.on_hand is None:
        event = event.model_copy(update={"on_hand": sum((x.quantity for x in event.batches), ZERO)})
    _check(rules, txn, event)
    old, netting = txn.snapshot, _Netting(rules, txn)
    if old and snapshots.is_stamped_before(txn, old):
        txn.warnings.append("ignored a supply update older than the one in force")
        if snapshots.may_be_newer(txn, old, event.time):
            why = f"The update {echo(event.id)} was dropped for its time, but may be the newer."
            doubt.begin(txn, Doubt(0.0, event.id, why))
    else:
        if "open_orders" not in event.unchanged:
            netting.match(event.open_orders or [])
        if txn.supply.keeps:
            _net(rules, txn, event, netting.gone, netting.unlogged)
        else:
            txn.snapshot = Snapshot(txn.time, txn.ledger.seq, txn.ledger.seq, ())
    counts = {key: netting.counts[key] for key in ("adopted", "amended")}
    fields = {
        "unlisted": netting.unlisted[:_MOST_NAMED],
        "uncommitted": deliveries(txn.ledger.uncommitted),
    }
    txn.say("supply.netted", counts | fields)


def _check(rules: Rules[Any], txn: Transaction[Any], event: SupplyStated) -> None:
    if rules.builds_for:
        if event.on_hand or event.receipts:
            raise RefusalError(
                f"on_hand: {txn.resource} is a product, which has no supply; send that of its parts"
            )
    elif not txn.supply.keeps:
        raise RefusalError(f"resource: {txn.resource} is not stock or a product; send atp.updated")
    elif event.on_hand is None and "on_hand" not in event.unchanged:
        raise RefusalError("on_hand: is required, unless there are batches")
    elif event.unchanged and txn.snapshot and not txn.statement:
        raise RefusalError(
            f"unchanged: the last update of {txn.resource} was an atp.updated, whose parts are not "
            "known; state on_hand, receipts and open_orders"
        )


def _net(
    rules: Rules[Any], txn: Transaction[Any], event: SupplyStated, gone: Decimal, unlogged: Decimal
) -> None:
    old, before, last = txn.snapshot, txn.ledger.uncommitted, txn.statement or Statement(ZERO)
    shipped_later = tuple(each for each in last.shipped if each[0] > txn.time)
    left = last.on_hand - sum(size for at, size in last.shipped if at <= txn.time) - gone
    on_hand = left if event.on_hand is None else event.on_hand
    if "receipts" in event.unchanged:
        purchases = _still_to_come(last.receipts, on_hand - left)
    else:
        purchases = receipt_watch.purchases_of(txn, event.receipts or ())
    coming = ledger.merged(each[:2] for each in purchases if each.day >= txn.today)
    if overdue := sum(each.quantity for each in purchases if each.day < txn.today):
        txn.warnings.append(
            f"holding back overdue receipts of {overdue:f}, until they are re-dated"
        )
    taken = [line for order in txn.open_orders() for line in order.bookings]
    there = on_hand - sum(size for _, size in shipped_later) - (ZERO if txn.statement else unlogged)
    stays_in_doubt = txn.ledger.doubt if event.unchanged else None
    new = Snapshot(txn.time, txn.ledger.seq, txn.ledger.seq, coming)
    lines = ((txn.today, there), *coming, *ledger.negated(taken))
    stated = batches.counted(txn, event, there)
    stated += [Batch(x.day, x.expires, x.quantity) for x in purchases if x.day >= txn.today]
    snapshots.put_in_force(rules, txn, event, new, lines, stated)
    txn.ledger.doubt = stays_in_doubt or txn.ledger.doubt
    was_listed, txn.statement = bool(txn.statement), Statement(on_hand, purchases, shipped_later)
    arrived = None if event.on_hand is None else on_hand - left
    receipt_watch.note_listing(txn, purchases, arrived, was_listed=was_listed)
    if rules.on_supply:
        rules.on_supply(txn, before if old else None)
    shortages.check(txn, is_sweeping=True)


def _still_to_come(purchases: tuple[Purchase, ...], arrived: Decimal) -> tuple[Purchase, ...]:
    """Where only the count is new, whatever it has gained is taken to be the first of these."""
    left = []
    for each in purchases:
        if each.quantity > max(arrived, ZERO):
            left.append(each._replace(quantity=each.quantity - max(arrived, ZERO)))
        arrived -= each.quantity
    return tuple(left)


class _Netting:
    """Brings the open orders into line with one listing of them."""

    def __init__(self, rules: Rules[Any], txn: Transaction[Any]) -> None:
        self._rules, self._txn = rules, txn
        self.counts: Counter[str] = Counter()
        self.unlisted: list[str] = []
        self.gone = ZERO  # units that are listed no more
        self.unlogged = ZERO  # listed, and closed by an event since the listing was made

    def match(self, lines: list[OpenLine]) -> None:
        txn, listed = self._txn, dict[str, list[OpenLine]]()
        for line in lines:
            listed.setdefault(line.order, []).append(line)
        for order in txn.open_orders():
            if order.name not in listed and not order.peg:
                self._follow(order, ())
        for name, own in listed.items():
            dated = ledger.merged((txn.calendar.day_of(x.date), x.quantity) for x in own)
            known = txn.order(name)
            if known and known.blanket:  # only its call-offs are to be shipped
                continue
            if known and known.terms:
                self._follow(known, dated)
            elif dated and not (known and known.cancelled and known.revised > txn.time):
                self._adopt(known, own[0], dated)

    def _adopt(self, known: Order | None, given: OpenLine, lines: Lines) -> None:
        rules, txn = self._rules, self._txn
        if known and known.hold:
            if not txn.supply.keeps:
                raise RefusalError(f"order: a quote holds {echo(known.name)}; cancel that first")
            reservations.forget(txn, known)
        dated = (
            given if given.due else given.model_copy(update={"due": date.fromordinal(lines[-1][0])})
        )
        terms = adoptions.terms_as_given(rules, txn, dated, ledger.total(lines), None)
        # What is open at the first snapshot was ordered at no known time, and is no new demand.
        ordered = txn.calendar.instant(given.ordered) if given.ordered else txn.time
        arrived = min(ordered, txn.now) if given.ordered or txn.snapshot else 0.0
        self.counts["adopted"] += 1
        seq = txn.ledger.seq
        self._take(
            None, Order(given.order, arrived, terms, None, seq, lines, (), first_seq=seq + 1)
        )

    def _follow(self, order: Order, listed: Lines) -> None:
        txn, last = self._txn, order.listing
        if not order.lost and (waiting := order.waiting()):  # an ERP lists its backorders too
            spare = min(waiting, max(ledger.total(listed) - ledger.total(order.open), ZERO))
            listed = ledger.split_at(listed, ledger.total(listed) - spare)[0]
        is_recent = (
            txn.time - max(order.arrived, order.moved_at) < txn.settings.unlisted_hours * _HOUR
        )
        if listed == order.open:
            if listed and last != Listing(listed, order.seq):
                txn.keep(order._replace(listing=Listing(listed, order.seq)))
        elif order.moved_at > txn.time:
            self.unlogged += max(ledger.total(listed) - ledger.total(order.open), ZERO)
        elif not listed and last is None and is_recent:
            self.unlisted.append(order.name)
        elif not listed and last is None:
            self._lapse(order)
        elif not (is_recent and _is_not_booked_yet(order, listed)):
            self._amend(order, listed)

    def _lapse(self, order: Order) -> None:
        txn, quantity = self._txn, ledger.total(order.open)
        hours = txn.settings.unlisted_hours
        reason = f"No snapshot has listed this order in {hours:g} hours, so it is free again."
        txn.warnings.append(f"freed {quantity:f} of order {order.name}, which the ERP never listed")
        # It may have left between two snapshots, so it stays demand, and a product's parts gone.
        rest = order._replace(
            open=(), bookings=(), shipped=ledger.merged(order.shipped + order.open)
        )
        fields = {"seq": booking.record(txn, order, rest, ()), "quantity": quantity, "open": ZERO}
        txn.say("order.released", {**order.names(), **fields, "reason": reason})
        self.gone += quantity
        self._rules.on_order(txn, order, txn.changed[order.name])

    def _amend(self, order: Order, listed: Lines) -> None:
        rules, txn = self._rules, self._txn
        gone = max(ledger.total(order.open) - ledger.total(listed), ZERO)
        left, staying = ledger.split_at(order.open, gone)
        self.counts["amended"] += 1
        self.gone += gone
        if rules.builds_for and gone:
            fulfilment.record_shipment(rules, txn, order, gone)
            order = txn.keep(txn.changed[order.name]._replace(listing=Listing(listed, order.seq)))
            if staying == listed:
                return
        shipped = order.shipped if rules.builds_for else ledger.merged(order.shipped + left)
        self._take(order, order._replace(open=listed, shipped=shipped), is_new=staying != listed)

    def _take(self, known: Order | None, order: Order, *, is_new: bool = True) -> None:
        """``is_new`` unless it has only lost its first units."""
        rules, txn = self._rules, self._txn
        if (terms := order.terms) is None:
            return
        promised = ledger.total(order.open + order.shipped) + order.cancelled
        terms = terms._replace(quantity=max(terms.quantity, promised))
        seq = txn.ledger.seq + 1 if rules.builds_for else order.seq
        order = order._replace(terms=terms, listing=Listing(order.open, seq))
        if rules.builds_for:
            adoptions.take_on(
                rules, txn, known, order._replace(short=ZERO, short_on=(), shortages=()), terms
            )
            return
        if is_new:
            promise = adoptions.as_the_erps(order, terms)
            order = order._replace(
                promise=promise._replace(policy=(order.promise or promise).policy)
            )
        rules.on_order(txn, known, booking.restate(txn, known, order._replace(bookings=order.open)))


def _is_not_booked_yet(order: Order, listed: Lines) -> bool:
    """Whether the listing is of the promise before a change or a review, and reserves no more."""
    last = order.listing
    has_changed = order.seq != last.seq if last else bool(order.first_seq)
    if not has_changed or ledger.total(listed) > ledger.total(order.open):
        return False
    if last is None:
        return True
    gone = ledger.total(last.lines) - ledger.total(listed)
    is_same_promise = gone >= 0 and ledger.split_at(last.lines, gone)[1] == listed
    return is_same_promise and bool(listed or ledger.total(order.open) > ledger.total(last.lines))

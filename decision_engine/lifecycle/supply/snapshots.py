"""The ERP's supply snapshot, and what the passing of days does to it."""

from collections import Counter
from datetime import datetime
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, Movement
from decision_engine.ledger.shelf import Batch
from decision_engine.ledger.state import Doubt, Snapshot
from decision_engine.ledger.weeks import monday_of
from decision_engine.lifecycle import days_off
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import batches, doubt, receipt_watch, receipts, shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import CLOCK_SKEW_SECONDS, SECONDS_A_DAY, Day, Instant
from decision_engine.schema.errors import echo
from decision_engine.schema.events import AtpUpdated, SupplyStated
from decision_engine.schema.values import ZERO

_ZONES_APART_SECONDS = 26 * 3600  # an ERP may stamp all its events in the wrong time zone
_MOST_OVERTAKEN_SECONDS = 7 * SECONDS_A_DAY


def replace_snapshot(rules: Rules[Any], txn: Transaction[Any], event: AtpUpdated) -> None:
    """Uncommitted supply becomes the ERP's figure plus every movement that it does not reflect."""
    old, figure = txn.snapshot, [(txn.calendar.day_of(x.date), x.quantity) for x in event.supply]
    if old and _is_older(txn, old, event):
        _drop(txn, old, event, figure)
        return
    moved, reflected, forgotten, named = _unreflected(txn, old, event)
    before, by_day = txn.ledger.uncommitted, _weeks_by_day(txn, figure, old)
    expected = receipts.expected_in(txn, figure, old, reflected) if txn.supply.keeps else ()
    new = Snapshot(
        txn.time,
        reflected,
        forgotten,
        expected,
        reflects=named,
        by_day=by_day,
        unit_cost=event.stated_cost,
        step=event.stated_step,
    )
    stated = [
        Batch(day, batches.expiry_of(txn, line.expires), size)
        for line, (day, size) in zip(event.supply, figure, strict=True)
    ]
    drift = put_in_force(rules, txn, event, new, (*figure, *moved), stated)
    if old and _seems_gross(txn, old, event, before, expected):
        txn.snapshot = txn.snapshot and txn.snapshot._replace(is_gross=True)
    txn.statement = None
    if event.receipts is None:
        receipt_watch.note_figure(txn, old, before)
    else:
        purchases = receipt_watch.purchases_of(txn, event.receipts)
        receipt_watch.note_listing(txn, purchases, None, was_listed=bool(old))
    if event.compare_ledgers:
        orders = {each.name: ledger.total(each.open) for each in txn.open_orders() if not each.peg}
        txn.say("supply.compared", {"drift": drift, "last_seq": txn.ledger.seq, "open": orders})
    if rules.on_days_over:
        rules.on_days_over(txn, _reported_past(txn, figure, moved, rules.supply_in_cycles))
    if rules.on_supply:
        rules.on_supply(txn, before if old else None)
    shortages.check(txn, is_sweeping=True)


def put_in_force(
    rules: Rules[Any],
    txn: Transaction[Any],
    event: AtpUpdated | SupplyStated,
    new: Snapshot,
    uncommitted: Lines,
    stated: list[Batch],
) -> Decimal:
    """Returns by how much it has changed the ledger."""
    old, before, days = txn.snapshot, txn.ledger.uncommitted, event.replenish_days
    is_allocated = days is None and "replenish_days" in event.model_fields_set
    doubt.end_by_snapshot(txn)
    _restate(txn, uncommitted, new.by_day)
    txn.snapshot = new._replace(replenish_days=days, is_allocated=is_allocated)
    close_days_off(rules, txn)
    if old and (old.unit_cost, old.step) != (new.unit_cost, new.step):
        txn.request_plan()
    if old and (old.replenish_days, old.is_allocated) != (days, is_allocated):
        txn.request_plan()
    receipts.notice_overdue(txn)
    batches.stock_shelf(txn, stated, new.reflected_seq if event.type == "atp.updated" else None)
    txn.note_drift(drift := ledger.largest_gap(before, txn.ledger.uncommitted))
    return drift


class _Unreflected(NamedTuple):
    lines: list[Line]
    reflected_seq: int
    forgotten_seq: int
    named: tuple[str, ...]


def _unreflected(txn: Transaction[Any], old: Snapshot | None, event: AtpUpdated) -> _Unreflected:
    stated, known = event.through_seq, old.reflected_seq if old else 0
    if stated is not None and stated <= txn.ledger.seq:
        reflected = forgotten = stated
        pending = [*txn.records.movements_after(stated), *txn.ledger.movements]
    elif stated is not None:
        txn.warnings.append(
            f"through_seq {stated} is past {txn.ledger.seq}, the last seq of {txn.resource}; took "
            f"every promise after seq {known} as still to be deducted, and no release"
        )
        later = chain(txn.records.movements_after(known), txn.ledger.movements)
        taken = [line for each in later for line in _taken_by(txn, each)]
        return _Unreflected(taken, known, old.forgotten_seq if old else 0, ())
    else:
        forgotten = known  # one more round is kept, in case the next update states a lower seq
        later = chain(txn.records.movements_after(forgotten), txn.ledger.movements)
        pending = [movement for movement in later if time_of(txn, movement) > txn.time]
        reflected = pending[0].seq - 1 if pending else txn.ledger.seq
    named = {*(event.reflects or ())}
    if old and old.reflects:  # what one figure held, every later one holds
        named |= {*old.reflects} & {movement.event for movement in pending}
    moved = [line for each in pending if each.event not in named for line in each.changes]
    return _Unreflected(moved, reflected, forgotten, tuple(sorted(named)))


def _taken_by(txn: Transaction[Any], movement: Movement) -> Lines:
    """Only what lowers a balance."""
    return txn.supply.withheld(movement.changes)


def time_of(txn: Transaction[Any], movement: Movement) -> Instant:
    """By the ERP's clock. A stamp far ahead of that was a mistake, so its arrival counts."""
    lead = max(txn.time - txn.now, 0.0)
    is_wrong = movement.time > (movement.received or txn.now) + lead + _ZONES_APART_SECONDS
    return movement.received + lead if is_wrong else movement.time


def _seems_gross(
    txn: Transaction[Any], old: Snapshot | None, event: AtpUpdated, before: Lines, expected: Lines
) -> bool:
    """Whether a figure has given back just what was promised, as one of stock on hand would."""
    if old is None or old.is_gross or not txn.supply.keeps:
        return bool(old and old.is_gross)
    gain = ledger.minus(txn.ledger.uncommitted, before)
    if (
        not txn.open_count
        or ledger.total(gain) <= 0
        or ledger.total(expected) > ledger.total(old.expected)
    ):
        return False
    new = txn.records.movements_after(old.reflected_seq)
    promised = {-ledger.total(line for each in new for line in each.changes)}
    if event.through_seq is None and txn.open_count <= txn.most_checked:
        promised.add(ledger.total(line for each in txn.open_orders() for line in each.bookings))
    if ledger.total(gain) not in promised:
        return False
    txn.warnings.append(
        f"this supply update gives back just the {ledger.total(gain):f} that are promised; if it "
        "is stock on hand, they can be promised twice. Deduct open orders, or send supply.stated"
    )
    return True


def close_days_off(rules: Rules[Any], txn: Transaction[Any]) -> None:
    """A day off has no capacity, whatever the ERP's figure says."""
    if txn.workdays.has_days_off and txn.supply.perishes:
        closed = days_off.closed(txn.view(), in_cycles=rules.supply_in_cycles)
        txn.ledger.lift(ledger.negated(closed))


def _weeks_by_day(
    txn: Transaction[Any], figure: list[Line], old: Snapshot | None
) -> tuple[Day, ...]:
    """One line for a week lasts the week. Where it has several, each is the capacity of its day."""
    calendar = txn.calendar
    if not txn.supply.perishes or calendar.period == "day":
        return ()
    lines = Counter(monday_of(day) for day in dict(figure))
    mondays, this_week = {day for day in lines if lines[day] > 1}, monday_of(txn.today)
    if old and this_week in old.by_day and this_week not in dict(figure):
        mondays.add(this_week)  # the figure leaves out the days that are over
    return tuple(sorted(day for day in mondays if day >= this_week))


def _restate(txn: Transaction[Any], lines: Lines, by_day: tuple[Day, ...]) -> None:
    txn.period_start = days_off.first_open_day(txn.calendar, txn.workdays, txn.today, by_day)
    txn.settled = txn.supply.settling(txn.today, txn.period_start)
    txn.ledger.restate(lines, txn.settled)


def _reported_past(
    txn: Transaction[Any], figure: list[Line], moved: list[Line], in_cycles: bool
) -> Lines:
    """Only the ERP's own line makes a past day short: it may just have left that day out."""
    stated = [line for line in ledger.surviving(figure, 0) if line[0] < txn.period_start]
    if txn.workdays.has_days_off:  # or an idle day off would make up for lost work
        past = txn.view()._replace(uncommitted=tuple(stated))
        stated = [*ledger.minus(past.uncommitted, days_off.closed(past, in_cycles=in_cycles))]
    moves = dict(ledger.merged(moved)) if stated else {}
    return tuple((day, max(size + moves.get(day, ZERO), min(size, ZERO))) for day, size in stated)


def _is_older(txn: Transaction[Any], old: Snapshot, event: AtpUpdated) -> bool:
    """A sequence number outranks a stamp."""
    stated = event.through_seq
    if stated is not None and stated < old.forgotten_seq:
        return True
    if stated is not None and old.reflected_seq < stated <= txn.ledger.seq:
        return False
    return is_stamped_before(txn, old)


def is_stamped_before(txn: Transaction[Any], old: Snapshot) -> bool:
    # A snapshot stamped in the future must not shut out the true ones that follow it.
    return txn.time < old.time and not txn.time <= txn.now + CLOCK_SKEW_SECONDS < old.time


def may_be_newer(txn: Transaction[Any], old: Snapshot, stamp: datetime) -> bool:
    """Whether its earlier stamp is more likely wrong than that it was overtaken on its way."""
    is_twice_on_the_clock = txn.calendar.instant(stamp.replace(fold=1)) >= old.time
    return is_twice_on_the_clock or old.time - txn.time > _MOST_OVERTAKEN_SECONDS


def _drop(txn: Transaction[Any], old: Snapshot, event: AtpUpdated, figure: list[Line]) -> None:
    txn.warnings.append("ignored a supply update older than the one in force")
    if not is_stamped_before(txn, old) and txn.time != old.time:
        why = f"its through_seq is below the {old.forgotten_seq} in force, though its time is later"
    elif may_be_newer(txn, old, event.time) and event.through_seq in (None, old.reflected_seq):
        lower = txn.settled((*figure, *ledger.negated(txn.ledger.uncommitted)))
        if not txn.supply.is_short(lower):
            return
        why = "its time is before that of the one in force, though it may be the newer"
    else:
        return
    doubt.begin(txn, Doubt(0.0, event.id, f"The update {echo(event.id)} was dropped, as {why}."))


def start_day(rules: Rules[Any], txn: Transaction[Any], last_day: Day) -> None:
    past = tuple(ledger.through(txn.ledger.uncommitted, txn.period_start - 1))
    if rules.on_new_day:
        rules.on_new_day(txn, last_day)
    txn.ledger.restate(txn.ledger.uncommitted)
    if rules.on_days_over:
        rules.on_days_over(txn, past)
    before, held = txn.ledger.uncommitted, txn.snapshot.held if txn.snapshot else ()
    if is_held := receipts.notice_overdue(txn):
        txn.note_drift(ledger.largest_gap(before, txn.ledger.uncommitted))
    batches.age(txn, txn.snapshot.held[len(held) :] if txn.snapshot else ())
    may_await_a_purchase = txn.replenished_from() is not None
    if is_held or may_await_a_purchase or txn.ledger.movements or txn.at_risk or txn.ledger.shelf:
        shortages.check(txn, is_sweeping=True)

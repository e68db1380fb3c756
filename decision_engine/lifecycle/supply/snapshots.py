"""The ERP's supply snapshot, and what the passing of days does to it."""

from collections import Counter
from itertools import chain
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.state import Snapshot
from decision_engine.ledger.weeks import monday_of
from decision_engine.lifecycle import days_off
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import receipts, shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import AtpUpdated
from decision_engine.schema.values import ZERO

_CLOCK_SKEW_SECONDS = 300


def replace_snapshot(rules: Rules[Any], txn: Transaction[Any], event: AtpUpdated) -> None:
    """Uncommitted supply becomes the ERP's figure plus every movement that it does not reflect."""
    stated, old = event.through_seq, txn.snapshot
    if stated is not None and stated > txn.ledger.seq:
        raise RefusalError(
            f"through_seq: must be at most {txn.ledger.seq}, the last seq of {txn.resource}, "
            f"not {stated}"
        )
    if old and _is_older(txn, old, stated):
        txn.warnings.append("ignored a supply update older than the one in force")
        return

    if stated is not None:
        reflected = forgotten = stated
        pending = [*txn.records.movements_after(stated), *txn.ledger.movements]
    else:
        # One more round is kept, in case the next update states a seq below this guess.
        forgotten = old.reflected_seq if old else 0
        later = chain(txn.records.movements_after(forgotten), txn.ledger.movements)
        pending = [movement for movement in later if movement.time > txn.time]
        reflected = pending[0].seq - 1 if pending else txn.ledger.seq

    named = {*(event.reflects or ())}
    if old and old.reflects:  # what one figure held, every later one holds
        named |= {*old.reflects} & {movement.event for movement in pending}
    figure = [(txn.calendar.day_of(line.date), line.quantity) for line in event.supply]
    moved = [line for each in pending if each.event not in named for line in each.changes]
    before, by_day = txn.ledger.uncommitted, _weeks_by_day(txn, figure, old)
    _restate(txn, (*figure, *moved), by_day)
    expected = receipts.expected_in(txn, figure, old, reflected) if txn.supply.keeps else ()
    days = event.replenish_days
    is_allocated = days is None and "replenish_days" in event.model_fields_set
    txn.snapshot = Snapshot(
        txn.time,
        reflected,
        forgotten,
        expected,
        replenish_days=days,
        is_allocated=is_allocated,
        reflects=tuple(sorted(named)),
        by_day=by_day,
        unit_cost=event.stated_cost,
        step=event.stated_step,
    )
    close_days_off(rules, txn)
    if old and (old.unit_cost, old.step) != (event.stated_cost, event.stated_step):
        txn.request_plan()
    if old and (old.replenish_days, old.is_allocated) != (days, is_allocated):
        txn.request_plan()
    receipts.notice_overdue(txn)
    txn.note_drift(drift := ledger.largest_gap(before, txn.ledger.uncommitted))
    if event.compare_ledgers:
        orders = {each.name: ledger.total(each.open) for each in txn.open_orders() if not each.peg}
        txn.say("supply.compared", {"drift": drift, "last_seq": txn.ledger.seq, "open": orders})
    if rules.on_days_over:
        rules.on_days_over(txn, _reported_past(txn, figure, moved, rules.supply_in_cycles))
    if rules.on_supply:
        rules.on_supply(txn, before if old else None)
    shortages.check(txn, is_sweeping=True)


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


def _is_older(txn: Transaction[Any], old: Snapshot, stated: int | None) -> bool:
    if stated is not None and stated < old.forgotten_seq:
        return True
    # A snapshot stamped in the future must not shut out the true ones that follow it.
    horizon = txn.now + _CLOCK_SKEW_SECONDS
    return txn.time < old.time and not txn.time <= horizon < old.time


def start_day(rules: Rules[Any], txn: Transaction[Any], last_day: Day) -> None:
    past = tuple(ledger.through(txn.ledger.uncommitted, txn.period_start - 1))
    if rules.on_new_day:
        rules.on_new_day(txn, last_day)
    txn.ledger.restate(txn.ledger.uncommitted)
    if rules.on_days_over:
        rules.on_days_over(txn, past)
    before = txn.ledger.uncommitted
    if is_held := receipts.notice_overdue(txn):
        txn.note_drift(ledger.largest_gap(before, txn.ledger.uncommitted))
    may_await_a_purchase = txn.replenished_from() is not None
    if is_held or may_await_a_purchase or txn.ledger.movements:
        shortages.check(txn, is_sweeping=True)

"""The ERP's supply picture, and what the passing of days does to it."""

from collections import Counter
from itertools import chain
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, Supply
from decision_engine.ledger.state import Picture
from decision_engine.ledger.weeks import monday_of
from decision_engine.lifecycle import days_off, receipts, risk
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import AtpUpdated
from decision_engine.vocabulary.values import ZERO

_CLOCK_SKEW_SECONDS = 300


def replace_picture(rules: Rules[Any], turn: Turn[Any], event: AtpUpdated) -> None:
    """Uncommitted supply becomes the ERP's figure plus every movement that it does not reflect."""
    stated, old = event.through_seq, turn.picture
    if stated is not None and stated > turn.ledger.seq:
        raise RefusalError(
            f"through_seq: must be at most {turn.ledger.seq}, the last seq of {turn.resource}, "
            f"not {stated}"
        )
    if old and _is_older(turn, old, stated):
        turn.warnings.append("ignored a supply update older than the one in force")
        return

    if stated is not None:
        reflected = forgotten = stated
        pending = [*turn.records.movements_after(stated), *turn.ledger.movements]
    else:
        # One more round is kept, in case the next update states a seq below this guess.
        forgotten = old.reflected_seq if old else 0
        later = chain(turn.records.movements_after(forgotten), turn.ledger.movements)
        pending = [movement for movement in later if movement.time > turn.time]
        reflected = pending[0].seq - 1 if pending else turn.ledger.seq

    named = {*(event.reflects or ())}
    if old and old.reflects:  # what one figure held, every later one holds
        named |= {*old.reflects} & {movement.event for movement in pending}
    figure = [(turn.calendar.day_of(line.date), line.quantity) for line in event.supply]
    moved = [line for each in pending if each.event not in named for line in each.changes]
    before, by_day = turn.ledger.uncommitted, _weeks_by_day(turn, figure, old)
    _restate(turn, (*figure, *moved), by_day)
    is_stock = turn.supply is Supply.KEEPS
    expected = receipts.expected_in(turn, figure, old, reflected) if is_stock else ()
    days = event.replenish_days
    is_allocated = days is None and "replenish_days" in event.model_fields_set
    turn.picture = Picture(
        turn.time,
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
    close_days_off(rules, turn)
    if old and (old.unit_cost, old.step) != (event.stated_cost, event.stated_step):
        turn.request_plan()
    if old and (old.replenish_days, old.is_allocated) != (days, is_allocated):
        turn.request_plan()
    receipts.notice_overdue(turn)
    turn.note_drift(drift := ledger.largest_gap(before, turn.ledger.uncommitted))
    if event.compare_ledgers:
        orders = {order.name: ledger.total(order.open) for order in turn.open_orders()}
        turn.say("supply.compared", {"drift": drift, "last_seq": turn.ledger.seq, "open": orders})
    if rules.on_days_over:
        rules.on_days_over(turn, _reported_past(turn, figure, moved, rules.supply_in_cycles))
    if rules.on_supply:
        rules.on_supply(turn, before if old else None)
    risk.review(turn)


def close_days_off(rules: Rules[Any], turn: Turn[Any]) -> None:
    """A day off has no capacity, whatever the ERP's figure says."""
    if turn.workdays.has_days_off and turn.supply is Supply.PERISHES:
        closed = days_off.closed(turn.view(), in_cycles=rules.supply_in_cycles)
        turn.ledger.lift(ledger.negated(closed))


def _weeks_by_day(turn: Turn[Any], figure: list[Line], old: Picture | None) -> tuple[Day, ...]:
    """One line for a week lasts the week. Where it has several, each is the capacity of its day."""
    calendar = turn.calendar
    if turn.supply is not Supply.PERISHES or calendar.period == "day":
        return ()
    lines = Counter(monday_of(day) for day in dict(figure))
    mondays, this_week = {day for day in lines if lines[day] > 1}, monday_of(turn.today)
    if old and this_week in old.by_day and this_week not in dict(figure):
        mondays.add(this_week)  # the figure leaves out the days that are over
    return tuple(sorted(day for day in mondays if day >= this_week))


def _restate(turn: Turn[Any], lines: Lines, by_day: tuple[Day, ...]) -> None:
    turn.period_start = days_off.first_open_day(turn.calendar, turn.workdays, turn.today, by_day)
    turn.settled = turn.supply.settling(turn.today, turn.period_start)
    turn.ledger.restate(lines, turn.settled)


def _reported_past(
    turn: Turn[Any], figure: list[Line], moved: list[Line], in_cycles: bool
) -> Lines:
    """Only the ERP's own line makes a past day short: it may just have left that day out."""
    stated = [line for line in ledger.surviving(figure, 0) if line[0] < turn.period_start]
    if turn.workdays.has_days_off:  # or an idle day off would make up for lost work
        past = turn.view()._replace(uncommitted=tuple(stated))
        stated = [*ledger.minus(past.uncommitted, days_off.closed(past, in_cycles=in_cycles))]
    moves = dict(ledger.merged(moved)) if stated else {}
    return tuple((day, max(size + moves.get(day, ZERO), min(size, ZERO))) for day, size in stated)


def _is_older(turn: Turn[Any], old: Picture, stated: int | None) -> bool:
    if stated is not None and stated < old.forgotten_seq:
        return True
    # A picture stamped in the future must not shut out the true ones that follow it.
    horizon = turn.now + _CLOCK_SKEW_SECONDS
    return turn.time < old.time and not turn.time <= horizon < old.time


def start_day(rules: Rules[Any], turn: Turn[Any], last_day: Day) -> None:
    past = tuple(ledger.through(turn.ledger.uncommitted, turn.period_start - 1))
    if rules.on_new_day:
        rules.on_new_day(turn, last_day)
    turn.ledger.restate(turn.ledger.uncommitted)
    if rules.on_days_over:
        rules.on_days_over(turn, past)
    before = turn.ledger.uncommitted
    if is_held := receipts.notice_overdue(turn):
        turn.note_drift(ledger.largest_gap(before, turn.ledger.uncommitted))
    may_await_a_purchase = turn.replenished_from() is not None
    if is_held or may_await_a_purchase or turn.ledger.movements:
        risk.review(turn)

"""A resource whose figure is known to be wrong promises nothing, until a sound one comes."""

from typing import Any

from decision_engine.ledger.state import NO_COSTS, Doubt, ResourceState
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply.recovery import awaits_supply
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import LEAP_SECONDS, SECONDS_A_DAY, Calendar, Instant, iso
from decision_engine.schema.events import SNAPSHOTS, Event, SupplyDoubted

_SURELY_APART_SECONDS = SECONDS_A_DAY / 2
_STAMPED_HERE = ("clock.advanced", "plan.published", "store.accepted", "supply.doubted")


def take_report(_rules: Rules[Any], txn: Transaction[Any], event: SupplyDoubted) -> None:
    since = txn.calendar.instant(event.since) if event.since else 0.0
    begin(txn, Doubt(since, event.event or "", event.reason))


def begin(txn: Transaction[Any], doubt: Doubt) -> None:
    """The ERP is asked once, or one that answers with the same fault would never rest."""
    if not txn.supply.is_limited:
        return
    old = txn.ledger.doubt
    since = doubt.since if doubt.since <= txn.now else 0.0  # such a stamp tells nothing
    txn.ledger.check()
    txn.ledger.doubt = doubt._replace(since=max(since, old.since if old else 0.0))
    if old is None and not awaits_supply(txn.position(), txn.supply):
        ask_for_supply(txn)


def ask_for_supply(txn: Transaction[Any]) -> None:
    if doubt := txn.ledger.doubt:
        reason = f"Nothing is confirmed until a supply update comes. {doubt.reason}"
        txn.warnings.append(f"supply is in doubt: {doubt.reason}")
        txn.say("supply.requested", {"seq": txn.ledger.seq, "reason": reason, "cause": doubt.cause})


def end_by_snapshot(txn: Transaction[Any]) -> None:
    if (doubt := txn.ledger.doubt) and txn.time >= doubt.since:
        txn.ledger.check()
        txn.ledger.doubt = None


def true_time(
    state: ResourceState, calendar: Calendar, event: Event, now: Instant | None
) -> Instant | None:
    """The time, if the clock and the ERP's stamp agree that the resource has run ahead of it.

    With no clock, only a snapshot that is newer than the last can say so.
    """
    if event.type in _STAMPED_HERE or (now is None and event.type not in SNAPSHOTS):
        return None
    position, stamp = state.position, calendar.instant(event.time)
    if now is None:
        is_newer = position.snapshot and stamp >= position.snapshot.time
        return stamp if is_newer and position.now - stamp > LEAP_SECONDS else None
    is_ahead = position.now - now > _SURELY_APART_SECONDS and position.today > calendar.day_at(now)
    return now if is_ahead and abs(stamp - now) < _SURELY_APART_SECONDS else None


def turned_back(state: ResourceState, calendar: Calendar, now: Instant) -> ResourceState:
    """Receipts have counted as arrived, and capacity as gone, so only the ERP knows the supply."""
    position, today = state.position, calendar.day_at(now)
    snapshot, recovery = position.snapshot, position.recovery
    weeks = [week for week in (*state.weeks, position.week) if week and week.monday <= today]
    reason = f"The clock had run ahead to {iso(position.today)}, and is back at {iso(today)}."
    position = position._replace(
        now=now,
        today=today,
        week=weeks.pop() if weeks else None,
        snapshot=snapshot
        and snapshot._replace(time=snapshot.time if snapshot.time <= now else 0.0),
        recovery=recovery and recovery._replace(since=min(recovery.since, now)),
        doubt=Doubt(0.0, "", reason, "clock_wrong") if snapshot else None,
        plan_costs=NO_COSTS,
    )
    return state._replace(position=position, weeks=tuple(weeks))

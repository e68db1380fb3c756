"""Going on from a store that has lost promises: no seq comes twice, and no unit either."""

from typing import Any

from decision_engine.ledger.state import Position, Recovery, ResourceState
from decision_engine.ledger.supply import Supply
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import SNAPSHOTS, Event, StoreAccepted

_PROMISE_NOTHING = ("clock.advanced", "plan.published", "forecast.updated", "supply.doubted")


def fenced(
    state: ResourceState, supply: Supply, calendar: Calendar, event: StoreAccepted
) -> ResourceState:
    """Comes before the day starts, which can give out a seq or free supply of its own."""
    position, since = state.position, calendar.instant(event.time)
    snapshot = position.snapshot
    seq = max(position.seq, event.seq)
    return state._replace(
        position=position._replace(
            seq=seq,
            uncommitted=supply.withheld(position.uncommitted),
            snapshot=snapshot
            and snapshot._replace(time=min(snapshot.time, since - 1), expected=()),
            recovery=Recovery(seq, since),
        )
    )


def awaits_supply(position: Position, supply: Supply) -> bool:
    recovery, snapshot = position.recovery, position.snapshot
    if recovery is None or not supply.is_limited:
        return False
    return snapshot is None or snapshot.time < recovery.since


def admit(state: ResourceState, supply: Supply, calendar: Calendar, event: Event) -> None:
    """Refuse, and do not reject: a refused order can be sent again once supply is known."""
    recovery = state.position.recovery
    if not (recovery and awaits_supply(state.position, supply)) or event.type in _PROMISE_NOTHING:
        return
    if event.type in SNAPSHOTS and calendar.instant(event.time) >= recovery.since:
        return
    raise RefusalError(
        f"resource: {state.resource} lost promises with its store, and waits for an atp.updated "
        f"stamped {calendar.local(recovery.since).isoformat()} or later; send that, and then any "
        "refused orders again (atp resend)"
    )


def ask_for_supply(_rules: Rules[Any], txn: Transaction[Any], _event: StoreAccepted) -> None:
    reason = "The store was lost or restored. Book every answer that has come, then send supply."
    txn.say("supply.requested", {"seq": txn.ledger.seq, "reason": reason, "cause": "store_lost"})

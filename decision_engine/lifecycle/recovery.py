"""Going on from a store that has lost promises: no seq comes twice, and no unit either."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Supply
from decision_engine.ledger.state import Position, Recovery, ResourceState
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.calendar import Calendar
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import Event, StoreAccepted
from decision_engine.vocabulary.values import ANY_AMOUNT, ZERO

_PROMISE_NOTHING = ("clock.advanced", "plan.published", "forecast.updated")


def fenced(
    state: ResourceState, supply: Supply, calendar: Calendar, event: StoreAccepted
) -> ResourceState:
    """Comes before the day starts, which can give out a seq or free supply of its own."""
    position, since = state.position, calendar.instant(event.time)
    picture, known = position.picture, position.uncommitted
    if supply is Supply.KEEPS:
        withheld = ledger.minus(known, tuple(ledger.free_lots(known, ANY_AMOUNT)))
    else:
        withheld = tuple((day, min(quantity, ZERO)) for day, quantity in known)
    seq = max(position.seq, event.seq)
    return state._replace(
        position=position._replace(
            seq=seq,
            uncommitted=withheld,
            picture=picture and picture._replace(time=min(picture.time, since - 1), expected=()),
            recovery=Recovery(seq, since),
        )
    )


def awaits_supply(position: Position, supply: Supply) -> bool:
    recovery, picture = position.recovery, position.picture
    if recovery is None or supply is Supply.UNLIMITED:
        return False
    return picture is None or picture.time < recovery.since


def admit(state: ResourceState, supply: Supply, calendar: Calendar, event: Event) -> None:
    """Refuse, and do not reject: a refused order can be sent again once supply is known."""
    recovery = state.position.recovery
    if not (recovery and awaits_supply(state.position, supply)) or event.type in _PROMISE_NOTHING:
        return
    if event.type == "atp.updated" and calendar.instant(event.time) >= recovery.since:
        return
    raise RefusalError(
        f"resource: {state.resource} lost promises with its store, and waits for an atp.updated "
        f"stamped {calendar.local(recovery.since).isoformat()} or later; send that, and then any "
        "refused orders again (atp resend)"
    )


def ask_for_supply(_rules: Rules[Any], turn: Turn[Any], _event: StoreAccepted) -> None:
    reason = "The store was lost or restored. Book every answer that has come, then send supply."
    turn.say("supply.requested", {"seq": turn.ledger.seq, "reason": reason})

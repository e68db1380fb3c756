"""The ERP's supply picture, and what the passing of days does to it."""

from itertools import chain
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Supply
from decision_engine.ledger.state import Picture
from decision_engine.lifecycle import risk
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

    figure = [(turn.calendar.day_of(line.date), line.quantity) for line in event.supply]
    moved = (line for movement in pending for line in movement.changes)
    before = turn.ledger.uncommitted
    turn.ledger.restate((*figure, *moved))
    expected = ledger.merged(line for line in figure if line[0] > turn.event_day and line[1] > 0)
    is_stock = turn.supply is Supply.KEEPS
    days = event.replenish_days
    is_allocated = days is None and "replenish_days" in event.model_fields_set
    turn.picture = Picture(
        turn.time, reflected, forgotten, expected if is_stock else (), ZERO, days, is_allocated
    )
    if old and (old.replenish_days, old.is_allocated) != (days, is_allocated):
        turn.request_plan()
    _notice_overdue_receipts(turn)
    turn.note_drift(ledger.largest_gap(before, turn.ledger.uncommitted))
    if rules.on_supply:
        rules.on_supply(turn, before if old else None)
    risk.review(turn)


def _is_older(turn: Turn[Any], old: Picture, stated: int | None) -> bool:
    if stated is not None and stated < old.forgotten_seq:
        return True
    # A picture stamped in the future must not shut out the true ones that follow it.
    horizon = turn.now + _CLOCK_SKEW_SECONDS
    return turn.time < old.time and not turn.time <= horizon < old.time


def start_day(rules: Rules[Any], turn: Turn[Any], last_day: Day) -> None:
    if rules.on_new_day:
        rules.on_new_day(turn, last_day)
    turn.ledger.restate(turn.ledger.uncommitted)
    may_await_a_purchase = turn.replenished_from() is not None
    if _notice_overdue_receipts(turn) or may_await_a_purchase:
        risk.review(turn)


def _notice_overdue_receipts(turn: Turn[Any]) -> bool:
    """Deal with receipts whose date passed with no word from the ERP. True if any is held."""
    picture = turn.picture
    if picture is None or not picture.expected or picture.expected[0][0] >= turn.today:
        return False
    overdue = ledger.total(line for line in picture.expected if line[0] < turn.today)
    expected = tuple(line for line in picture.expected if line[0] >= turn.today)
    turn.picture = picture._replace(expected=expected, overdue=picture.overdue + overdue)
    if turn.settings.overdue_receipts == "arrived":
        turn.warnings.append(f"took an overdue receipt of {overdue:f} as arrived")
        return False
    turn.warnings.append(f"holding back an overdue receipt of {overdue:f}")
    turn.ledger.restate((*turn.ledger.uncommitted, (turn.today, -overdue)))
    turn.note_drift(overdue)
    return True

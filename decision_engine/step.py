"""The one step that the live service, replay, backtest and demo all take."""

from collections.abc import Callable
from typing import Any

from decision_engine import schedule
from decision_engine.ledger.records import Records, Result
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle import (
    adopting,
    changes,
    forecasts,
    fulfilment,
    holding,
    holds,
    ordering,
    quotes,
    recovery,
    supply,
)
from decision_engine.lifecycle.backlog import proposals, reviews
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.models import rules_of
from decision_engine.plant import Plant
from decision_engine.vocabulary.calendar import Instant
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import Event


def _needs_every_line(_rules: Rules[Any], _turn: Turn[Any], _event: Event) -> None:
    raise RefusalError("type: a basket is decided on all its resources at once; use step_together")


_HANDLERS: dict[str, Callable[[Rules[Any], Turn[Any], Any], None]] = {
    "order.arrived": ordering.arrive,
    "quote.requested": quotes.quote,
    "basket.arrived": _needs_every_line,
    "basket.requested": _needs_every_line,
    "order.adopted": adopting.adopt,
    "order.changed": changes.change,
    "order.cancelled": fulfilment.cancel,
    "order.shipped": fulfilment.ship,
    "order.returned": fulfilment.take_back,
    "atp.updated": supply.replace_picture,
    "forecast.updated": forecasts.update,
    "backlog.reviewed": reviews.ask,
    "plan.published": schedule.adopt,
    "store.accepted": recovery.ask_for_supply,
    "clock.advanced": lambda _rules, _turn, _event: None,
}
_RELEASES = ("order.changed", "order.cancelled", "order.shipped", "order.returned")
MAY_MOVE_PROMISES = frozenset((*_RELEASES, "order.adopted", "atp.updated", "plan.published"))


def step(
    plant: Plant,
    state: ResourceState,
    records: Records,
    event: Event,
    now: Instant | None = None,
    *,
    in_slices: bool = False,
) -> Result:
    """Answer one event for one resource, changing none of the arguments.

    ``now`` is the clock in seconds since the epoch, and the event's own time if left out.
    With ``in_slices``, a review of many orders stops early; each ``clock.advanced`` goes on.
    Raises ``RefusalError`` for an event that cannot be acted on.
    """
    rules, turn = open_turn(plant, state, records, event, now)
    handle(rules, turn, event)
    finish(rules, turn, event, in_slices)
    return turn.result()


def handle(rules: Rules[Any], turn: Turn[Any], event: Event) -> None:
    if turn.held:
        _handle_beside_holds(rules, turn, event)
    else:
        _HANDLERS[event.type](rules, turn, event)


def finish(rules: Rules[Any], turn: Turn[Any], event: Event, in_slices: bool) -> None:
    """What follows once supply has settled: proposals, and any review."""
    kind = event.type
    if turn.at_risk:
        proposals.propose(rules, turn, is_release=kind in _RELEASES)
    if kind in MAY_MOVE_PROMISES:
        reviews.call_for(rules, turn)
    if turn.review and (turn.review.event == event.id or kind == "clock.advanced"):
        reviews.go_on(rules, turn, in_slices)


def _handle_beside_holds(rules: Rules[Any], turn: Turn[Any], event: Event) -> None:
    if event.type == "order.arrived" and (held := holding.held_for(turn, event.order)):
        holding.take_over(rules, turn, event, *held)
        reviews.call_for(rules, turn)  # it may have taken less than was held
    elif event.type == "order.cancelled" and (held := holding.held_for(turn, event.order)):
        holding.release(turn, event, *held)
    elif event.type in ("atp.updated", "order.shipped", "order.adopted"):
        with holds.lifted(rules, turn):
            _HANDLERS[event.type](rules, turn, event)
    else:
        _HANDLERS[event.type](rules, turn, event)


def open_turn(
    plant: Plant, state: ResourceState, records: Records, event: Event, now: Instant | None
) -> tuple[Rules[Any], Turn[Any]]:
    """Bring a resource up to the event's day. Turns share nothing, so several may be open."""
    settings = plant.settings_in(state)
    position, model = state.position, settings.model
    if position.model != model and position.model:
        raise RefusalError(
            f"resource: {state.resource} has a ledger of the {position.model} model, but the "
            f"settings say {model}; restore the model, or use a new resource name"
        )
    rules = rules_of(model)
    if event.type == "store.accepted":
        state = recovery.fenced(state, rules.supply, plant.calendar, event)
    elif position.recovery:
        recovery.admit(state, rules.supply, plant.calendar, event)
    turn = Turn(plant, settings, rules.supply, rules.replenished_from, state, records, event, now)
    if turn.workdays.has_days_off:  # the settings may be newer than the picture
        supply.close_days_off(rules, turn)
    if 0 < state.position.today < turn.today:
        with holds.lifted(rules, turn):
            supply.start_day(rules, turn, state.position.today)
        reviews.call_for(rules, turn)
    if turn.held and turn.held.until <= turn.now:
        holds.expire(turn)
        reviews.call_for(rules, turn)
    return rules, turn

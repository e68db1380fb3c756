"""The one step that the live service, replay, backtest and demo all take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from decision_engine import baskets
from decision_engine.catalogue import Plant
from decision_engine.ledger.records import Records, Result
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.backlog import actions, review, warnings
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Instant
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import BASKET_TYPES, SNAPSHOTS, ClockAdvanced, Event
from decision_engine.unit_of_work import Load, UnitOfWork

_RELEASES = ("order.changed", "order.cancelled", "order.shipped", "order.returned")
_ONLY_TAKE = frozenset(("order.arrived", "quote.requested", *BASKET_TYPES))
_MAY_MOVE_PROMISES = frozenset((*_RELEASES, "order.adopted", *SNAPSHOTS, "plan.published"))


class Outcome(NamedTuple):
    """The answers, and the result of each resource that was read. Keep all of them, or none."""

    answers: list[Answer]
    results: dict[str, Result]


def handle(unit: UnitOfWork, *, in_slices: bool = False) -> Outcome:
    """Answer an event on all the resources that it reaches, changing nothing that was loaded.

    With ``in_slices``, work on many orders stops early, and each ``clock.advanced`` goes on.
    Raises ``RefusalError`` for an event that cannot be acted on.
    """
    event = unit.event
    if event.type in BASKET_TYPES:
        unit = baskets.decide(unit)
    elif event.type in actions.TYPES:
        actions.act(unit, unit.only or str(event.resource), event)
    elif resource := unit.only or event.resource:
        unit.act(resource, event)
    for _, txn in unit.opened.values():
        if txn.at_risk or txn.review or txn.pegged or txn.held or event.type in _MAY_MOVE_PROMISES:
            _follow_up(unit, in_slices)
            break
    answers = unit.answers
    if len(unit.opened) == 1:  # as for nearly every event
        return Outcome(answers, {txn.resource: txn.result(answers)})
    own: dict[str, list[Answer]] = {name: [] for name in unit.opened}
    for answer in answers:
        own.get(answer["resource"], []).append(answer)
    return Outcome(answers, {name: txn.result(own[name]) for name, (_, txn) in unit.opened.items()})


def _follow_up(unit: UnitOfWork, in_slices: bool) -> None:
    """What comes once supply has settled: warnings with their proposals, and then reviews."""
    kind, own = unit.event.type, unit.open(unit.only or str(unit.event.resource))[1]
    if kind == "clock.advanced" and own.risk_check:
        warnings.check_some(unit, own, own.risk_check)
    unit.carry_up()
    if kind not in _ONLY_TAKE:
        for txn in [txn for _, txn in unit.opened.values() if txn.held]:
            unit.keep_schedules(txn)
    warnings.propose(unit, unit.answers, is_release=kind in _RELEASES)
    if kind in _MAY_MOVE_PROMISES:
        for _, txn in list(unit.opened.values()):
            unit.call_for_review(txn)
    done, covered = set[str](), set[str]()
    while due := [
        txn
        for name, (_, txn) in unit.opened.items()
        if name not in done and txn.review
        if txn.review.event == txn.event_id or (txn is own and kind == "clock.advanced")
    ]:
        # A part with no orders of its own to move comes last: by then its products may be done.
        idle = [txn for txn in due if len(due) + len(done) > 1 and _has_only_products(unit, txn)]
        for txn in sorted(due, key=idle.__contains__):
            done.add(txn.resource)
            is_asked_for = bool(txn.review and txn.review.is_asked_for)
            rivals = unit.rivals(txn.resource, automatic=not is_asked_for)
            if txn in idle and rivals.keys() - {txn.resource} <= covered:
                txn.review = None
                continue
            if txn.review and txn.review.apply:
                covered |= rivals.keys()
            review.go_on(unit, txn, rivals, in_slices=in_slices)


def _has_only_products(unit: UnitOfWork, txn: Transaction[Any]) -> bool:
    if txn.review is None or txn.review.is_asked_for or txn.review.event != txn.event_id:
        return False
    return not (unit.plant.repromises(txn.resource) and review.has_candidates(txn))


def prepare(plant: Plant, load: Load, resource: str) -> bool:
    """Fill a little of the caches that a risk check reads. True once its slices will be quick."""
    now = load(resource)[0].position.now
    time = plant.calendar.local(now)
    unit = UnitOfWork(plant, load, ClockAdvanced(id="-", type="clock.advanced", time=time), now)
    at_risk = (name for name in unit.rivals(resource) if load(name)[0].position.at_risk)
    return all(shortages.prepare(unit.open(name)[1]) for name in at_risk)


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
    With ``in_slices``, work on many orders stops early; each ``clock.advanced`` goes on.
    Raises ``RefusalError`` for an event that cannot be acted on.
    """
    if event.type in BASKET_TYPES:
        raise RefusalError(
            "type: a basket is decided on all its resources at once; use step_together"
        )
    unit = UnitOfWork(plant, lambda _: (state, records), event, now, in_slices, state.resource)
    return handle(unit, in_slices=in_slices).results[state.resource]


def step_together(
    plant: Plant,
    states: Mapping[str, ResourceState],
    records: Mapping[str, Records],
    event: Event,
    now: Instant | None = None,
    *,
    in_slices: bool = False,
) -> Outcome:
    """As ``step``, for any event, on all the resources that it reaches.

    A resource that is not in ``states`` is new. ``records`` must give one for any name, as
    ``defaultdict(MemoryRecords)`` does.
    """

    def load(name: str) -> tuple[ResourceState, Records]:
        return states.get(name) or ResourceState(name), records[name]

    return handle(UnitOfWork(plant, load, event, now, in_slices), in_slices=in_slices)

"""Deciding a recording's events again, and comparing the answers."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.live.store import formats
from connector.logs import get_logger
from connector.offline.recording import (
    Happened,
    Recorded,
    Section,
    fingerprint_as_filed,
    without_parameters,
)
from connector.offline.simulation import Simulation
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Catalogue, Change
from decision_engine.ledger.records import Records
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.holds.quotes import NOT_TAKEN
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER, StockSettings
from decision_engine.replanning import read_plan
from decision_engine.schema.answers import EDITION, Answer
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import Event, OrderTerms, PlanPublished
from decision_engine.step import Outcome, handle
from decision_engine.unit_of_work import UnitOfWork
from planners.problem import PlanningError

# What a customer would notice. Other settings always change the rest, such as a plan's number.
_SUBSTANCE = ("type", "order", "outcome", "confirmed", "lines", "quantity", "short", "orders")
# What else an ERP acts on. An earlier release's wording, figures and fields are its own.
_PROMISED = (*_SUBSTANCE, "changed", "open", "excess", "unit_price", "date", "changes")
_SLICED = 3  # earlier editions warned a whole book, and reviewed a product, in one step


class Comparison(NamedTuple):
    recorded: Recorded
    answers: list[Answer]
    has_other_settings: bool

    def difference(self) -> dict[str, Any] | None:
        live = self._comparable(self.recorded.answers)
        again = self._comparable(codec.decode(codec.encode(self.answers)))
        if live == again:
            return None
        event = self.recorded.event
        return {"event": event.id, "resource": event.resource, "recorded": live, "replayed": again}

    def _comparable(self, answers: list[Answer]) -> list[Answer]:
        if self.has_other_settings:
            return [
                {key: answer[key] for key in (*_SUBSTANCE, *_why(answer)) if key in answer}
                for answer in answers
                if answer["type"] != "plan.published"
            ]
        is_ours = self.recorded.edition == EDITION
        if is_ours:
            return list(map(without_parameters, answers))
        return [_promised(answer) for answer in answers if not _is_new_notice(answer)]


def _is_new_notice(answer: Answer) -> bool:
    """Earlier releases left these unsaid."""
    return "renewed" in answer or answer.get("reason") == NOT_TAKEN


def _promised(answer: Answer) -> Answer:
    promised = {key: answer[key] for key in (*_PROMISED, *_why(answer)) if key in answer}
    bookings = answer.get("explain", {}).get("bookings", ())
    if ahead := [line for line in bookings if line["date"] >= answer["time"][:10]]:
        promised["bookings"] = ahead  # it matters to no one on which past day work was made
    return promised


def _why(answer: Answer) -> tuple[str, ...]:
    return ("reason",) if answer["type"] == REFUSED else ()


class Tally:
    def __init__(self) -> None:
        self.events = self.different = self._by_another_release = self._as_recorded = 0
        self._replanned: set[str | None] = set()

    def differences(self, comparisons: Iterable[Comparison]) -> Iterator[dict[str, Any]]:
        for comparison in comparisons:
            self.events += 1
            self._by_another_release += comparison.recorded.edition != EDITION
            self._as_recorded += comparison.recorded.happened is not None
            if comparison.has_other_settings:
                self._replanned.add(comparison.recorded.event.resource)
            if difference := comparison.difference():
                self.different += 1
                yield difference

    def summary(self) -> str:
        text = f"Replayed {self.events} events: {self.different} answered differently."
        if self._replanned:
            text += f" Resources planned anew, as their settings differ: {len(self._replanned)}."
        if self._as_recorded:
            text += (
                " Events taken as recorded, since the recording lacks another resource that they "
                f"took: {self._as_recorded}."
            )
        if self._by_another_release:
            text += (
                " Events that another release answered, whose promises were compared and not "
                f"their wording: {self._by_another_release}."
            )
        return text


def rerun(
    plant: Plant, recording: Iterable[Section | Recorded | Happened | Change]
) -> Iterator[Comparison]:
    """With the recorded plans; or, for a resource whose settings differ, with new ones."""
    run, catalogue = None, Catalogue(plant)
    for item in recording:
        if isinstance(item, Change):
            catalogue.add(item)
        elif isinstance(item, Section):
            run = run if run and item.with_previous else _Rerun(catalogue)
            run.start(item)
        elif run is None:
            raise UsageError("the recording has an event before its first recording.resource")
        elif isinstance(item, Happened):
            run.take_on(item)
        else:
            yield Comparison(item, run.answer(item), run.has_other_settings)


def _without_backorders(plant: Plant, event: OrderTerms) -> Plant:
    settings = plant.settings_of(event.resource)
    if not isinstance(settings, StockSettings) or settings.policy == FIRST_COME_BACKORDER:
        return plant
    changed = settings.model_copy(update={"backorder_periods": 0})
    return plant.model_copy(update={"resources": {event.resource: changed}})


class _Rerun(Simulation):
    """One resource or group, at the recorded times. Its days start by the recorded ticks."""

    def __init__(self, catalogue: Catalogue) -> None:
        super().__init__(catalogue.plant)
        self._catalogue = catalogue
        self._replanned: set[str | None] = set()

    @property
    def has_other_settings(self) -> bool:
        return bool(self._replanned)

    def start(self, section: Section) -> None:
        name = section.resource
        try:
            if section.settings != fingerprint_as_filed(self.plant, name):
                self._replanned.add(name)
            if section.checkpoint:
                stored, orders, movements = formats.decode_checkpoint(bytes(section.checkpoint))
                self.states[name] = formats.decode_state(self.plant, name, stored)
                self.records[name].add(orders, movements)
        except ValueError as error:
            raise UsageError(f"the recording cannot be replayed: {error}") from None

    def take_on(self, happened: Happened) -> None:
        name, effect = happened.resource, happened.effect
        state = self.states.get(name) or ResourceState(name)
        self.states[name] = state._replace(
            position=effect.position,
            weeks=state.weeks if effect.weeks is None else effect.weeks,
            forecasts=state.forecasts if effect.forecasts is None else effect.forecasts,
        )
        self.records[name].add(formats.decode_orders(effect.orders), effect.movements)

    def answer(self, recorded: Recorded) -> list[Answer]:
        event, self.plant = recorded.event, self._catalogue.at(recorded.catalogue)
        if isinstance(event, PlanPublished) and event.resource in self._replanned:
            return []
        for name, orders in recorded.closed_orders.items():
            own = self.records[name]
            own.add([order for order in orders if own.order(order.name) is None])
        self._recorded, self._now = recorded, recorded.at
        try:
            if recorded.happened:
                return self._as_recorded(recorded, recorded.happened)
            return list(self._take(recorded.event))
        except RefusalError as error:
            return [{"type": REFUSED, "in_reply_to": recorded.event.id, "reason": str(error)}]
        except (ValueError, LookupError, TypeError, ArithmeticError, AttributeError) as error:
            raise UsageError(
                f"the recording cannot be replayed from event {recorded.event.id!r} on; its "
                f"checkpoint or an earlier line may be damaged: {error!r:.300}"
            ) from None

    def _as_recorded(self, recorded: Recorded, happened: Happened) -> list[Answer]:
        self.take_on(happened)
        event, name = recorded.event, happened.resource
        is_adopted = any(answer["type"] == "plan.published" for answer in recorded.answers)
        if isinstance(event, PlanPublished) and is_adopted:
            self.states[name] = self.states[name]._replace(plan=read_plan(self.plant, event))
        return recorded.answers

    def _solve(self, state: ResourceState, why: str) -> Event | None:
        try:
            return super()._solve(state, why) if state.resource in self._replanned else None
        except PlanningError as error:
            get_logger().error("solve failed", resource=state.resource, reason=str(error))
            return None

    def _solve_network(self, resource: str, why: str) -> list[Event]:
        try:
            return super()._solve_network(resource, why) if resource in self._replanned else []
        except PlanningError as error:
            get_logger().error("solve failed", resource=resource, reason=str(error))
            return []

    def _load(self, name: str) -> tuple[ResourceState, Records]:
        return self.states.get(name) or ResourceState(name), self.records[name]

    def _decide(self, plant: Plant, event: Event) -> Outcome:
        def decided(plant: Plant) -> Outcome:
            unit = UnitOfWork(plant, self._load, event, self._now, may_defer=edition >= _SLICED)
            unit.edition = edition
            return handle(
                unit, in_slices=edition >= _SLICED or event.resource not in plant.products
            )

        def fits(outcome: Outcome) -> bool:
            return Comparison(self._recorded, outcome.answers, False).difference() is None

        edition = self._recorded.edition
        outcome, is_first_release = decided(plant), edition == 1 and not self.has_other_settings
        if not is_first_release or not isinstance(event, OrderTerms) or fits(outcome):
            return outcome
        # While it had no plan, it did not backorder. That was its rule, and no wrong result.
        earlier = decided(_without_backorders(plant, event))
        return earlier if fits(earlier) else outcome

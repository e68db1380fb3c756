"""Deciding a recording's events again, and comparing the answers."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.live.offline.recording import Recorded, Section, without_parameters
from connector.live.store import formats
from connector.logs import get_logger
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine.ledger.records import MemoryRecords, Result
from decision_engine.ledger.state import ResourceState
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER, StockSettings
from decision_engine.plant import Plant
from decision_engine.schedule import PlanRequests
from decision_engine.step import step
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import OrderTerms, PlanPublished
from planners.problem import PlanningError
from planners.solving import solve

# What a customer would notice. Other settings always change the rest, such as a plan's number.
_SUBSTANCE = ("type", "order", "outcome", "confirmed", "lines", "quantity", "short", "orders")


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
        if not self.has_other_settings:
            return [without_parameters(answer) for answer in answers]
        return [
            {key: answer[key] for key in (*_SUBSTANCE, *_why(answer)) if key in answer}
            for answer in answers
            if answer["type"] != "plan.published"
        ]


def _why(answer: Answer) -> tuple[str, ...]:
    return ("reason",) if answer["type"] == REFUSED else ()


class Tally:
    def __init__(self) -> None:
        self.events = self.different = 0
        self._replanned: set[str | None] = set()

    def differences(self, comparisons: Iterable[Comparison]) -> Iterator[dict[str, Any]]:
        for comparison in comparisons:
            self.events += 1
            if comparison.has_other_settings:
                self._replanned.add(comparison.recorded.event.resource)
            if difference := comparison.difference():
                self.different += 1
                yield difference

    def summary(self) -> str:
        text = f"Replayed {self.events} events: {self.different} answered differently."
        if self._replanned:
            text += f" Resources planned anew, as their settings differ: {len(self._replanned)}."
        return text


def rerun(plant: Plant, recording: Iterable[Section | Recorded]) -> Iterator[Comparison]:
    """With the recorded plans; or, for a resource whose settings differ, with new ones."""
    run = None
    for item in recording:
        if isinstance(item, Section):
            run = _Rerun(plant, item)
        elif run is None:
            raise UsageError("the recording has an event before its first recording.resource")
        else:
            yield Comparison(item, run.answer(item), run.has_other_settings)


def _without_backorders(plant: Plant, event: OrderTerms) -> Plant:
    settings = plant.settings_of(event.resource)
    if not isinstance(settings, StockSettings) or settings.policy == FIRST_COME_BACKORDER:
        return plant
    changed = settings.model_copy(update={"backorder_periods": 0})
    return plant.model_copy(update={"resources": {event.resource: changed}})


class _Rerun:
    def __init__(self, plant: Plant, section: Section) -> None:
        self._plant = plant
        self._requests = PlanRequests(plant)
        self._records = MemoryRecords()
        self._state = ResourceState(section.resource)
        try:
            self.has_other_settings = section.settings != plant.fingerprint(section.resource)
            if section.checkpoint:
                stored, orders, movements = formats.decode_checkpoint(bytes(section.checkpoint))
                self._state = formats.decode_state(plant, section.resource, stored)
                self._records.add(orders, movements)
        except ValueError as error:
            raise UsageError(f"the recording cannot be replayed: {error}") from None

    def answer(self, recorded: Recorded) -> list[Answer]:
        if self.has_other_settings and isinstance(recorded.event, PlanPublished):
            return []
        closed = recorded.closed_order
        if closed and self._records.order(closed.name) is None:
            self._records.add([closed])
        try:
            answers = self._adopt(self._answer_again(recorded))
        except RefusalError as error:
            return [{"type": REFUSED, "in_reply_to": recorded.event.id, "reason": str(error)}]
        if self.has_other_settings and self._requests.due(self._state):
            answers += self._solve(recorded.at)
        return answers

    def _solve(self, at: float) -> list[Answer]:
        try:
            plan = solve(self._plant, self._state, self._records.recent_orders)
        except PlanningError as error:
            get_logger().error("solve failed", resource=self._state.resource, reason=str(error))
            return []
        return self._adopt(step(self._plant, self._state, self._records, plan, at)) if plan else []

    def _answer_again(self, recorded: Recorded) -> Result:
        def fits(result: Result) -> bool:
            return Comparison(recorded, result.answers, False).difference() is None

        event, at = recorded.event, recorded.at
        result = step(self._plant, self._state, self._records, event, at)
        if self.has_other_settings or not isinstance(event, OrderTerms) or fits(result):
            return result
        # The first release passed over ``customer``, and did not backorder while it had no plan.
        event = event.model_copy(update={"customer": None})
        earlier = step(
            _without_backorders(self._plant, event), self._state, self._records, event, at
        )
        return earlier if fits(earlier) else result

    def _adopt(self, result: Result) -> list[Answer]:
        self._state = result.state
        self._records.apply(result)
        return result.answers

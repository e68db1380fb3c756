"""One resource under each policy. This is what a worker process runs."""

from collections import Counter
from datetime import date, datetime, time
from typing import Any, NamedTuple

from connector.backtest.cases import Case
from connector.backtest.policies import BASELINES, CONFIGURED
from connector.errors import UsageError
from connector.files.records import OrderLine
from connector.offline.trial import run_trial, with_policy
from connector.report.findings import HINDSIGHT, Findings, Question, examine
from decision_engine.calendar import Day
from decision_engine.errors import RefusalError, echo
from decision_engine.events import Event, OrderArrived, parse_event
from planners.problem import PlanningError
from planners.run import Run, hindsight_of


class Outcome(NamedTuple):
    findings: Findings
    refusals: dict[str, str]  # the engine's reason, by order
    unlisted: Counter[str]  # orders, by a class that the settings lack
    unplanned: int  # orders that the policy on trial had no plan for


def try_case(question: Question, policies: list[str], case: Case) -> Outcome:
    settings = case.plant.settings_of(case.resource)
    # The engine refuses a class that is not listed, but an order with a price can do without.
    labels = {
        order.order: order.customer_class
        for order in case.orders
        if order.customer_class and order.unit_price is not None and settings.classes
        if order.customer_class not in settings.classes
    }
    trial = _Trial(case, question.last_day, labels)
    runs: dict[str, Run[Any]] = {}
    for policy in policies:
        try:
            is_played = policy != HINDSIGHT
            runs[policy] = trial.run(policy) if is_played else hindsight_of(runs[question.baseline])
        except PlanningError as error:
            raise UsageError(f"{policy} cannot solve {echo(case.resource)}: {error}") from None
    ours = runs[question.policy]
    unplanned = sum(order.promise.policy != ours.settings.policy for order in ours.orders)
    findings = examine(question, case.resource, runs, labels)
    return Outcome(findings, trial.refusals, Counter(labels.values()), unplanned)


class _Trial:
    """The resource's events, checked once and played to each policy."""

    def __init__(self, case: Case, last_day: Day, labels: dict[str, str]) -> None:
        self._case = case
        self.refusals: dict[str, str] = {}
        supply = [{"date": date.fromordinal(day), "quantity": size} for day, size in case.supply]
        try:
            self._scored = [self._event("atp.updated", _start(case.first_day), supply=supply)]
            end = self._event("clock.advanced", datetime.combine(_start(last_day), time.max))
        except RefusalError as refusal:
            raise UsageError(f"the supply of {echo(case.resource)}: {refusal}") from None
        self._earlier: list[Event] = []
        for number, order in enumerate(case.orders):
            is_scored = case.plant.calendar.day_of(order.time) >= case.first_day
            try:
                event = self._order_event(number, order, has_class=order.order not in labels)
            except RefusalError as refusal:
                self.refusals[order.order] = str(refusal)
            else:
                (self._scored if is_scored else self._earlier).append(event)
        self._scored.append(end)

    def run(self, policy: str) -> Run[Any]:
        plant = self._case.plant if policy == CONFIGURED else with_policy(self._case.plant, policy)
        events = self._scored if policy in BASELINES else self._earlier + self._scored
        return run_trial(plant, events, self._note_refusal)[self._case.resource]

    def _note_refusal(self, event: Event, refusal: RefusalError) -> None:
        if not isinstance(event, OrderArrived):
            raise UsageError(f"{echo(self._case.resource)}: {refusal}") from None
        self.refusals[event.order] = str(refusal)

    def _event(self, kind: str, moment: datetime, **fields: Any) -> Event:
        common = {"id": kind, "type": kind, "time": moment, "resource": self._case.resource}
        return parse_event(common | fields)

    def _order_event(self, number: int, order: OrderLine, *, has_class: bool) -> Event:
        fields = order._asdict() | {"id": str(number)}
        fields["class"] = order.customer_class if has_class else None
        return self._event("order.arrived", order.time, **fields)


def _start(day: Day) -> datetime:
    return datetime.combine(date.fromordinal(day), time())

"""A group of cases under each policy, with the lines of one order as a basket if that is asked."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.workbench.backtest.events import script_of
from connector.workbench.backtest.groups import Group
from connector.workbench.backtest.policies import BASELINES, CONFIGURED
from connector.workbench.backtest.reordering import Buyers
from connector.workbench.backtest.trying import Outcome, outcome_of, unlisted_classes
from connector.workbench.backtest.workers import outcomes_of, workers_for
from connector.workbench.report.findings import Question, tried_together
from connector.workbench.trial import run_trial, with_policy
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import MOST_BASKET_LINES, BasketArrived, Event, OrderArrived
from planners.problem import PlanningError
from planners.run import Run

_BAD_LINE = re.compile(r"lines\.(\d+)\.(.*)", re.DOTALL)


class _Played(NamedTuple):
    runs: dict[str, Run[Any]]  # by resource
    refusals: dict[str, str]


def try_groups(
    question: Question, policies: list[str], groups: list[Group], *, with_decisions: bool
) -> Iterator[Outcome]:
    """One for each case. A group cannot be divided, so the workers share out its policies."""
    tasks = [(group, policy) for group in groups for policy in policies]
    workers = workers_for([case for group, _ in tasks for case in group.cases])
    played = outcomes_of(partial(_play, question.last_day), tasks, min(workers, len(tasks)))
    for group in groups:
        own = dict(zip(policies, islice(played, len(policies)), strict=True))
        refusals = {order: why for each in own.values() for order, why in each.refusals.items()}
        name = tried_together(case.resource for case in group.cases)
        for case in group.cases:
            labels = unlisted_classes(case)
            script = script_of(case, question.last_day, labels)
            named = (order.order for order in case.orders if order.order in refusals)
            script.refusals.update({order: refusals[order] for order in named})
            runs = {policy: each.runs[case.resource] for policy, each in own.items()}
            yield outcome_of(question, case, script, runs, with_decisions, name)


def _play(last_day: Day, task: tuple[Group, str]) -> _Played:
    group, policy = task
    plant = group.plant if policy == CONFIGURED else with_policy(group.plant, policy)
    scripts = [script_of(case, last_day, unlisted_classes(case)) for case in group.cases]
    earlier = [
        event
        for case, script in zip(group.cases, scripts, strict=True)
        for event in script.earlier
        if case.sees_earlier_orders and policy not in BASELINES
    ]
    scored = _in_order(group, (event for script in scripts for event in script.scored))
    if group.whole_orders:
        scored = list(_as_baskets(group, scored))
    first, buyers = group.cases[0], None
    events: Iterable[Event] = _in_order(group, [*earlier, *scored])
    if first.reorder:
        buyers = Buyers(first.reorder, plant)
        buyers.remember(event for script in scripts for event in script.earlier)
        events = buyers.among(
            _in_order(group, earlier), scored, first.demand_since, first.first_day
        )
    feed = _Feed(events)
    try:
        runs = run_trial(plant, feed, feed.refuse, buyers.hear if buyers else None)
    except PlanningError as error:
        raise UsageError(f"{policy} cannot solve {echo(first.resource)}: {error}") from None
    for case in group.cases:
        run = runs[case.resource]
        orders = [order for order in run.orders if order.day >= case.first_day]
        supply = buyers.receipts(case.resource) if buyers else case.supply
        runs[case.resource] = replace(
            run, first_day=case.first_day, orders=orders, supply=supply, is_reordered=bool(buyers)
        )
    return _Played(runs, feed.refusals)


def _in_order(group: Group, events: Iterable[Event]) -> list[Event]:
    def place(event: Event) -> tuple[float, int]:
        line = event.lines[0] if isinstance(event, BasketArrived) else event
        in_file = group.places[line.order] if isinstance(line, OrderArrived) else -1
        return group.plant.calendar.instant(event.time), in_file

    return sorted(events, key=place)


def _as_baskets(group: Group, events: list[Event]) -> Iterator[Event]:
    """An order's lines of one day, at the time of the first."""
    numbers = {order.order: order.order_number for case in group.cases for order in case.orders}
    baskets: dict[tuple[str, Day], list[OrderArrived]] = {}
    for event in events:
        if isinstance(event, OrderArrived):
            day = group.plant.calendar.day_of(event.time)
            baskets.setdefault((numbers[event.order], day), []).append(event)
        else:
            yield event
    for (number, _), lines in baskets.items():
        for start in range(0, len(lines), MOST_BASKET_LINES):
            first = lines[start]
            yield BasketArrived.model_construct(
                id=first.id,
                type="basket.arrived",
                time=first.time,
                basket=number,
                lines=lines[start : start + MOST_BASKET_LINES],
                complete=True,
                together=True,
            )


class _Feed:
    """A basket with a line that cannot be used comes again without it."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._events, self._again = events, list[Event]()
        self.refusals: dict[str, str] = {}

    def __iter__(self) -> Iterator[Event]:
        for event in self._events:
            yield event
            while self._again:
                yield self._again.pop()

    def refuse(self, event: Event, refusal: RefusalError) -> None:
        if isinstance(event, OrderArrived):
            self.refusals[event.order] = str(refusal)
        elif isinstance(event, BasketArrived) and (bad := _BAD_LINE.match(str(refusal))):
            lines = event.lines.copy()
            self.refusals[lines.pop(int(bad[1])).order] = bad[2]
            if lines:
                self._again.append(event.model_copy(update={"lines": lines}))
        else:
            raise UsageError(f"{echo(event.resource)}: {refusal}") from None

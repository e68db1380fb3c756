"""One policy on one group of cases, with an order's lines as a basket if that is asked."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.offline.simulation import Simulation, Unplanned
from connector.workbench.backtest.events import Script
from connector.workbench.backtest.groups import Group
from connector.workbench.backtest.policies import BASELINES, CONFIGURED
from connector.workbench.backtest.recorded_past import Relived
from connector.workbench.backtest.reordering import Buyers
from connector.workbench.report.findings import Question
from connector.workbench.trial import run_trial, with_policy
from decision_engine.catalogue import Plant
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import MOST_BASKET_LINES, BasketArrived, Event, OrderArrived
from planners.problem import PlanningError
from planners.run import Run

_BAD_LINE = re.compile(r"lines\.(\d+)\.(.*)", re.DOTALL)


class Played(NamedTuple):
    runs: dict[str, Run[Any]]  # by resource
    refusals: dict[str, str]  # the engine's reason, by order


def play(group: Group, scripts: list[Script], policy: str, question: Question) -> Played:
    plant = group.plant if policy == CONFIGURED else with_policy(group.plant, policy)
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
        buyers = Buyers(first.reorder, plant, max(case.late_share for case in group.cases))
        buyers.remember(event for script in scripts for event in script.earlier)
        events = buyers.among(
            _in_order(group, earlier), scored, first.demand_since, first.first_day
        )
    feed = _Feed(events)
    try:
        runs = run_trial(
            plant,
            feed,
            feed.refuse,
            buyers.hear if buyers else None,
            _loop_for(group, policy, question),
        )
    except PlanningError as error:
        raise UsageError(f"{policy} cannot solve {echo(first.resource)}: {error}") from None
    for case in group.cases:
        run = runs[case.resource]
        orders = [order for order in run.orders if order.day >= case.first_day]
        supply = buyers.receipts(case.resource) if buyers else case.received
        runs[case.resource] = replace(
            run,
            first_day=case.first_day,
            orders=orders,
            supply=supply,
            is_reordered=bool(buyers),
            has_late_receipts=bool(case.late_share),
        )
    return Played(runs, feed.refusals)


def _loop_for(group: Group, policy: str, question: Question) -> Callable[[Plant], Simulation]:
    """Of a baseline only the promises count, so it can mostly be spared its ticks and plans."""
    pasts = {case.resource: case.past for case in group.cases if case.past}
    if any(each.forecasts or each.first_forecasts or each.changes() for each in pasts.values()):
        return partial(Relived, pasts)
    case, is_baseline = group.cases[0], policy in BASELINES and policy != question.policy
    keeps_promises = isinstance(case.settings, StockSettings) and case.settings.repromise != "auto"
    is_plain = group.is_single and keeps_promises and not (case.reorder or case.late_share)
    return Unplanned if is_baseline and is_plain else Simulation


def _in_order(group: Group, events: Iterable[Event]) -> list[Event]:
    if group.is_single:
        return list(events)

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

"""Each case under each policy, in worker processes, and what comes of it."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.workbench.backtest.cases import Case
from connector.workbench.backtest.decisions import rows_of
from connector.workbench.backtest.events import Script, script_of
from connector.workbench.backtest.groups import Group
from connector.workbench.backtest.play import Played, play
from connector.workbench.backtest.workers import outcomes_of, workers_for
from connector.workbench.report.findings import (
    AS_DECIDED,
    HINDSIGHT,
    Findings,
    Question,
    examine,
    group_name,
)
from decision_engine.models import rules_of
from decision_engine.models.lots.settings import LOT_FOR_LOT
from decision_engine.schema.errors import echo
from decision_engine.schema.events import OrderArrived
from planners.problem import PlanningError
from planners.run import Run, hindsight_of


class Outcome(NamedTuple):
    findings: Findings
    refusals: dict[str, str]  # the engine's reason, by order
    unlisted: Counter[str]  # orders, by a class that the settings lack
    unplanned: int  # orders that the policy on trial had no plan for
    decisions: str = ""  # rows of CSV, if they were asked for


def try_case(
    question: Question, policies: list[str], case: Case, *, with_decisions: bool = False
) -> Outcome:
    group, script = Group.of(case), _script(question, case)
    played = {each: play(group, [script], each, question) for each in _to_play(policies)}
    if HINDSIGHT in policies:
        try:
            best = hindsight_of(played[question.baseline].runs[case.resource])
        except PlanningError as error:
            raise UsageError(f"{HINDSIGHT} cannot solve {echo(case.resource)}: {error}") from None
        played[HINDSIGHT] = Played({case.resource: best}, {})
    return _outcome(
        question, case, script, _with_decided(question, case, played, policies), with_decisions
    )


def try_groups(
    question: Question, policies: list[str], groups: list[Group], *, with_decisions: bool
) -> Iterator[Outcome]:
    """One for each case. A group cannot be divided, so the workers share out its policies."""
    asked, policies = policies, _to_play(policies)
    tasks = [(group, policy) for group in groups for policy in policies]
    workers = workers_for([case for group, _ in tasks for case in group.cases])
    played = outcomes_of(partial(_try_policy, question), tasks, min(workers, len(tasks)))
    for group in groups:
        own = dict(zip(policies, islice(played, len(policies)), strict=True))
        name = group_name([case.resource for case in group.cases])
        for case in group.cases:
            every = _with_decided(question, case, own, asked)
            yield _outcome(question, case, _script(question, case), every, with_decisions, name)


def _to_play(policies: list[str]) -> list[str]:
    return [each for each in policies if each not in (HINDSIGHT, AS_DECIDED)]


def _with_decided(
    question: Question, case: Case, played: dict[str, Played], policies: list[str]
) -> dict[str, Played]:
    """In the order of ``policies``."""
    if AS_DECIDED in policies and case.past:
        run = case.past.as_decided(played[question.baseline].runs[case.resource])
        played = played | {AS_DECIDED: Played({case.resource: run}, {})}
    return {each: played[each] for each in policies}


def _try_policy(question: Question, task: tuple[Group, str]) -> Played:
    group, policy = task
    return play(group, [_script(question, case) for case in group.cases], policy, question)


def _script(question: Question, case: Case) -> Script:
    return script_of(case, question.last_day, unlisted_classes(case))


def _outcome(
    question: Question,
    case: Case,
    script: Script,
    played: dict[str, Played],
    with_decisions: bool,
    group: str = "",
) -> Outcome:
    runs = {policy: each.runs[case.resource] for policy, each in played.items()}
    refused = {order: why for each in played.values() for order, why in each.refusals.items()}
    script.refusals.update({x.order: refused[x.order] for x in case.orders if x.order in refused})
    ours, labels = runs[question.policy], unlisted_classes(case)
    findings = examine(question, case.resource, runs, labels, group)
    findings.wholes.count({each.order: each.number for each in case.orders if each.number}, runs)
    findings.customers.count_revenue(_revenues(ours, script))
    decisions = rows_of(case.orders, runs, with_lots=question.has_lots) if with_decisions else ""
    return Outcome(findings, script.refusals, Counter(labels.values()), _unplanned(ours), decisions)


def _unplanned(run: Run[Any]) -> int:
    wanted, used = run.settings.policy, (order.promise.policy for order in run.orders)
    if run.settings.model == "lots":  # its answers name the rule that "auto" chose
        return sum(each == LOT_FOR_LOT != wanted for each in used)
    return sum(each != wanted for each in used)


def _revenues(run: Run[Any], script: Script) -> Iterator[tuple[str | None, Decimal]]:
    """An order that was only learned from counts too, if it has a price of its own."""
    for order in run.orders:
        yield order.terms.customer, order.terms.quantity * order.terms.unit_price
    for event in script.earlier:
        if isinstance(event, OrderArrived) and event.unit_price:
            yield event.customer, event.quantity * event.unit_price


def unlisted_classes(case: Case) -> dict[str, str]:
    """By order. The engine would refuse these classes, but an order with a price needs none."""
    listed = case.settings.classes
    if not listed or rules_of(case.settings.model).accepts_unlisted_classes:
        return {}
    return {
        order.order: order.customer_class
        for order in case.orders
        if order.customer_class and order.customer_class not in listed
        if order.unit_price is not None
    }

"""One resource under each policy. This is what a worker process runs."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

from connector.backtest.cases import Case
from connector.backtest.events import Script, script_of
from connector.backtest.policies import BASELINES, CONFIGURED
from connector.errors import UsageError
from connector.offline.trial import run_trial, with_policy
from connector.report.findings import HINDSIGHT, Findings, Question, examine
from decision_engine.errors import RefusalError, echo
from decision_engine.events import Event, OrderArrived
from decision_engine.models import rules_of
from planners.problem import PlanningError
from planners.run import Run, hindsight_of


class Outcome(NamedTuple):
    findings: Findings
    refusals: dict[str, str]  # the engine's reason, by order
    unlisted: Counter[str]  # orders, by a class that the settings lack
    unplanned: int  # orders that the policy on trial had no plan for


def try_case(question: Question, policies: list[str], case: Case) -> Outcome:
    labels = _unlisted_classes(case)
    script = script_of(case, question.last_day, labels)
    runs: dict[str, Run[Any]] = {}
    for policy in policies:
        try:
            if policy == HINDSIGHT:
                runs[policy] = hindsight_of(runs[question.baseline])
            else:
                runs[policy] = _play(case, script, policy)
        except PlanningError as error:
            raise UsageError(f"{policy} cannot solve {echo(case.resource)}: {error}") from None
    ours = runs[question.policy]
    unplanned = sum(order.promise.policy != ours.settings.policy for order in ours.orders)
    findings = examine(question, case.resource, runs, labels)
    return Outcome(findings, script.refusals, Counter(labels.values()), unplanned)


def _unlisted_classes(case: Case) -> dict[str, str]:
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


def _play(case: Case, script: Script, policy: str) -> Run[Any]:
    def note_refusal(event: Event, refusal: RefusalError) -> None:
        if not isinstance(event, OrderArrived):
            raise UsageError(f"{echo(case.resource)}: {refusal}") from None
        script.refusals[event.order] = str(refusal)

    plant = case.plant if policy == CONFIGURED else with_policy(case.plant, policy)
    # Only stock learns. Other models would take the earlier orders for service they had failed.
    learns = case.is_stock and policy not in BASELINES
    events = script.earlier + script.scored if learns else script.scored
    return replace(run_trial(plant, events, note_refusal)[case.resource], supply=case.supply)

"""One resource under each policy. This is what a worker process runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.live.offline.simulation import Simulation, Unplanned
from connector.workbench.backtest.cases import Case
from connector.workbench.backtest.decisions import rows_of
from connector.workbench.backtest.events import Script, script_of
from connector.workbench.backtest.policies import BASELINES, CONFIGURED
from connector.workbench.backtest.reordering import Buyers
from connector.workbench.report.findings import HINDSIGHT, Findings, Question, examine
from connector.workbench.trial import run_trial, with_policy
from decision_engine.models import rules_of
from decision_engine.models.lots.settings import LOT_FOR_LOT
from decision_engine.models.stock.settings import StockSettings
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import Event, OrderArrived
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
    script = script_of(case, question.last_day, unlisted_classes(case))
    runs: dict[str, Run[Any]] = {}
    for policy in policies:
        try:
            if policy == HINDSIGHT:
                runs[policy] = hindsight_of(runs[question.baseline])
            else:
                runs[policy] = _play(case, script, policy, _loop_for(case, policy, question))
        except PlanningError as error:
            raise UsageError(f"{policy} cannot solve {echo(case.resource)}: {error}") from None
    return outcome_of(question, case, script, runs, with_decisions)


def outcome_of(
    question: Question,
    case: Case,
    script: Script,
    runs: dict[str, Run[Any]],
    with_decisions: bool,
    group: str = "",
) -> Outcome:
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


def _loop_for(case: Case, policy: str, question: Question) -> type[Simulation]:
    """Of a baseline only the promises count, so it can mostly be spared its ticks and plans."""
    settings, is_baseline = case.settings, policy in BASELINES and policy != question.policy
    keeps_promises = isinstance(settings, StockSettings) and settings.repromise != "auto"
    return Unplanned if is_baseline and keeps_promises and not case.reorder else Simulation


def _play(case: Case, script: Script, policy: str, loop: type[Simulation]) -> Run[Any]:
    def note_refusal(event: Event, refusal: RefusalError) -> None:
        if not isinstance(event, OrderArrived):
            raise UsageError(f"{echo(case.resource)}: {refusal}") from None
        script.refusals[event.order] = str(refusal)

    plant = case.plant if policy == CONFIGURED else with_policy(case.plant, policy)
    earlier = script.earlier if case.sees_earlier_orders and policy not in BASELINES else []
    if case.reorder is None:
        run = run_trial(plant, earlier + script.scored, note_refusal, loop=loop)[case.resource]
        return replace(run, supply=case.supply)
    buyers = Buyers(case.reorder, plant)
    buyers.remember(script.earlier)
    events = buyers.among(earlier, script.scored, case.demand_since, case.first_day)
    run = run_trial(plant, events, note_refusal, buyers.hear, loop)[case.resource]
    return replace(run, supply=buyers.receipts(case.resource), is_reordered=True)

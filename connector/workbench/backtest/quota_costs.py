"""A quota's cost in hindsight: what the same orders earn more when they are played without it."""

from collections.abc import Callable
from decimal import Decimal

from connector.workbench.backtest.cases import Case
from connector.workbench.history.notes import Notes
from connector.workbench.report.findings import HINDSIGHT, Findings
from connector.workbench.report.quotas import QuotaResult
from connector.workbench.trial import replaced
from decision_engine.schema.quotas import Quotas
from decision_engine.schema.values import ZERO

MOST_TRIED = 20


def quota_results(
    findings: Findings,
    cases: list[Case],
    attempt: Callable[[list[Case]], Findings],
    notes: Notes,
    *,
    are_linked: bool,
) -> list[QuotaResult]:
    """The largest first. Items that ``are_linked``, by parts or orders, are all played again."""
    sums, policy = findings.customers, findings.question.policy
    names = {name for case in cases for name in case.settings.quotas}
    if names and HINDSIGHT in findings.policies:
        notes.assumptions.append(f"Every policy keeps to the quotas, but {HINDSIGHT} does not.")
    if len(names) > MOST_TRIED:
        notes.remark(f"Only the {MOST_TRIED} quotas that were asked for most are given a cost.")
    profits, results = {item.name: item.profits[policy] for item in findings.items}, []
    for place, name in enumerate(sorted(names, key=lambda x: (-sums.quota_asked.get(x, ZERO), x))):
        cost: Decimal | None = None
        if place < MOST_TRIED:
            notes.say(f"Trying {policy} without quota {place + 1} of {len(names)}.")
            own = [case for case in cases if are_linked or name in case.settings.quotas]
            items = attempt([_without(case, name) for case in own]).items if _is_scored(own) else []
            cost = sum((item.profits[policy] - profits[item.name] for item in items), ZERO)
        units = (each.get(name, ZERO) for each in (sums.quota_asked, sums.quota_confirmed))
        results.append(QuotaResult(name, next(units), next(units), cost))
    return results


def _is_scored(cases: list[Case]) -> bool:
    return any(
        case.plant.calendar.day_of(order.time) >= case.first_day
        for case in cases
        for order in case.orders
    )


def _without(case: Case, name: str) -> Case:
    quotas = Quotas({key: each for key, each in case.settings.quotas.items() if key != name})
    settings = case.settings.model_copy(update={"quotas": quotas})
    return case._replace(plant=replaced(case.plant, resources={case.resource: settings}))

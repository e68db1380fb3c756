"""A whole backtest, from the rows of the files to the findings."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from connector.backtest.cases import Case, cases_of
from connector.backtest.costs import settings_for
from connector.backtest.history import history_of, supply_of
from connector.backtest.notes import Notes, some_of
from connector.backtest.policies import check_model, on_trial, policies_for
from connector.backtest.progress import with_progress
from connector.backtest.shortage import derived_supply
from connector.backtest.trying import Outcome, try_case
from connector.backtest.workers import outcomes_of, workers_for
from connector.errors import UsageError
from connector.files.records import OrderLine, Receipt
from connector.report.figures import counted
from connector.report.findings import Findings, Question
from decision_engine.errors import echo
from decision_engine.plant import Plant
from decision_engine.resource import FIRST_COME


class Backtest(NamedTuple):
    findings: Findings
    policies: list[str]  # those asked for; the findings always hold the baseline too


def run_backtest(
    plant: Plant,
    orders: list[OrderLine],
    supply: list[Receipt] | Decimal,
    notes: Notes,
    wanted: str | None = None,
    *,
    in_detail: bool = False,
) -> Backtest:
    """``supply`` is the receipts, or the shortage to make them up from."""
    history = history_of(orders, plant.calendar, notes)
    settings = settings_for(plant, history, notes)
    for name, each in settings.items():
        check_model(name, each)
    if isinstance(supply, Decimal):
        lines = derived_supply(supply, history, settings, plant.calendar, notes)
    else:
        lines = supply_of(supply, history, plant.calendar)
    cases = cases_of(plant, history, settings, lines, notes)
    policies = policies_for([case.settings for case in cases], wanted)
    _note_forecasts(cases, notes)

    first_day = min(case.first_day for case in cases)
    question = Question(on_trial(policies), FIRST_COME, first_day, history.last_day, in_detail)
    played = policies if FIRST_COME in policies else [*policies[:-1], FIRST_COME, policies[-1]]
    sizes = [len(case.orders) for case in cases]
    notes.say(f"Trying {', '.join(played)} on {counted(len(cases), 'item')}.")
    outcomes = outcomes_of(partial(try_case, question, played), cases, workers_for(cases))
    return Backtest(_gathered(question, with_progress(outcomes, sizes), notes), policies)


def _note_forecasts(cases: list[Case], notes: Notes) -> None:
    given = [
        case.resource
        for case in cases
        if any(getattr(each, "size", None) for each in case.settings.classes.values())
    ]
    if given:
        notes.caution(
            f"The settings hold a forecast for {some_of(given)}. If it was fitted to these same "
            "orders, the planner knows something of its future, and the gain is too high."
        )
    if len(given) < len(cases) and all(case.is_stock for case in cases):
        notes.assumptions.append(
            "Where the settings hold no forecast, each plan learns demand from the orders before "
            "it, and never sees a later one."
        )
    notes.assumptions.append(
        "The orders are all the demand there was. A file of invoices lacks the orders that were "
        "turned down at the time."
    )


def _gathered(question: Question, outcomes: Iterable[Outcome], notes: Notes) -> Findings:
    findings, unplanned = Findings(question), 0
    unlisted: Counter[str] = Counter()
    refused: Counter[str] = Counter()  # by the field at fault
    examples: dict[str, str] = {}
    for outcome in outcomes:
        findings.add(outcome.findings)
        unplanned += outcome.unplanned
        unlisted += outcome.unlisted
        for order, reason in outcome.refusals.items():
            key = reason.partition(":")[0]
            refused[key] += 1
            examples.setdefault(key, f"order {echo(order)}: {reason}")
    if not findings.orders:
        raise UsageError(f"no order can be scored: {'; '.join(examples.values())}")
    for key, count in refused.items():
        notes.leave_out(count, "order", f"unusable {key}", f", as in {examples[key]}")
    if unlisted:
        notes.remark(
            f"Judged by price alone, as the settings lack their class ({some_of(unlisted)}): "
            f"{counted(unlisted.total(), 'order')}. A live sidecar needs those classes listed."
        )
    if unplanned:
        notes.remark(
            f"{question.policy} answered {unplanned:,} of {counted(findings.orders, 'order')} "
            "first come, first served, as it had no forecast to plan from yet."
        )
    return findings

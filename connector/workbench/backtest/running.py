"""A whole backtest, from the rows of the files to the findings."""

from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeAlias

from connector.errors import UsageError
from connector.figures import counted
from connector.files.records import OrderLine, Receipt
from connector.workbench.backtest import lots
from connector.workbench.backtest.cases import Case, Reorder, cases_of, needs_supply
from connector.workbench.backtest.decisions import Decisions
from connector.workbench.backtest.groups import Group, groups_of
from connector.workbench.backtest.late_receipts import note_late_receipts
from connector.workbench.backtest.parts import (
    as_demand_for_parts,
    note_even_ways,
    with_parts,
    with_products,
)
from connector.workbench.backtest.policies import (
    BASELINES,
    baseline_of,
    check_model,
    check_stock,
    on_trial,
    policies_for,
    with_baselines,
)
from connector.workbench.backtest.progress import with_progress
from connector.workbench.backtest.protecting import Protect, protected
from connector.workbench.backtest.quota_costs import quota_results
from connector.workbench.backtest.recorded_past import Past
from connector.workbench.backtest.reordering import note_reordering
from connector.workbench.backtest.shortage import derived_supply
from connector.workbench.backtest.trying import Outcome, try_case, try_groups
from connector.workbench.backtest.workers import outcomes_of, workers_for
from connector.workbench.history.costs import as_tried, settings_for
from connector.workbench.history.notes import Notes, some_of
from connector.workbench.history.orders import History, history_of, supply_of
from connector.workbench.report.findings import AS_DECIDED, Findings, Question
from connector.workbench.report.protection import Protection
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO

# The receipts, the shortage to make them up from, or the rule by which they are bought.
Supply: TypeAlias = list[Receipt] | Decimal | Reorder

NO_SUPPLY = (
    "give either --supply FILE, or --shortage 25% or --reorder 35 --lead-days 14 to have the "
    "supply made up"
)


class Backtest(NamedTuple):
    findings: Findings
    policies: list[str]  # those asked for; the findings always hold the baselines too
    protection: Protection | None = None


def run_backtest(
    plant: Plant,
    orders: list[OrderLine],
    supply: Supply | None,
    notes: Notes,
    wanted: str | None = None,
    *,
    in_detail: bool = False,
    protect: Protect | None = None,
    decisions: Decisions | None = None,
    whole_orders: bool = False,
    late_share: float = 0.0,
    pasts: Mapping[str, Past] | None = None,
) -> Backtest:
    history = with_parts(plant, history_of(orders, plant.calendar, notes))
    reorder = supply if isinstance(supply, Reorder) else None
    settings = as_tried(settings_for(plant, history, notes), notes, is_reordered=bool(reorder))
    for name, each in settings.items():
        check_model(name, each)
    in_lots = lots.supply_marks(settings, history, notes, whole_orders=whole_orders)
    lines = with_products(plant, history, _lines_of(supply, history, settings, plant, notes))
    lines |= in_lots
    cases = cases_of(plant, history, settings, lines, notes, reorder)
    if late_share:
        if not any(case.is_stock for case in cases):
            raise UsageError("--late-receipts: delays receipts of stock, and no item here is stock")
        note_late_receipts(late_share, notes)
        cases = [case._replace(late_share=late_share * case.is_stock) for case in cases]
    if pasts:
        cases = [case._replace(past=pasts.get(case.resource, Past(promised={}))) for case in cases]
    grouped = partial(groups_of, plant, orders=orders, whole_orders=whole_orders)
    # Capacity that products use follows their policy, so it does not narrow the choice.
    work = {name for name in plant.structure.users if name in settings} - _stocked(settings)
    tried = {case.resource: case.settings for case in cases if case.resource not in work}
    no_hindsight = _why_no_hindsight(bool(reorder), grouped(cases)[0], whole_orders, notes)
    policies = policies_for(tried.values(), wanted, no_hindsight=no_hindsight)
    _note_forecasts(cases, notes)

    first_day = min(case.first_day for case in cases)
    played = with_baselines(policies, tried.values())
    question = Question(
        on_trial(played),
        baseline_of(tried.values()),
        first_day,
        history.last_day,
        in_detail,
        isinstance(supply, Decimal),
        bool(in_lots),
        whole_orders,
        has_late_receipts=bool(late_share),
        can_protect=on_trial(played) not in BASELINES and _stocked(tried) == tried.keys(),
    )

    def attempt(some: list[Case]) -> Findings:
        """Whatever there is to say about the orders, the run that is shown says."""
        alone, unsaid = with_baselines([question.policy], tried.values()), Notes(lambda _: None)
        return _tried(question._replace(in_detail=False), alone, *grouped(some), unsaid)

    protection = None
    if protect:
        if products := plant.products.keys() & tried.keys():
            raise UsageError(
                f"--protect: keeps fill rates of stock only, and not of products such as "
                f"{some_of(products)}; leave them out of the orders"
            )
        check_stock("--protect: keeps fill rates", tried, "leave it out of the orders")
        _check_protectable(question, cases)
        notes.say(f"Trying {question.policy} unprotected first, and then with minimums.")
        cases, protection = protected(plant, cases, protect, attempt)
    notes.say(f"Trying {', '.join(played)} on {counted(len(cases), 'item')}.")
    # The cost of lots needs their releases, which the promises alone do not give.
    if not in_lots and all(case.past and case.past.promised is not None for case in cases):
        played, policies = [*played, AS_DECIDED], [*policies, AS_DECIDED]
    if decisions:
        decisions.begin(played, with_lots=question.has_lots)
    findings = _tried(question, played, *grouped(cases), notes, decisions)
    are_linked = bool(plant.products) or whole_orders
    findings.customers.quotas = quota_results(
        findings, cases, attempt, notes, are_linked=are_linked
    )
    return Backtest(findings, policies, protection)


def _stocked(settings: dict[str, ResourceSettings]) -> set[str]:
    return {name for name, each in settings.items() if each.model == "stock"}


def _why_no_hindsight(is_reordered: bool, groups: list[Group], whole: bool, notes: Notes) -> str:
    if whole and not any(order.number for g in groups for c in g.cases for order in c.orders):
        raise UsageError(
            "--whole-orders: no two lines share an order number; name that column with "
            "--columns order=NAME"
        )
    if whole:
        notes.assumptions.append(
            "An order's lines of one day are confirmed in full and on one date, or not at all."
        )
    if is_reordered:
        return "needs one fixed supply, but under --reorder each policy has its own"
    return "is not known for products or whole orders" if groups else ""


def _lines_of(
    supply: Supply | None,
    history: History,
    settings: dict[str, ResourceSettings],
    plant: Plant,
    notes: Notes,
) -> dict[str, Lines]:
    calendar = plant.calendar
    settings = {name: each for name, each in settings.items() if needs_supply(each)}
    if not settings:
        if supply is not None and not isinstance(supply, list):
            raise UsageError("lots need no supply; leave out --shortage and --reorder")
        return {}
    if supply is None:
        raise UsageError(NO_SUPPLY)
    if isinstance(supply, Decimal):
        check_stock("--shortage: makes up receipts", settings, "give --supply")
        return derived_supply(
            supply, as_demand_for_parts(plant, history, notes), settings, calendar, notes
        )
    if isinstance(supply, Reorder):
        check_stock("--reorder: makes up receipts", settings, "give --supply")
        note_reordering(supply, history.first_day, history.first_day_after_learning, notes)
        note_even_ways(plant, history.orders, notes)
        return dict.fromkeys(settings, ((history.first_day_after_learning, ZERO),))
    return supply_of(supply, history, calendar)


def _check_protectable(question: Question, cases: list[Case]) -> None:
    if question.policy in BASELINES:
        raise UsageError(
            f"--protect: {question.policy} is a first-come rule, so nobody needs protecting; name "
            "another policy, as in --policies dp"
        )
    if not any(order.customer for case in cases for order in case.orders):
        raise UsageError(
            "--protect: the orders name no customers; add a customer column, or name it with "
            "--columns customer=NAME"
        )


def _tried(
    question: Question,
    policies: list[str],
    groups: list[Group],
    cases: list[Case],
    notes: Notes,
    decisions: Decisions | None = None,
) -> Findings:
    attempt = partial(try_case, question, policies, with_decisions=bool(decisions))
    outcomes = chain(
        try_groups(question, policies, groups, with_decisions=bool(decisions)),
        outcomes_of(attempt, cases, workers_for(cases)),
    )
    sizes = [len(case.orders) for case in chain(*(group.cases for group in groups), cases)]
    return _gathered(question, with_progress(outcomes, sizes), notes, decisions)


def _note_forecasts(cases: list[Case], notes: Notes) -> None:
    given = {
        case.resource
        for case in cases
        for each in case.settings.classes.values()
        if getattr(each, "size", None) or getattr(each, "demand", None)
    }
    if given:
        notes.caution(
            f"The settings hold a forecast for {some_of(given)}. If it was fitted to these same "
            "orders, the planner knows something of its future, and the gain is too high."
        )
    if any(case.learns and case.resource not in given for case in cases):
        notes.assumptions.append(
            "Where the settings hold no forecast, each plan learns demand from the orders before "
            "it, and never sees a later one."
        )
    notes.assumptions.append(
        "The orders are all the demand there was. A file of invoices lacks the orders that were "
        "turned down at the time."
    )


def _gathered(
    question: Question, outcomes: Iterable[Outcome], notes: Notes, decisions: Decisions | None
) -> Findings:
    findings, unplanned = Findings(question), 0
    unlisted: Counter[str] = Counter()
    refused: Counter[str] = Counter()  # by the field at fault
    examples: dict[str, str] = {}
    for outcome in outcomes:
        findings.add(outcome.findings)
        if decisions:
            decisions.add(outcome.decisions)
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
            f"{question.plain_rule}, as it had no forecast to plan from yet."
        )
    return findings

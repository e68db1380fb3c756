"""Key accounts: what each cycle left idle, and what a surer target costs."""

from connector.workbench.charts import Chart, Point, Series, compared
from decision_engine import ledger
from decision_engine.ledger.state import Position, ResourceState
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.accounts.thresholds import RewardThresholds
from decision_engine.schema.settings import Planning
from planners.accounts.dp import solve
from planners.problem import Problem
from planners.run import Run


def charts(run: Run[AccountsSettings], baseline: Run[AccountsSettings]) -> list[Chart]:
    idle, target = compared(run, baseline, _idle, "dots"), run.settings.target_utilisation
    most = [(day, 1 - target) for day, _ in idle[-1].points if target]
    idle.append(Series("Target: at most", most, "reference"))
    note = "One dot for each cycle, on its first day."
    return [Chart("Capacity left idle", idle, note, is_share=True), *_trade(run)]


def _idle(run: Run[AccountsSettings]) -> list[Point]:
    booked = dict(ledger.merged(line for order in run.orders for line in order.promise.lines))
    return [
        (day, 1 - float(booked.get(day, 0) / capacity))
        for day, capacity in run.supply
        if capacity > 0 and (run.first_day < day <= run.last_day or day in booked)
    ]


def _trade(run: Run[AccountsSettings]) -> list[Chart]:
    """The first cycle's curve, which a run does not keep, and so is solved again."""
    first = ledger.surviving(run.supply, run.first_day)[:1]
    state = ResourceState("", Position(today=run.first_day, uncommitted=first))
    planning = Planning.model_validate({})
    solution = solve(Problem(run.settings, state, run.calendar, planning, lambda *_: ()))
    if not solution or not isinstance(solution.parameters, RewardThresholds):
        return []
    search = solution.parameters.cycles[0].search
    most = search.curve[0].expected_profit
    points = {
        each: (100 * each.target_chance, most - each.expected_profit) for each in search.curve
    }
    series = [
        Series("Best for that chance", sorted(points.values())),
        Series("Chosen", [points[search.chosen]], "warning", "dots"),
    ]
    note = f"With no target, a cycle is expected to earn {most:,.2f}."
    chart = Chart("Profit given up in a cycle", series, note, "Chance of the target, in percent")
    return [chart] if len(points) > 1 else []

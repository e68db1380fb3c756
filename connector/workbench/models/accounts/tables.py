"""An accounts plan: its cycles, the trade between profit and the target, and who would be taken."""

from connector.workbench.models.entry import TextTable
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.accounts.thresholds import CyclePlan, RewardThresholds
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.plans import Plan


def tables(plan: Plan, settings: AccountsSettings, _calendar: Calendar) -> list[TextTable]:
    if not isinstance(plan.parameters, RewardThresholds):
        return []
    cycles = plan.parameters.cycles
    return [_cycles(cycles), _curve(cycles[0], settings), _thresholds(cycles[0], settings)]


def _cycles(cycles: list[CyclePlan]) -> TextTable:
    rows = [
        (
            f"{each.starts[0]}" + (f" and {len(each.starts) - 1} alike" if each.starts[1:] else ""),
            f"{each.capacity:,g}",
            f"{each.free:,g}",
            str(len(each.accounts)),
            f"{sum(each.mean_sizes):,.1f}",
        )
        for each in cycles
    ]
    columns = ("Starts", "Capacity", "Free", "Yet to order", "They will ask")
    return TextTable("Cycles", columns, rows)


def _curve(cycle: CyclePlan, settings: AccountsSettings) -> TextTable:
    search = cycle.search
    title = f"Profit against the chance of {settings.target_utilisation:.1%} utilisation"
    if search.chosen.target_chance < settings.target_chance - 1e-9:
        title += f" (a chance of {settings.target_chance:.1%} is out of reach; this is the best)"
    rows = [
        (
            f"{point.multiplier:,g}",
            f"{point.expected_profit:,.4f}",
            f"{point.target_chance:.2%}",
            "chosen" if point == search.chosen else "",
        )
        for point in search.curve
    ]
    return TextTable(title, ("Multiplier", "Expected profit", "Chance", ""), rows)


def _thresholds(cycle: CyclePlan, settings: AccountsSettings) -> TextTable:
    step, rows = float(settings.step), []
    for name, mean in zip(cycle.accounts, cycle.mean_sizes, strict=True):
        size, least = max(round(mean / step), 1) * step, "does not fit"
        if size <= cycle.free:
            reward = cycle.threshold({name}, cycle.free, size, step).reward
            least = f"{max(reward / size + float(settings.unit_cost), 0):,.4f}"
        rows.append((name, f"{size:,g}", least))
    title = "If the next order is of an account's usual size"
    return TextTable(title, ("Account", "Size", "Lowest unit price"), rows)

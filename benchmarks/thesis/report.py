"""The studies' results as tables, in percent, with the thesis's figures beside them."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as Grid

from benchmarks.thesis.beyond import Result, Trial
from benchmarks.thesis.study import Played, estimate, gap_of, largest_shortfall
from benchmarks.thesis.tables import Table


def _grid(title: str, *columns: str) -> Grid:
    return Grid(*columns, title=title, title_justify="left", box=box.MARKDOWN)


def print_study(console: Console, tables: Sequence[Table], results: Sequence[Played]) -> None:
    for table in tables:
        grid = _grid(table.title, "Policy", "Gap", "Thesis", "Backlog", "Thesis", "Lost", "Thesis")
        grid.add_column("Runs", justify="right")
        for row in table.rows:
            found = estimate(results, row.name, table.yardstick)
            gap, backlog, lost = [f"{each:.2f}" for each in row.printed or ()] or [""] * 3
            if row.printed and abs(found.gap - row.printed[0]) > 1:
                gap += " *"
            figures = f"{found.backlog:.2f}", backlog, f"{found.lost:.2f}", lost, str(found.runs)
            grid.add_row(row.name, f"{found.gap:.2f} ± {found.margin:.2f}", gap, *figures)
        console.print(grid)
    console.print("± is the 95% confidence interval; * marks a gap more than a point off.")
    if "sdp" in results[0].expected:
        shortfall = largest_shortfall(results)
        console.print(f"Exact expected profit: dp is at most {shortfall:.4f}% below sdp.")


def print_beyond(console: Console, trials: Sequence[Trial], results: Sequence[Result]) -> None:
    columns = "Orders", "Policy", "Gap", "Behind the first", "Spot's fill rate", "Planned cost"
    grid = _grid("Past the thesis, in the engine itself: gap to hindsight", *columns, "Runs")
    for trial, result in zip(trials, results, strict=True):
        first = next(iter(result.profits.values()))
        for name, profits in result.profits.items():
            gap, behind = (
                "{:.2f} ± {:.2f}".format(*gap_of(profits[None], other[None]))
                for other in (result.hindsight, first)
            )
            cost = result.planned_costs.get(name)
            grid.add_row(
                trial.name if profits is first else "",
                name,
                gap,
                "" if profits is first else behind,
                f"{100 * result.fill_rates[name]:.1f}",
                "" if cost is None else f"{100 * cost:.2f}",
                str(len(profits)),
            )
    console.print(grid)

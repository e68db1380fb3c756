"""The lots that a rule released, and the set-ups that they took."""

from datetime import date

from connector.workbench.charts import Chart, Point, compared
from decision_engine.models.lots.settings import LotsSettings
from planners.run import Run


def charts(run: Run[LotsSettings], baseline: Run[LotsSettings]) -> list[Chart]:
    sizes = compared(run, baseline, _lots, "dots")
    setups = [
        each._replace(points=[(day, n) for n, (day, _) in enumerate(each.points, 1)], style="steps")
        for each in sizes
    ]
    return [
        Chart("Size of each lot, in units", sizes, "Small lots spend a set-up on little."),
        Chart("Set-ups so far", setups),
    ]


def _lots(run: Run[LotsSettings]) -> list[Point]:
    lots = (each for each in run.notices if each["type"] == "lot.released")
    return [(date.fromisoformat(lot["date"]).toordinal(), float(lot["quantity"])) for lot in lots]

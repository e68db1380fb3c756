"""What the workbench has for each model: a demo, a plan's tables and a run's pictures."""

from typing import Any

from connector.workbench.charts import Chart
from connector.workbench.models import accounts, capacity, lots, priced, stock
from connector.workbench.models.entry import Model
from planners.run import Run

MODELS: dict[str, Model[Any]] = {
    "stock": stock.MODEL,
    "capacity": capacity.MODEL,
    "accounts": accounts.MODEL,
    "lots": lots.MODEL,
    "priced": priced.MODEL,
}


def pictures_of(run: Run[Any], baseline: Run[Any]) -> list[Chart]:
    """A series with no points is left out, and so is a chart with none."""
    return [
        chart._replace(series=drawn)
        for chart in MODELS[run.settings.model].pictures(run, baseline)
        if (drawn := [series for series in chart.series if series.points])
    ]

"""What the workbench has for each model: a demo, a plan's tables and a run's charts."""

from typing import Any

from connector.workbench.charts import Chart
from connector.workbench.models import accounts, capacity, lots, network, priced, stock
from connector.workbench.models.entry import Example, Model
from planners.run import Run

MODELS: dict[str, Model[Any]] = {
    "stock": stock.MODEL,
    "capacity": capacity.MODEL,
    "accounts": accounts.MODEL,
    "lots": lots.MODEL,
    "priced": priced.MODEL,
}
EXAMPLES: dict[str, Example] = {name: each.example for name, each in MODELS.items()}
EXAMPLES["network"] = network.EXAMPLE


def charts_of(run: Run[Any], baseline: Run[Any]) -> list[Chart]:
    """A series with no points is left out, and so is a chart with none."""
    model = MODELS.get(run.settings.model)  # a product shows in its parts' charts
    return [
        chart._replace(series=drawn)
        for chart in (model.charts(run, baseline) if model else ())
        if (drawn := [series for series in chart.series if series.points])
    ]

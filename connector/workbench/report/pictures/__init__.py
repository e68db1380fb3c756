"""A model's own charts of one resource, if it has any.

``pictures(run, baseline)`` takes the resource's runs under the
policy on trial and under the baseline, and returns a list of ``Chart``. Either run may have no
orders. A series with no points is left out, and so is a chart with none.
"""

from importlib.util import find_spec
from pkgutil import resolve_name
from typing import Any

from connector.workbench.report.charts import Chart
from planners.run import Run


def pictures_of(run: Run[Any], baseline: Run[Any]) -> list[Chart]:
    module = f"{__name__}.{run.settings.model}"
    charts: list[Chart] = (
        resolve_name(f"{module}:pictures")(run, baseline) if find_spec(module) else []
    )
    return [
        chart._replace(series=drawn)
        for chart in charts
        if (drawn := [series for series in chart.series if series.points])
    ]

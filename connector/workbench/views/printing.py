"""Any model's plan on a terminal, or as JSON."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from connector.terminal import printable
from connector.wire import codec
from connector.workbench.models import MODELS
from connector.workbench.models.entry import TextTable
from connector.workbench.views.planning import Planned
from connector.workbench.views.products import product_tables
from connector.workbench.views.quotas import quota_table
from decision_engine.catalogue import Plant
from decision_engine.models.product.plan import ProductPlan
from decision_engine.replanning import read_plan
from decision_engine.schema.events import PlanPublished

_PIPE_WIDTH = 1000  # a file has no edge at which to fold figures


def as_document(planned: Sequence[Planned]) -> bytes:
    plans = {each.resource: each.plan.as_message() for each in planned if each.plan}
    missing = {each.resource: list(each.missing) for each in planned if each.missing}
    errors = {each.resource: each.error for each in planned if each.error}
    return codec.encode({"plans": plans, "missing": missing, "errors": errors})


def print_parts(*parts: str | TextTable) -> None:
    console = _console()
    for part in parts:
        if isinstance(part, str):
            console.print(_plain(part), soft_wrap=True)
        else:
            console.print("", _plain(part.title), _drawn(part), sep="\n")


def _console() -> Console:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def print_plans(plant: Plant, planned: Sequence[Planned]) -> None:
    console = _console()
    for resource, plan, missing, error in planned:
        settings = plant.settings_of(resource)
        when = f"from {plan.basis.start}" if plan else "no plan"
        heading = f"{resource}: model {settings.model}, policy {settings.policy}, {when}"
        console.print(_plain(heading), style="bold")
        for line in filter(None, (*missing, error)):
            console.print(_plain(line))
        for table in tables_of(plant, plan) if plan else ():
            console.print()
            console.print(_plain(table.title))
            console.print(_drawn(table))
        console.print()


def tables_of(plant: Plant, event: PlanPublished) -> list[TextTable]:
    """The summary's figures, then the model's own tables."""
    rows = [(key, _cell(value)) for key, value in event.summary.items() if _is_flat(value)]
    tables = [TextTable("Summary", ("Figure", "Value"), rows)]
    tables.append(quota_table(event.summary.get("quotas", {})))
    plan, settings = read_plan(plant, event), plant.settings_of(event.resource)
    if isinstance(plan.parameters, ProductPlan):
        tables += product_tables(plan.parameters)
    elif event.model in MODELS:
        tables += MODELS[event.model].tables(plan, settings, plant.calendar)
    return [table for table in tables if table.rows]


def _is_flat(value: object) -> bool:
    """A table within a summary is for the model's own view to show."""
    items = value if isinstance(value, list) else [value]
    return not any(isinstance(item, dict | list) for item in items)


def _cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.6f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)


def _plain(text: str) -> Text:
    """Names are the user's: neither markup nor a terminal's control codes."""
    return Text(printable(text))


def _drawn(table: TextTable) -> Table:
    drawn = Table()
    for index, column in enumerate(table.columns):
        drawn.add_column(_plain(column), justify="right" if index else "left", overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(_plain, row))
    return drawn

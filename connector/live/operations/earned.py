"""A statement of earnings for the terminal."""

from collections.abc import Iterator

from connector.figures import counted, money, percent
from connector.live.earnings.statement import CAUTIONS, Line, Statement
from connector.live.operations.display import table
from connector.terminal import printable
from decision_engine.schema.calendar import iso

_MOST_ROWS = 15
_MOST_NAMES = 5
_COLUMNS = {
    "orders": "Orders",
    "margin": "Margin",
    "first_come_margin": "First come",
    "gain": "Gain",
    "fill_rate": "Fill rate",
    "first_come_fill_rate": "Under first come",
    "promises_kept": "Promises kept",
}


def statement_lines(statement: Statement) -> Iterator[str]:
    total = statement.total
    if not (statement.items and statement.first and statement.last):
        yield "No order came in that span."
        return
    yield f"{counted(total.orders, 'order')} from {iso(statement.first)} to {iso(statement.last)}"
    yield from statement.sentences()
    for heading, lines in (("Item", statement.items), ("Customer", statement.customers)):
        yield ""
        yield from table({"name": heading, **_COLUMNS}, [*map(_row, lines[:_MOST_ROWS])])
        if len(lines) > _MOST_ROWS:
            yield f"And {len(lines) - _MOST_ROWS:,} more, which --json lists."
    if unsure := statement.unsure():
        yield "\nThe comparison is unsure for some items."
    for caution, names in unsure.items():
        more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
        yield f"  {CAUTIONS[caution]}: {printable(', '.join(names[:_MOST_NAMES]))}{more}."


def _row(line: Line) -> dict[str, object]:
    return {
        "name": line.name or "(none named)",
        "orders": f"{line.orders:,}",
        "margin": money(line.margin),
        "first_come_margin": money(line.first_come_margin),
        "gain": money(line.gain, "+"),
        "fill_rate": percent(line.fill_rate),
        "first_come_fill_rate": percent(line.first_come_fill_rate),
        "promises_kept": percent(line.promises_kept),
    }

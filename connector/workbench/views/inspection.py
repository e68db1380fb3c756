"""What was understood of an order file, on a terminal or as JSON."""

import json
import re
from collections import Counter
from decimal import Decimal
from typing import Any

from connector.figures import NOTHING, counted, money, percent, quantity
from connector.files.records import OrderReading
from connector.workbench.history.prospects import (
    FEWEST_DAYS,
    FEWEST_LINES,
    LEAST_SPREAD,
    SHORTAGE,
    Prospect,
    prospects_of,
)
from connector.workbench.models.entry import TextTable
from connector.workbench.views.printing import print_parts

_MOST_SHOWN = 20
_LONGEST_DESCRIPTION = 30
_COLUMNS_READ = re.compile(r"read \w+ from ")  # the table says it
_WHY_NOT = {
    "one price": f"a spread under {LEAST_SPREAD:.0%}",
    "little history": f"under {FEWEST_LINES} lines or {FEWEST_DAYS} days",
    "no prices": "no prices of their own",
}


def as_document(reading: OrderReading) -> bytes:
    columns: dict[str, list[str]] = {}
    for field, header in reading.columns:
        columns.setdefault(field, []).append(header)
    document = {
        "totals": reading.totals.as_json(),
        "columns": columns,
        "unused_columns": reading.unused_columns,
        "notes": reading.notes,
        "warnings": reading.cautions,
        "items": {each.resource: _item(each, reading) for each in prospects_of(reading.rows)},
    }
    return json.dumps(document, indent=2).encode()


def print_inspection(reading: OrderReading) -> None:
    prospects = prospects_of(reading.rows)
    columns = [(header, field) for field, header in reading.columns]
    print_parts(
        *reading.totals.sentences(),
        *(f"Warning: {caution}." for caution in reading.cautions),
        TextTable("Columns", ("Header", "Read as"), columns),
        *(f"Note: {note}." for note in reading.notes if not _COLUMNS_READ.match(note)),
        _items(prospects, reading),
        *_verdicts(prospects),
    )


def _item(prospect: Prospect, reading: OrderReading) -> dict[str, Any]:
    figures = {
        key: round(float(value), 6) if isinstance(value, Decimal) else value
        for key, value in prospect._asdict().items()
        if key != "resource"
    }
    description = reading.descriptions.get(prospect.resource)
    return {"description": description, **figures, "verdict": prospect.verdict}


def _items(prospects: list[Prospect], reading: OrderReading) -> TextTable:
    def label(name: str) -> str:
        return f"{name} {reading.descriptions.get(name, '')[:_LONGEST_DESCRIPTION]}".rstrip()

    rows = [
        (
            label(each.resource),
            f"{each.lines:,}",
            quantity(each.units),
            money(each.revenue) if each.revenue else NOTHING,
            percent(each.spread),
            each.verdict,
        )
        for each in prospects[:_MOST_SHOWN]
    ]
    rest = f": {_MOST_SHOWN} of {len(prospects):,}; --json lists all" * (len(prospects) > len(rows))
    headings = ("Item", "Lines", "Units", "Revenue", "Spread", "Rationing")
    return TextTable(f"Items{rest}", headings, rows)


def _verdicts(prospects: list[Prospect]) -> list[str]:
    counts: Counter[str] = Counter(each.verdict for each in prospects)
    revenue = sum(each.revenue for each in prospects)
    theirs = sum(each.revenue for each in prospects if each.verdict == "promising")
    part = f", with {percent(float(theirs / revenue))} of the revenue" if theirs else ""
    others = [f"{counts[key]:,} with {why}" for key, why in _WHY_NOT.items() if counts[key]]
    return [
        f"Rationing can pay for {counts['promising']:,} of {counted(len(prospects), 'item')}{part}"
        + (f"; not for {', nor '.join(others)}." if others else "."),
        f"The spread is how far the best-paid {1 - SHORTAGE:.0%} of an item's units lie above its "
        "mean price. It pays only when supply is short: atp backtest shows how much.",
    ]

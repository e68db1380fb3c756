"""``atp suppliers`` and ``atp expedite`` as tables for people."""

from collections.abc import Iterator, Sequence

from connector.figures import money, percent
from connector.live.application.purchasing import Row
from connector.live.operations.display import table

_RECORD = {
    "receipts": "Receipts",
    "on_time": "On time",
    "mean_days_late": "Days late, if late",
    "short": "Short",
    "days_for_95": "95% in within (days)",
}
_RECEIPT = {
    "resource": "Resource",
    "receipt": "Receipt",
    "supplier": "Supplier",
    "quantity": "Quantity",
    "date": "Due",
    "new_date": "To",
    "days": "Days",
}
_GAINS = {"gain": "Gain", "promises_saved": "Promises saved"}
_HINTS = {
    "expedite": ("Worth bringing forward", _RECEIPT | _GAINS),
    "buy": (
        "Worth buying more of",
        {"resource": "Resource", "quantity": "Quantity", "new_date": "For"} | _GAINS,
    ),
    "postpone": ("Could come later at no loss", _RECEIPT | {"gain": "Holding saved"}),
}


def supplier_lines(rows: Sequence[Row]) -> Iterator[str]:
    shown = [row | {key: percent(row[key]) for key in ("on_time", "short")} for row in rows]
    if not rows:
        yield "No receipt has come due yet."
        return
    if suppliers := [row for row in shown if row["resource"] is None]:
        yield from table({"supplier": "Supplier", "items": "Items"} | _RECORD, suppliers)
        yield ""
    items = shown[len(suppliers) :]
    yield from table({"resource": "Resource", "supplier": "Supplier"} | _RECORD, items)


def hint_lines(rows: Sequence[Row]) -> Iterator[str]:
    if not rows:
        yield "No purchase is worth changing."
    for action in dict.fromkeys(row["action"] for row in rows):
        heading, columns = _HINTS[action]
        yield heading if action == rows[0]["action"] else f"\n{heading}"
        own = [row | {"gain": money(row["gain"])} for row in rows if row["action"] == action]
        yield from table(columns, own)

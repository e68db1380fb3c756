"""Status and order histories for people. What users wrote is shown as text, never as markup."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from connector.terminal import printable

_STATUS_COLUMNS = {
    "resource": "Resource",
    "policy": "Policy",
    "free_today": "Free today",
    "free": "Free in all",
    "open_orders": "Open orders",
    "promised": "Promised",
    "at_risk": "At risk",
    "plan": "Plan",
    "plan_age_days": "Plan age (days)",
    "plan_due": "Plan due",
}
_ENVELOPE = ("id", "type", "time", "resource", "order", "in_reply_to", "supply")


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{_text(key)} {_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_text, value)) or "none"
    text = "-" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
    return printable(text)


def status_lines(statuses: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    rows = [list(_STATUS_COLUMNS.values())]
    rows += [[_text(status[key]) for key in _STATUS_COLUMNS] for status in statuses]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def history_lines(history: Mapping[str, Any]) -> Iterator[str]:
    yield f"Order {_text(history['order'])} on {_text(history['resource'])}"
    yield f"  Open: {_text(history['open'])}"
    yield f"  {_text({key: history[key] for key in ('shipped', 'cancelled', 'short')})}"
    if decision := history["decision"]:
        yield f"  {_text(decision['reason'])}"
        basis = {"policy": decision["policy"], "plan": decision["plan"], **decision["explain"]}
        yield f"  {_text(basis)}"
    for exchange in history["events"]:
        event = exchange["event"]
        yield ""
        yield f"{_text(event['time'])}  {event['type']} ({_text(event['id'])})  {_details(event)}"
        for answer in exchange["answers"]:
            yield f"  -> {answer['type']}  {_details(answer, 'lines', 'explain', 'reason')}"
            if "reason" in answer:
                yield f"     {_text(answer['reason'])}"


def _details(message: Mapping[str, Any], *left_out: str) -> str:
    return _text({key: message[key] for key in message if key not in (*_ENVELOPE, *left_out)})

"""Status and order histories for people. What users wrote is shown as text, never as markup."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from connector.figures import counted, money, quantity
from connector.terminal import printable
from decision_engine.lifecycle.orders.reasons import CAUSES

_STATUS_COLUMNS = {
    "resource": "Resource",
    "policy": "Policy",
    "free_today": "Free today",
    "free": "Free in all",
    "open_orders": "Open orders",
    "promised": "Promised",
    "overdue": "Of it overdue",
    "at_risk": "At risk",
    "plan": "Plan",
    "plan_age_days": "Plan age (days)",
    "plan_due": "Plan due",
}
_ADVICE_COLUMNS = {
    "resource": "Resource",
    "orders": "Orders",
    "different": "Different",
    "units_fewer": "Units fewer",
    "margin_fewer": "Their margin",
    "units_more": "Units more",
    "margin_more": "Their margin",
}
_FIGURES = {"available": "available in time"}  # a reason may count later supply too
_ENVELOPE = ("id", "type", "time", "resource", "order", "in_reply_to", "supply")


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{_text(key)} {_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_text, value)) or "none"
    text = "-" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
    return printable(text)


def status_lines(statuses: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    yield from table(_STATUS_COLUMNS, statuses)
    if doubted := [each for each in statuses if each["in_doubt"]]:
        yield "Supply is in doubt, so nothing is confirmed until a sound supply update comes:"
        yield from (f"  {_text(x['resource'])}: {_text(x['doubt']['reason'])}" for x in doubted)
    if kept := [each["resource"] for each in statuses if each["safety_stock"]]:
        yield f"What is free leaves out the safety stock of {counted(len(kept), 'resource')}."
    if waiting := [each["resource"] for each in statuses if each["awaits_supply"]]:
        yield f"Waiting for fresh supply since the store was accepted: {_text(waiting)}"


def advice_lines(statuses: Sequence[Mapping[str, Any]], total: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"In advise mode, the policy would have answered {total['different']:,} of "
        f"{counted(total['orders'], 'order')} differently."
    )
    if not total["different"]:
        return
    books = [(each["resource"], each["advice"]) for each in statuses if each["advice"]]
    rows = [
        {"resource": name} | {key: _figure(key, book.get(key, 0)) for key in total}
        for name, book in (*books, ("Total", total))
    ]
    yield from table(_ADVICE_COLUMNS, rows)
    yield "What the units kept would have earned later shows in atp backtest of an atp record."


def _figure(key: str, amount: float) -> str:
    return money(amount) if key.startswith("margin") else quantity(Decimal(str(amount)))


def table(columns: Mapping[str, str], records: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    rows = [list(columns.values())]
    rows += [[_text(record[key]) for key in columns] for record in records]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def history_lines(history: Mapping[str, Any]) -> Iterator[str]:
    yield f"Order {_text(history['order'])} on {_text(history['resource'])}"
    if history["customer"]:
        yield f"  Customer: {_text(history['customer'])}"
    yield f"  Open: {_text(history['open'])}"
    yield f"  {_text({key: history[key] for key in ('shipped', 'cancelled', 'short')})}"
    for key in ("waiting", "held"):
        if history[key]:
            yield f"  {key.capitalize()}: {_text(history[key])}"
    if decision := history["decision"]:
        if history["now"]:
            yield f"  Now: {history['now']}"
        yield f"  {'Its answer was: ' if history['now'] else ''}{_text(decision['reason'])}"
        yield f"  Cause: {CAUSES[decision['code']]} ({decision['code']})"
        basis = {"policy": decision["policy"], "plan": decision["plan"], **decision["explain"]}
        yield f"  {_text({_FIGURES.get(key, key): each for key, each in basis.items()})}"
        for take in decision["takes"]:
            part, way, lines = (_text(take[key]) for key in ("resource", "way", "lines"))
            yield f"  Takes {part} ({way}): {lines}"
        if decision["advice"]:
            yield f"  Advice: {_text(decision['advice'])}"
    for exchange in history["events"]:
        event = exchange["event"]
        yield ""
        yield f"{_text(event['time'])}  {event['type']} ({_text(event['id'])})  {_details(event)}"
        for answer in exchange["answers"]:
            details = _details(answer, "lines", "explain", "reason", "advice", "customer", "takes")
            yield f"  -> {answer['type']}  {details}"
            if "reason" in answer:
                yield f"     {_text(answer['reason'])}"
            if "advice" in answer:
                yield f"     Advice: {_text(answer['advice'])}"


def _details(message: Mapping[str, Any], *left_out: str) -> str:
    return _text({key: message[key] for key in message if key not in (*_ENVELOPE, *left_out)})

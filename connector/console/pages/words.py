"""Dates, decisions and their figures in plain words."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from connector.figures import counted, money, percent, quantity
from connector.live.application.standing import standing_of
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.orders.reasons import CAUSES
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day

OUTCOMES = {
    "accepted": "Confirmed",
    "late": "Late",
    "partial": "In part",
    "rejected": "Turned down",
}
PLAN_DUE = {
    "no plan yet": "It has no plan yet",
    "forecast changed": "Demand has changed since its plan",
    "supply changed": "Supply has changed since its plan",
    "frozen interval ended": "Its next plan is overdue",
    "settings changed": "Its plan was made under other settings",
    "model changed": "The settings give it another model than its ledger has",
}

_STANDINGS = {outcome: (word, outcome) for outcome, word in OUTCOMES.items()} | {
    "at_risk": ("At risk", "rejected"),
    "held": ("Held", "late"),
    "hold_ended": ("Hold ended", "over"),
    "cancelled": ("Cancelled", "over"),
    "waiting": ("Waiting", "late"),
    "shipped": ("Shipped", "over"),
}
_ONLY = re.compile(r"only ([\d.]+) are available")
_MOST_DELIVERIES = 6
_FALLBACKS = {
    "no_plan": "There was no plan, so the answer was first come, first served.",
    "plan_expired": "The plan had run out, so the answer was first come, first served.",
}


def day(when: Day | str, today: Day = 0) -> str:
    """With its year, unless that is today's."""
    found = date.fromisoformat(when) if isinstance(when, str) else date.fromordinal(when)
    is_this_year = today and found.year == date.fromordinal(today).year
    return f"{found.day} {found:%b}{'' if is_this_year else f' {found.year}'}".replace(" ", "\xa0")


def moment(when: datetime, today: Day) -> str:
    return (
        f"{when:%H:%M}"
        if when.toordinal() == today
        else f"{day(when.toordinal(), today)}, {when:%H:%M}"
    )


def age(seconds: float) -> str:
    for size, unit in ((86_400, "day"), (3600, "hour")):
        if seconds >= 2 * size:
            return counted(int(seconds // size), unit)
    return counted(max(int(seconds // 60), 0), "minute")


def units(amount: float | Decimal | None) -> str:
    """A sum of quantities, without the dust that floats gather."""
    return quantity(Decimal(f"{amount:z.6f}") if isinstance(amount, float) else amount)


def about(amount: float | None) -> str:
    """An estimate, without the digits that mean nothing."""
    return units(amount and float(f"{amount:.0f}" if abs(amount) >= 100 else f"{amount:.3g}"))


def price(amount: Decimal) -> str:
    """With every digit: a lowest price that is rounded down is not enough."""
    return money(amount) if amount == round(amount, 2) else f"{amount:,f}"


def deliveries(lines: Iterable[Any], today: Day = 0) -> str:
    """Of an answer's lines, or the ledger's."""
    parts = [
        f"{quantity(line['quantity'])} on {day(line['date'], today)}"
        + (" (yet to be ordered)" if line.get("source") else "")
        if isinstance(line, Mapping)
        else f"{quantity(line[1])} on {day(line[0], today)}"
        for line in lines
    ]
    if len(parts) > _MOST_DELIVERIES:
        parts[_MOST_DELIVERIES - 1 : -1] = [f"{len(parts) - _MOST_DELIVERIES} more"]
    return ", ".join(parts) or "nothing"


def standing(order: Order) -> tuple[str, str]:
    """A word for how the order stands, and the name of its colour."""
    return _STANDINGS[standing_of(order)]


def why(decision: Answer, asked: Decimal, *, is_past: bool) -> Iterator[str]:
    """What a planner may know beyond the ``reason``, which is worded for the customer."""
    explain, was = decision["explain"], "was" if is_past else "is"
    if explain.keys() & {"override", "given_to"}:
        yield _by_a_planner(explain)
        return
    if cause := _cause(decision):
        yield cause
    if decision["code"] == "supply_in_doubt":  # its figures are of no supply at all
        yield "Nothing more is confirmed until the ERP sends a sound supply update."
        return
    if "available" in explain and decision["outcome"] in ("partial", "rejected"):
        yield f"Free by the last date that it could wait for: {quantity(explain['available'])}."
        named = _ONLY.search(decision["reason"])
        if named and Decimal(named[1]) > Decimal(explain["available"]):
            yield f"The {named[1]} in the answer include supply that comes later."
    if margin := explain.get("margin"):
        yield f"{_earner(decision, asked, is_past)} a margin of {money(margin)}."
    if cost := explain.get("opportunity_cost"):
        yield f"Kept for later orders, the same supply {was} expected to earn {money(cost)}."
    if decision["code"] == "reserved" and decision["confirmed"] and cost:
        yield f"The rest {was} expected to earn more if kept than this order pays for it."
    if protected := explain.get("protected"):
        yield f"Kept back for better orders: {about(float(protected))}."
    if reserve := explain.get("safety_stock"):
        yield f"A safety stock of {quantity(reserve)} is for firm orders only."
    if "price" in explain:
        yield f"The price for that date {was} {price(Decimal(explain['price']))}."
    yield from _details(explain, was)


def _by_a_planner(explain: Mapping[str, Any]) -> str:
    if "given_to" in explain:
        return f"A planner gave its supply to {explain['given_to']}."
    giver = f", with the supply of {explain['from']}" if "from" in explain else ""
    loss = money(explain["override"]) if explain["override"] else "nothing"
    return f"A planner confirmed it{giver}. The policy expected to lose {loss} by that."


def _cause(decision: Answer) -> str:
    if decision["policy"] == "erp":
        return "The ERP made this promise by itself, and the sidecar only recorded it."
    if (decision["outcome"], decision["code"]) != ("late", "too_late"):
        return f"{CAUSES[decision['code']]}."
    if decision["explain"].keys() & {"parts", "lead_time"}:
        return "It cannot be made ready by the date that the order wants."
    return "Supply comes only after the date that the order wants."


def _earner(decision: Answer, asked: Decimal, is_past: bool) -> str:
    """A rejection's margin is that of the units that were weighed, which may not be all."""
    explain, earn = decision["explain"], "would have earned" if is_past else "would earn"
    if decision["confirmed"]:
        return "What was confirmed had" if is_past else "What is confirmed earns"
    if "parts" in explain:
        return f"Its first units {earn}"
    is_in_part = "cycle" not in explain and Decimal(explain.get("available", asked)) < asked
    return f"What is free {earn}" if is_in_part else f"It {earn}"


def _details(explain: Mapping[str, Any], was: str) -> Iterator[str]:
    if more := explain.get("for_fill_rate"):
        yield f"To keep its class at its minimum fill rate, it got {units(float(more))} more."
    if bonus := explain.get("service_bonus"):
        yield f"To hold its class's service level, {money(bonus)} {was} added to its margin."
    if "service_so_far" in explain:
        yield f"Until then its class had got {percent(explain['service_so_far'])} of its orders."
    if carried := explain.get("carried"):
        yield f"It falls {money(carried)} short alone, which the basket's other lines make up."
    if parts := [
        f"{money(bid)} for {part}" for part, bid in explain.get("parts", {}).items() if bid
    ]:
        yield f"Its parts were valued at {', '.join(parts[:_MOST_DELIVERIES])}."
    if "lead_time" in explain:
        yield f"It is made to order, with a lead time of {counted(explain['lead_time'], 'period')}."
    if "cycle" in explain:
        yield f"It {was} weighed for the cycle that starts on {day(explain['cycle'])}."
    if "earliest" in explain:
        yield f"The earliest date with room for all of it {was} {day(explain['earliest'])}."
    if overdue := explain.get("overdue_receipts"):
        yield f"Receipts of {quantity(overdue)} were overdue."
    if fallback := _FALLBACKS.get(explain.get("fallback", "")):
        yield fallback

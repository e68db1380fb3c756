"""What a shortage of parts means for the customer's order."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger.builds import Lack, units
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.product.parts import builds_of
from decision_engine.vocabulary.values import ZERO


def note_lacks(turn: Turn[Any], order: Order, news: list[Lack]) -> None:
    """Take what these parts lack from now on, and announce the order if that changes it."""
    if not order.lacks and not any(each.lines for each in news):
        return
    lacks = {(each.resource, each.way): each for each in (*order.lacks, *news)}
    noted = order._replace(lacks=tuple(each for each in lacks.values() if each.lines))
    lost = lost_by_build(noted, turn.settings.step)
    short_on = ledger.merged(zip((build.day for build in builds_of(order)), lost, strict=True))
    noted = noted._replace(short=ledger.total(short_on), short_on=short_on)
    if noted != order:
        turn.keep(noted)
        turn.at_risk = True
        risk.review(turn)
    if noted.short == order.short or not order.open:
        return
    if not noted.short:
        turn.say("promise.restored", order.names())
        return
    reason = f"Supply no longer covers {noted.short:f} of this order on the promised dates."
    parts = sorted({each.resource for each in noted.lacks})
    fields = {"short": noted.short, "reason": reason, "parts": parts}
    turn.say("promise.at_risk", {**order.names(), **fields})


def lost_by_build(order: Order, step: Decimal) -> list[Decimal]:
    """A part that lacks on some day hits the last units that need it by then."""
    builds = builds_of(order)
    lost = [ZERO] * len(builds)
    for resource, way, lines in order.lacks:
        needs = {
            index: own
            for index, build in enumerate(builds)
            if build.way == way and (own := [n for n in build.needs if n.resource == resource])
        }
        wholes = {index: sum(need.quantity for need in own) for index, own in needs.items()}
        hit = dict.fromkeys(needs, ZERO)
        for day, quantity in lines:
            for index in sorted(needs, key=lambda each: (needs[each][0].day > day, -each)):
                part = min(quantity, wholes[index] - hit[index])
                hit[index] += part
                quantity -= part  # noqa: PLW2901
        for index, quantity in hit.items():
            steps = quantity * builds[index].quantity / wholes[index] / step
            lost[index] = max(lost[index], steps.to_integral_value("ROUND_CEILING") * step)
    return lost


def covered_units(order: Order, step: Decimal) -> Decimal:
    """Those that come before the first which lacks a part."""
    builds = builds_of(order)
    for index, lost in enumerate(lost_by_build(order, step)):
        if lost:
            return units(builds[: index + 1]) - lost
    return units(builds)

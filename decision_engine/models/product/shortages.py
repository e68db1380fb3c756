"""What a shortage of parts means for the customer's order."""

from decimal import Decimal
from math import ceil
from typing import Any

from decision_engine import ledger
from decision_engine.ledger.builds import ComponentShortage, Peg, units
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.holds import reservations
from decision_engine.lifecycle.supply.shortages import AT_RISK, check_if_at_risk
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.product.pegging import Parts, builds_of, follow_hold
from decision_engine.schema.values import ZERO


def carry_up(parts: Parts) -> None:
    """Tell each product's order or hold what has happened to its parts."""
    unit, news = parts.unit, dict[str, dict[str, list[ComponentShortage]]]()
    for _, txn in list(unit.opened.values()):
        pegged, txn.pegged = txn.pegged, {}
        for name, kind in pegged.items():
            own = txn.changed[name]
            if (peg := own.peg) is None:
                continue
            if peg.product not in parts.products or not unit.reaches(peg.product):
                _tell_from_part(txn, own, peg, kind)
            elif kind.startswith("hold."):
                _end_hold(parts, peg)
            else:
                shortage = ComponentShortage(
                    txn.resource, peg.way, own.short_on if own.open else ()
                )
                news.setdefault(peg.product, {}).setdefault(peg.order, []).append(shortage)
    for product, orders in news.items():
        txn = unit.open(product)[1]
        changed = [
            _note(txn, order, orders[order.name]) for order in filter(None, map(txn.order, orders))
        ]
        if any(order and order.short and order.open for order in changed):
            txn.at_risk = True
        elif any(changed):
            check_if_at_risk(txn)


def _tell_from_part(txn: Transaction[Any], own: Order, peg: Peg, kind: str) -> None:
    """The product's own record is out of reach, as when the settings have lost the product."""
    fields: dict[str, Any] = {"resource": peg.product, "order": peg.order}
    if peg.customer:
        fields["customer"] = peg.customer
    if kind == "promise.at_risk":
        short = Decimal(ceil(own.short / peg.usage))
        fields |= {"short": short, "reason": AT_RISK.format(short), "parts": [txn.resource]}
    if kind.startswith("promise."):
        txn.say(kind, fields)


def _end_hold(parts: Parts, peg: Peg) -> None:
    """The other parts are of no use without this one. A hold that ran out has ended already."""
    txn = parts.unit.open(peg.product)[1]
    if (order := txn.order(peg.order)) and (hold := order.hold):
        reservations.give_up(txn, order, hold)
        follow_hold(parts, peg.product, peg.order, hold, None)


def _note(txn: Transaction[Any], order: Order, news: list[ComponentShortage]) -> Order | None:
    """Take what these parts lack from now on. Returns the order, if that changes it."""
    if not order.shortages and not any(each.lines for each in news):
        return None
    known = {(each.resource, each.way): each for each in (*order.shortages, *news)}
    noted = order._replace(shortages=tuple(each for each in known.values() if each.lines))
    lost = lost_by_build(noted, txn.settings.step)
    short_on = ledger.merged(zip((build.day for build in builds_of(order)), lost, strict=True))
    noted = noted._replace(short=ledger.total(short_on), short_on=short_on)
    if noted == order:
        return None
    if noted.short != order.short:
        noted = noted._replace(proposal=None)
    if noted.short and noted.short != order.short and order.open:
        parts = sorted({each.resource for each in noted.shortages})
        fields = {"short": noted.short, "reason": AT_RISK.format(noted.short), "parts": parts}
        txn.tell(order, "promise.at_risk", fields)
    elif noted.short != order.short and order.open:
        txn.tell(order, "promise.restored", {})
    return txn.keep(noted)


def lost_by_build(order: Order, step: Decimal) -> list[Decimal]:
    """A part that lacks on some day hits the last units that need it by then."""
    builds = builds_of(order)
    lost = [ZERO] * len(builds)
    for resource, way, lines in order.shortages:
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

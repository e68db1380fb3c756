"""Bringing a line's moves into step with its promise."""

from collections import defaultdict

from trytond.pool import Pool

from .facts import Facts, in_base_unit, is_loose, promised_day, size_of
from .values import Deliveries, Record, first, minus, without


def compare(order: Record) -> tuple[list[Record], Deliveries]:
    """The moves that must go, and the deliveries that have none."""
    facts, line = Facts(order), order.line
    missing, surplus = facts.to_ship, []
    if facts.is_current and line.sale.shipment_method == "invoice":
        paid = in_base_unit(line, line._get_move_quantity("out"))
        missing = first(missing, paid - facts.shipped)
    for move in sorted(facts.planned, key=is_loose):
        day, size = promised_day(move), size_of(move)
        if not is_loose(move) or size <= missing.get(day, 0):
            missing = without(missing, day, size)
        else:
            surplus.append(move)
    return surplus, missing


def clear(orders: list[Record]) -> None:
    """A shipment whose moves all get the same new day is moved there. Other such moves go."""
    to_delete, new_days = [], defaultdict(dict)
    for order in orders:
        surplus, missing = compare(order)
        for move in surplus:
            day = next((day for day, size in missing.items() if size == size_of(move)), None)
            if day and move.shipment:
                new_days[move.shipment][move] = day
                missing = minus(missing, {day: size_of(move)})
            else:
                to_delete.append(move)
    for shipment, days in new_days.items():
        if days.keys() == {*shipment.outgoing_moves} and len({*days.values()}) == 1:
            dates = dict.fromkeys(("planned_date", "origin_planned_date"), max(days.values()))
            Pool().get("stock.move").write(list(days), dates)
            shipment.write([shipment], dates)
        else:
            to_delete += days
    if to_delete:
        _delete(to_delete)


def _delete(moves: list[Record]) -> None:
    pool = Pool()
    Shipment = pool.get("stock.shipment.out")
    shipments = list({move.shipment for move in moves if isinstance(move.shipment, Shipment)})
    waiting = [each for each in shipments if each.state == "waiting"]
    # What was assigned of a shipment that still waits is given back with its inventory moves.
    Shipment.wait(waiting)
    Shipment.draft(waiting)
    pool.get("stock.move").delete(moves)
    Shipment.wait([each for each in Shipment.browse(waiting) if each.outgoing_moves])
    Shipment.delete([each for each in Shipment.browse(shipments) if not each.moves])

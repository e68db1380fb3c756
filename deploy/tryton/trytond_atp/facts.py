"""What a sale line and its moves say, in the product's base unit."""

from datetime import date
from decimal import Decimal

from trytond.pool import Pool
from trytond.transaction import Transaction

from .values import (
    ZERO,
    Deliveries,
    Message,
    Record,
    by_day,
    exact,
    first,
    minus,
    today,
    total,
    without,
)

IN_FORCE = ("confirmed", "processing", "done")

_PRICE_TICK = Decimal("0.000001")


def size_of(move: Record) -> Decimal:
    return exact(move.internal_quantity)


def promised_day(move: Record) -> date:
    """It stays the same when the warehouse plans the shipment for another day."""
    return move.origin_planned_date or move.planned_date or today()


def is_loose(move: Record) -> bool:
    """The warehouse has not begun on it."""
    is_untouched = not move.shipment or move.shipment.state in ("draft", "waiting")
    return is_untouched and move.state in ("staging", "draft")


def in_base_unit(line: Record, quantity: float) -> Decimal:
    return exact(
        Pool().get("product.uom").compute_qty(line.unit, quantity, line.product.default_uom)
    )


def due_day(line: Record) -> date:
    """Tryton itself heeds the sale's shipping date only for a product with a lead time."""
    return max(filter(None, (line.planned_shipping_date, line.sale.shipping_date, today())))


def price_of(line: Record) -> Decimal:
    return base_price(line, line.sale, line.sale.sale_date or today())


def base_price(line: Record, header: Record, day: date) -> Decimal:
    """For a base unit, in the company's currency. Raises ``UserError`` if a rate is missing."""
    price = (
        Pool()
        .get("product.uom")
        .compute_price(line.unit, line.unit_price, line.product.default_uom)
    )
    with Transaction().set_context(date=day):
        price = header.currency.compute(
            header.currency, price, header.company.currency, round=False
        )
    return max(price, ZERO).quantize(_PRICE_TICK)


def terms_of(line: Record) -> Message:
    """A line that is sold by the box is promised in whole boxes."""
    terms = {"unit_price": price_of(line), "customer": line.sale.party.code}
    pack, step = in_base_unit(line, line.unit.rounding), exact(line.product.default_uom.rounding)
    is_packed = pack > step and not in_base_unit(line, line.quantity) % pack
    return terms | {"multiple": pack} if is_packed else terms


class Facts:
    """One order's share of its line. An amendment can move a line to another order."""

    def __init__(self, order: Record) -> None:
        self._order, line, resource = order, order.line, order.resource
        sale = line and line.sale
        is_live = bool(line) and sale.state in IN_FORCE and (sale.atp_round or 0) == order.round
        moves = [each for each in line.moves if not _comes_back(each)] if is_live else []
        recreated = set(line.moves_recreated) if moves else set()
        moves = [each for each in moves if each not in recreated]
        own = [each for each in moves if _leaves(each, resource)]
        self.planned = [each for each in own if each.state not in ("done", "cancelled")]
        self.cancelled = [each for each in own if each.state == "cancelled"]
        self.shipped = _sum([each for each in own if each.state == "done"])
        self.is_current = is_live and line.atp_takes_from(resource)
        self.asked = ZERO
        if self.is_current:
            elsewhere = _sum([each for each in moves if each not in own])
            asked = in_base_unit(line, line.quantity) - elsewhere - _sum(self.cancelled)
            self.asked = max(asked, ZERO)

    @property
    def wanted(self) -> Decimal:
        """No supply is given back while a move still stands on it."""
        return max(self.asked, self.shipped + min(_sum(self.planned), total(self._order.open)))

    @property
    def unshipped(self) -> Deliveries:
        """The promise, less whatever has happened to it that the sidecar has yet to answer."""
        order, left = self._order, self._order.open
        for day, quantity in order.releasing.items():
            left = without(left, day, quantity)
        for move in self.newly_cancelled:
            left = without(left, promised_day(move), size_of(move))
        return minus(left, first(left, self.shipped - total(order.shipped)))

    @property
    def to_ship(self) -> Deliveries:
        return first(self.unshipped, self.asked - self.shipped)

    @property
    def newly_cancelled(self) -> list[Record]:
        return [move for move in self.cancelled if move.id not in self._order.dropped]

    @property
    def surplus(self) -> Decimal:
        """What will leave with no promise. Loose moves will not: they follow the promise."""
        is_released = self._order.restate == "moves"
        moves = [each for each in self.planned if is_released or not is_loose(each)]
        return max(_sum(moves) - total(self.unshipped), ZERO)

    @property
    def moves_match(self) -> bool:
        return by_day((promised_day(each), size_of(each)) for each in self.planned) == self.to_ship

    def as_planned(self) -> Deliveries:
        """What Tryton has promised by itself: its moves, and the rest when it is due."""
        rest = max(self.asked - self.shipped - _sum(self.planned), ZERO)
        lines = [(promised_day(each), size_of(each)) for each in self.planned]
        return by_day([*lines, (due_day(self._order.line), rest)] if rest else lines)

    def returned(self) -> Decimal:
        """By return sales of this one. They name no line, so the product's first has them all."""
        line = self._order.line
        if not self.shipped or not self.is_current:
            return ZERO
        if line != next(each for each in line.sale.line_lines if each.product == line.product):
            return ZERO
        domain = [("sale.origin", "=", str(line.sale)), ("product", "=", line.product.id)]
        moves = [move for each in line.search(domain, order=[]) for move in each.moves]
        warehouse = self._order.resource.warehouse
        back = [each for each in moves if each.state == "done" and _comes_back(each)]
        return min(_sum([each for each in back if each.to_warehouse == warehouse]), self.shipped)


def _sum(moves: list[Record]) -> Decimal:
    return sum(map(size_of, moves), ZERO)


def _comes_back(move: Record) -> bool:
    return move.from_location.type == "customer"


def _leaves(move: Record, resource: Record) -> bool:
    source, warehouse = move.from_location, resource.warehouse
    is_there = source == warehouse.output_location or source.warehouse == warehouse
    return move.product == resource.product and is_there

"""A sale line shows its promise, and ships and invoices no more than that."""

from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from trytond.i18n import gettext
from trytond.model import fields
from trytond.pool import Pool, PoolMeta
from trytond.pyson import Eval
from trytond.transaction import Transaction

from . import shipping
from .facts import IN_FORCE, Facts, in_base_unit
from .order import OUTCOMES
from .values import ZERO, Deliveries, Record, dumps, from_lines, in_words, loads, now, total

_TERMS = {"product", "quantity", "unit", "unit_price", "moves_recreated"}
_SHOWN = {"invisible": ~Eval("atp_outcome")}
_SLOW = timedelta(seconds=5)


class _Shown(NamedTuple):
    atp_outcome: str | None = None
    atp_reason: str | None = None
    atp_dates: str | None = None
    atp_unconfirmed: float | None = None
    atp_advice: str | None = None


def _shown(field: Any) -> Any:
    return fields.Function(field, "get_atp")


class Line(metaclass=PoolMeta):
    __name__ = "sale.line"

    atp_orders = fields.One2Many("atp.order", "line", "Promises", readonly=True)
    atp_quotes = fields.One2Many("atp.quote", "line", "Quotes", readonly=True)
    atp_outcome = _shown(fields.Selection(OUTCOMES, "Promise", states=_SHOWN))
    atp_reason = _shown(fields.Char("Reason", states=_SHOWN))
    atp_dates = _shown(fields.Char("Promised", states=_SHOWN))
    atp_unconfirmed = _shown(fields.Float("Not Confirmed", digits="unit", states=_SHOWN))
    atp_advice = _shown(fields.Char("Advice", states={"invisible": ~Eval("atp_advice")}))

    @property
    def atp_applies(self) -> bool:
        is_sold = self.type == "line" and self.product and self.quantity >= 0 and self.warehouse
        return bool(is_sold and self.product.atp_is_promised and self.sale.company.atp_connected)

    def atp_takes_from(self, resource: Record) -> bool:
        is_same = self.product == resource.product and self.warehouse == resource.warehouse
        return is_same and self.quantity >= 0

    @property
    def _atp_of_this_round(self) -> list[Record]:
        return [each for each in self.atp_orders if each.round == (self.sale.atp_round or 0)]

    @property
    def atp_order(self) -> Record | None:
        return next((o for o in self._atp_of_this_round if self.atp_takes_from(o.resource)), None)

    @property
    def atp_order_name(self) -> str:
        name, number = f"{self.sale.number[:200]}/{self.id}", self.sale.atp_round
        return f"{name}.{number}" if number else name

    @property
    def atp_is_released(self) -> bool:
        """And the sidecar has not been told yet."""
        told = max((each.releases for each in self._atp_of_this_round), default=0)
        return (self.sale.atp_releases or 0) > told

    @property
    def atp_governs(self) -> bool:
        """If not, the line behaves as ever, and the sidecar adopts what comes of it."""
        if not self.atp_applies or self.atp_is_released:
            return False
        if order := self.atp_order:
            return order.restate != "moves" and bool(order.resource.started)
        if self.sale.state not in ("processing", "done"):
            return True
        domain = [("company", "=", self.sale.company.id), ("product", "=", self.product.id)]
        is_taken_over = (
            Pool().get("atp.resource").search([*domain, ("started", "=", True)], limit=1)
        )
        return bool(is_taken_over) and not any(self._atp_is_own(move) for move in self.moves)

    def _atp_is_own(self, move: Record) -> bool:
        return move.product == self.product and move.from_location == self.from_location

    @property
    def atp_missing(self) -> Deliveries:
        order = self.atp_order
        return shipping.compare(order)[1] if order and order.answered else {}

    @property
    def atp_quote_terms(self) -> str:
        sale = self.sale
        records = (self.product, self.unit, sale.warehouse, sale.party, sale.currency)
        terms = (self.quantity, float(self.unit_price or 0), sale.shipping_date)
        return dumps([*(each and each.id for each in records), *terms, sale.atp_basket_terms])

    def _atp_in_own_unit(self, quantity: Decimal, *, rounded: bool = True) -> float:
        convert = Pool().get("product.uom").compute_qty
        return convert(self.product.default_uom, float(quantity), self.unit, round=rounded)

    def get_atp(self, names: list[str]) -> dict[str, Any]:
        if not self.atp_applies:
            return _Shown()._asdict()
        is_in_force = self.sale.state in IN_FORCE
        return (self._atp_promise() if is_in_force else self._atp_quote())._asdict()

    def _atp_quote(self) -> _Shown:
        for quote in self.atp_quotes:
            if quote.terms == self.atp_quote_terms and self.sale.state != "cancelled":
                deliveries = from_lines(loads(quote.lines or "[]"))
                reason = quote.reason or gettext("atp.msg_quote_waits")
                rest = self.quantity - self._atp_in_own_unit(total(deliveries))
                dates = in_words(deliveries, self.product.default_uom)
                return _Shown(quote.outcome, reason, dates, rest)
        return _Shown()

    def _atp_promise(self) -> _Shown:
        order, unit = self.atp_order, self.product.default_uom
        if self.atp_is_released:
            return _Shown("accepted", gettext("atp.msg_released"))
        if not self.atp_governs or not self.quantity:
            return _Shown()
        if not order:
            return _Shown("waiting", gettext("atp.msg_waits_for_relay"), None, self.quantity)
        facts = Facts(order)
        rest = max(facts.asked - facts.shipped - total(facts.to_ship), ZERO)
        outcome, reason = order.outcome, _reason(order)
        if rest and facts.wanted > order.wanted:
            outcome, reason = "waiting", gettext("atp.msg_waits_for_relay")
        advice = order.advice_lines and (in_words(order.advice, unit) or gettext("atp.msg_nothing"))
        dates = in_words(facts.to_ship, unit)
        return _Shown(outcome, reason, dates, self._atp_in_own_unit(rest), advice)

    @classmethod
    def on_write(cls, lines: list[Record], values: dict[str, Any]) -> list[Callable[[], None]]:
        after = super().on_write(lines, values)
        if _TERMS & values.keys():
            Sale = Pool().get("sale.sale")
            if sales := {line.sale.id for line in lines if line.sale.state in IN_FORCE}:
                after.append(lambda: Sale.atp_mark(Sale.browse(list(sales))))
        return after

    @classmethod
    def copy(cls, lines: list[Record], default: dict[str, Any] | None = None) -> list[Record]:
        return super().copy(lines, {"atp_orders": None, "atp_quotes": None, **(default or {})})

    def _atp_unconfirmed(self) -> float:
        order = self.atp_order
        if not order or not order.answered:
            return max(self.quantity - self._get_shipped_quantity("out"), 0)
        facts = Facts(order)
        return self._atp_in_own_unit(max(facts.asked - facts.shipped - total(facts.to_ship), ZERO))

    def _get_invoice_line_quantity(self) -> float:
        quantity = super()._get_invoice_line_quantity()
        if not self.atp_governs or self.sale.invoice_method == "fulfillment":
            return quantity
        confirmed = self.quantity - self._atp_unconfirmed()
        if not (self.atp_order and self.atp_order.answered):  # no credit note for a moment's wait
            confirmed = max(confirmed, self._get_invoiced_quantity())
        return min(quantity, confirmed)

    def _get_move_quantity(self, shipment_type: str) -> float:
        quantity = super()._get_move_quantity(shipment_type)
        if not self.atp_governs:
            return quantity
        return min(quantity, self.quantity - self._atp_unconfirmed())

    def get_move(self, shipment_type: str) -> Record | None:
        if shipment_type != "out" or not self.atp_governs:
            return super().get_move(shipment_type)
        day = Transaction().context.get("_atp_day")
        quantity = self.atp_missing.get(day)
        move = super().get_move(shipment_type) if quantity else None
        if move:
            move.planned_date = move.origin_planned_date = day
            move.quantity = self._atp_in_own_unit(quantity)
            if in_base_unit(self, move.quantity) != quantity:  # no whole number of boxes
                _count_in_base_unit(move, quantity)
        return move


def _count_in_base_unit(move: Record, quantity: Decimal) -> None:
    base = move.product.default_uom
    if move.unit_price is not None:
        price = base.compute_price(move.unit, move.unit_price, base)
        move.unit_price = round(price, move.__class__.unit_price.digits[1])
    move.unit, move.quantity = base, float(quantity)


def _reason(order: Record) -> str | None:
    if order.outcome == "refused":
        return gettext("atp.msg_refused", reason=order.refusal)
    if order.outcome == "at_risk":
        dates = in_words(order.proposal, order.resource.product.default_uom)
        message = "atp.msg_at_risk_proposal" if dates else "atp.msg_at_risk"
        return gettext(message, short=f"{order.short:f}", dates=dates)
    if order.outcome != "waiting":
        return order.reason
    if order.event and not order.event.sent_at and order.event.create_date < now() - _SLOW:
        return gettext("atp.msg_waits_for_relay")
    minutes = int((now() - (order.event or order).create_date).total_seconds() // 60)
    return gettext("atp.msg_waits_for_sidecar", minutes=minutes)

"""A confirmed sale waits for its answer, and is then processed as far as that goes."""

from datetime import UTC, datetime, time
from typing import Any

from sql.operators import Exists
from trytond.i18n import gettext
from trytond.model import ModelView, Workflow, fields
from trytond.model.exceptions import AccessError
from trytond.pool import Pool, PoolMeta
from trytond.pyson import Eval
from trytond.transaction import Transaction

from . import shipping
from .facts import IN_FORCE, in_base_unit
from .order import OUTCOMES
from .values import Message, Record

_COUNTERS = {"atp_round", "atp_asks", "atp_releases"}
_IN_DRAFT = {"readonly": Eval("state") != "draft"}
_IS_SHORT = Eval("atp_outcome").in_(["waiting", "refused", "rejected", "partial", "at_risk"])
_IS_OPEN = Eval("state").in_(["confirmed", "processing"])


class Sale(metaclass=PoolMeta):
    __name__ = "sale.sale"

    atp_rest = fields.Selection(
        [
            (None, "Confirm What Can Be Had"),
            ("backorder", "Wait for the Rest"),
            ("nothing", "All or Nothing"),
        ],
        "If Short",
        states=_IN_DRAFT,
        sort=False,
    )
    atp_together = fields.Boolean("One Delivery", states=_IN_DRAFT)
    atp_outcome = fields.Function(
        fields.Selection(OUTCOMES, "Promise", states={"invisible": ~Eval("atp_outcome")}),
        "get_atp_outcome",
    )
    atp_note = fields.Function(
        fields.Char("Why", states={"invisible": ~Eval("atp_note")}), "get_atp_note"
    )
    # Counters, so that the relay sees what a user did however late it looks.
    atp_round = fields.Integer("Times Reset to Draft", readonly=True)
    atp_asks = fields.Integer("Times Asked Again", readonly=True)
    atp_releases = fields.Integer("Times Released", readonly=True)

    @classmethod
    def __setup__(cls) -> None:
        super().__setup__()
        when_short = {"invisible": ~(_IS_OPEN & _IS_SHORT), "depends": ["state", "atp_outcome"]}
        in_draft = {"invisible": ~Eval("state").in_(["draft", "quotation"]), "depends": ["state"]}
        cls._buttons |= {
            "atp_quote": in_draft,
            "atp_ask_again": when_short.copy(),
            "atp_release": when_short.copy(),
        }

    def _atp_most_pressing(self) -> Record | None:
        ranks = [outcome for outcome, _ in OUTCOMES]
        lines = [line for line in self.line_lines if line.atp_outcome]
        return min(lines, key=lambda line: ranks.index(line.atp_outcome), default=None)

    def get_atp_outcome(self, name: str) -> str | None:
        line = self._atp_most_pressing()
        if line and line.atp_outcome == "rejected":
            is_all = all(each.atp_outcome in (None, "rejected") for each in self.line_lines)
            return "rejected" if is_all else "partial"
        return line and line.atp_outcome

    def get_atp_note(self, name: str) -> str | None:
        orders = [order for line in self.line_lines for order in line.atp_orders]
        if problem := next((order.problem for order in orders if order.problem), None):
            return gettext("atp.msg_not_processed", problem=problem)
        line = self._atp_most_pressing()
        return line.atp_reason if line and line.atp_outcome != "accepted" else None

    @property
    def atp_basket_terms(self) -> Message:
        return {"complete": self.atp_rest == "nothing", "together": bool(self.atp_together)}

    @property
    def atp_ordered(self) -> datetime:
        """Tryton keeps only the day. With no offset, the sidecar reads it as the plant's time."""
        if self.sale_date >= Pool().get("ir.date").today():
            return datetime.now(UTC)
        return datetime.combine(self.sale_date, time(12))

    @classmethod
    def copy(cls, sales: list[Record], default: Message | None = None) -> list[Record]:
        return super().copy(sales, {**dict.fromkeys(_COUNTERS), **(default or {})})

    @classmethod
    def check_modification(
        cls, mode: str, sales: list[Record], values: Message | None = None, external: bool = False
    ) -> None:
        super().check_modification(mode, sales, values=values, external=external)
        is_preset = mode == "create" and any(sale.atp_releases for sale in sales)
        if external and (is_preset or (mode == "write" and _COUNTERS & values.keys())):
            raise AccessError(gettext("atp.msg_counters"))

    @classmethod
    def on_modification(
        cls, mode: str, sales: list[Record], field_names: set[str] | None = None
    ) -> None:
        super().on_modification(mode, sales, field_names=field_names)
        if mode != "write":
            return
        if {"warehouse", *_COUNTERS} & field_names:
            cls.atp_mark(sales)
        elif "state" in field_names:
            cls.atp_mark([sale for sale in sales if sale.state == "confirmed"])

    @classmethod
    def atp_mark(cls, sales: list[Record]) -> None:
        concerned = cls._atp_concerned(sales)
        Pool().get("atp.mark").leave((company, sale, None) for sale, company in concerned.items())

    @classmethod
    def _atp_concerned(cls, sales: list[Record]) -> dict[int, int]:
        """Each sale that has an order or may need one, with its company.

        One query, since reading the records would make confirming a third slower.
        """
        if not sales:
            return {}
        names = ("sale.line", "product.product", "product.template", "company.company", "atp.order")
        line, product, template, company, order = (Pool().get(name).__table__() for name in names)
        sale, cursor = cls.__table__(), Transaction().connection.cursor()
        has_order = Exists(order.select(order.id, where=order.line == line.id))
        cursor.execute(
            *sale.join(company, condition=company.id == sale.company)
            .join(line, condition=line.sale == sale.id)
            .join(product, "LEFT", condition=product.id == line.product)
            .join(template, "LEFT", condition=template.id == product.template)
            .select(
                sale.id,
                sale.company,
                where=fields.SQL_OPERATORS["in"](sale.id, [each.id for each in sales])
                & company.atp_connected
                & (template.atp_enabled | has_order),
            )
        )
        return dict(cursor.fetchall())

    @classmethod
    def _atp_count(cls, sales: list[Record], counter: str, **values: Any) -> None:
        for sale in sales:
            cls.write([sale], {counter: (getattr(sale, counter) or 0) + 1, **values})

    @classmethod
    @ModelView.button
    @Workflow.transition("draft")
    def draft(cls, sales: list[Record]) -> None:
        asked = cls._atp_concerned([sale for sale in sales if sale.state == "confirmed"])
        cls._atp_count([sale for sale in sales if sale.id in asked], "atp_round", atp_releases=0)
        super().draft(sales)

    @classmethod
    @ModelView.button
    def atp_quote(cls, sales: list[Record]) -> None:
        Quote = Pool().get("atp.quote")
        lines = [line for sale in sales for line in sale.line_lines]
        Quote.delete([quote for line in lines for quote in line.atp_quotes])
        Quote.save(
            [
                Quote(
                    company=each.company, line=each, terms=each.atp_quote_terms, outcome="waiting"
                )
                for each in lines
                if each.atp_applies and in_base_unit(each, each.quantity)
            ]
        )

    @classmethod
    @ModelView.button
    def atp_ask_again(cls, sales: list[Record]) -> None:
        """A sale that got nothing asks as a new basket. Any other keeps what it has."""
        for sale in sales:
            is_anew = sale.state == "confirmed" and sale.atp_outcome == "rejected"
            cls._atp_count([sale], "atp_round" if is_anew else "atp_asks")

    @classmethod
    @ModelView.button
    def atp_release(cls, sales: list[Record]) -> None:
        cls.lock(sales)
        cls._atp_count(sales, "atp_releases")
        cls.process(cls.browse(sales))

    @classmethod
    def atp_go_on(cls, sales: list[Record]) -> None:
        for sale in sales:
            if sale.state == "confirmed" and sale.process_after:
                with Transaction().set_context(queue_scheduled_at=sale.process_after):
                    cls.__queue__.process([sale])
            elif sale.state in IN_FORCE:
                cls.process([sale])

    @classmethod
    @ModelView.button
    def process(cls, sales: list[Record]) -> None:
        super().process([sale for sale in sales if not sale._atp_stays_confirmed()])

    def _atp_stays_confirmed(self) -> bool:
        """Until it is answered; and if it got nothing, so that it can still go back to draft."""
        if self.state != "confirmed":
            return False
        orders = [line.atp_order for line in self.line_lines if line.atp_governs and line.quantity]
        if not all(order and order.answered for order in orders):
            return True
        has_others = len(orders) < sum(bool(line.quantity) for line in self.line_lines)
        return bool(orders) and not has_others and not any(order.open for order in orders)

    @classmethod
    def _process_fulfillment(cls, sales: list[Record]) -> None:
        lines = [line for sale in sales for line in sale.line_lines if line.atp_governs]
        if orders := [order for line in lines for order in line.atp_orders if order.answered]:
            shipping.clear(orders)
        super()._process_fulfillment(sales)

    def create_shipment(self, shipment_type: str) -> list[Record] | None:
        """Tryton puts all moves into one shipment on the last day, so it is asked day by day."""
        lines = [line for line in self.line_lines if line.atp_governs]
        if shipment_type != "out" or not lines:
            return super().create_shipment(shipment_type)
        days = {day for line in lines for day in line.atp_missing}
        others = [line.get_move("out") for line in self.line_lines if line not in lines]
        usual = max((move.planned_date for move in others if move), default=None)
        shipments = []
        for day in sorted(filter(None, {*days, usual})):
            with Transaction().set_context(_atp_day=day, _atp_usual_day=usual):
                shipments += super().create_shipment(shipment_type) or []
        return shipments

    def _get_shipment_moves(self, shipment_type: str) -> dict[Record, Record]:
        moves, context = super()._get_shipment_moves(shipment_type), Transaction().context
        if context.get("_atp_day") == context.get("_atp_usual_day"):
            return moves
        return {line: move for line, move in moves.items() if getattr(line, "atp_governs", False)}

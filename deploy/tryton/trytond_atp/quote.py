"""What a line of a draft sale would get. It holds nothing."""

from itertools import groupby

from trytond.exceptions import UserError
from trytond.model import Index, ModelSQL, fields
from trytond.pool import Pool
from trytond.transaction import Transaction

from .facts import in_base_unit
from .order import OUTCOMES
from .telling import line_terms
from .values import Message, Record, as_lines, dumps, from_lines


class Quote(ModelSQL):
    __name__ = "atp.quote"

    company = fields.Many2One("company.company", "Company", required=True)
    line = fields.Many2One("sale.line", "Sale Line", required=True, ondelete="CASCADE")
    terms = fields.Text("Terms")  # of the line when it asked; on others the quote is void
    event = fields.Char("Event")
    outcome = fields.Selection(OUTCOMES, "Outcome")
    lines = fields.Text("Deliveries")
    reason = fields.Text("Reason")

    @classmethod
    def __setup__(cls) -> None:
        super().__setup__()
        table = cls.__table__()
        cls._sql_indexes |= {
            Index(table, (table.line, Index.Range())),
            Index(table, (table.event, Index.Equality())),
        }

    @classmethod
    def unsent(cls) -> list[Record]:
        mine = ("company", "=", Transaction().context["company"])
        return cls.search([mine, ("event", "=", None)], order=[("id", "ASC")])

    @classmethod
    def ask(cls, quotes: list[Record]) -> None:
        Event = Pool().get("atp.event")
        for sale, group in groupby(quotes, key=lambda quote: quote.line.sale):
            of_sale = list(group)
            if void := [each for each in of_sale if each._is_void()]:
                of_sale = [each for each in of_sale if each not in void]
                cls.delete(void)
            try:
                lines = [each._as_line() for each in of_sale]
            except UserError as error:
                cls.write(of_sale, {"event": "-", "outcome": "refused", "reason": error.message})
                continue
            if lines:
                basket = {**sale.atp_basket_terms, "lines": lines}
                event = Event.of("basket.requested", basket, awaited=True)
                event.save()
                cls.write(of_sale, {"event": event.key})

    def _is_void(self) -> bool:
        return not self.line.atp_applies or self.terms != self.line.atp_quote_terms

    def _as_line(self) -> Message:
        line = self.line
        resource = Pool().get("atp.resource").of(line.product, line.warehouse)
        names = {"resource": resource.name, "order": f"quote-{self.id}"}
        return names | line_terms(line, resource) | {"quantity": in_base_unit(line, line.quantity)}

    @classmethod
    def answer(cls, basket: Message) -> None:
        quoted = {line.get("order"): line for line in basket["lines"]}
        for quote in cls._answered_by(basket.get("in_reply_to", "")):
            line = quoted[f"quote-{quote.id}"]
            quote.outcome, quote.reason = line["outcome"], line["reason"]
            quote.lines = dumps(as_lines(from_lines(line["lines"])))
            quote.save()

    @classmethod
    def refuse(cls, event: str, reason: str) -> None:
        if quotes := cls._answered_by(event):
            cls.write(quotes, {"outcome": "refused", "reason": reason})

    @classmethod
    def _answered_by(cls, key: str) -> list[Record]:
        Event = Pool().get("atp.event")
        Event.delete(Event.find(("key", "=", key), ("body", "like", '%"basket.requested"%')))
        return cls.search([("event", "=", key)], order=[])

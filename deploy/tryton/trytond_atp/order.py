"""A sale line's order at the sidecar, as the answers booked so far have left it."""

from datetime import timedelta

from sql import Null
from trytond.model import Index, ModelSQL, ModelView, fields
from trytond.pool import Pool
from trytond.transaction import Transaction

from .values import (
    ZERO,
    Deliveries,
    Record,
    as_lines,
    dumps,
    from_lines,
    in_words,
    loads,
    now,
    total,
)

OUTCOMES = [
    (None, ""),
    ("waiting", "Waiting"),
    ("refused", "Not Understood"),
    ("at_risk", "At Risk"),
    ("rejected", "Rejected"),
    ("partial", "Partial"),
    ("late", "Late"),
    ("accepted", "Accepted"),
]
"""The most pressing first."""

_LONGEST_PAUSE_SECONDS = 600


def _deliveries(field: str) -> property:
    def read(order: Record) -> Deliveries:
        return from_lines(loads(getattr(order, field) or "[]"))

    def write(order: Record, deliveries: Deliveries) -> None:
        setattr(order, field, dumps(as_lines(deliveries)))

    return property(read, write)


class Order(ModelSQL, ModelView):
    """Only the relay's calls write it. Quantities are in the product's base unit."""

    __name__ = "atp.order"

    resource = fields.Many2One("atp.resource", "Resource", required=True, readonly=True)
    name = fields.Char("Order", required=True, readonly=True)
    line = fields.Many2One("sale.line", "Sale Line", ondelete="SET NULL", readonly=True)
    sale_id = fields.Integer("Sale Id", readonly=True)  # a key would contend for the sale's lock
    sale = fields.Function(fields.Many2One("sale.sale", "Sale"), "get_sale")
    round = fields.Integer("Round", readonly=True)

    # What the sidecar has said.
    answered = fields.Boolean("Answered", readonly=True)
    open_lines = fields.Text("Open", readonly=True)
    shipped_lines = fields.Text("Shipped", readonly=True)
    proposal_lines = fields.Text("Proposal", readonly=True)
    advice_lines = fields.Text("Advice", readonly=True)
    short = fields.Numeric("At Risk", readonly=True)
    reason = fields.Text("Reason", readonly=True)
    refusal = fields.Text("Refusal", readonly=True)
    refusals = fields.Integer("Refusals", readonly=True)

    # What it has been told. One event at a time is on its way, so none overtakes another.
    event = fields.Many2One("atp.event", "Event", ondelete="SET NULL", readonly=True)
    due = fields.Date("Due", readonly=True)
    quantity = fields.Numeric("Quantity", readonly=True)
    tried = fields.Numeric("Quantity Last Asked For", readonly=True)
    unit_price = fields.Numeric("Unit Price", readonly=True)
    returned = fields.Numeric("Returned", readonly=True)
    asks = fields.Integer("Times Asked Again", readonly=True)
    releases = fields.Integer("Times Released", readonly=True)
    releasing_lines = fields.Text("Being Cancelled", readonly=True)
    dropped_moves = fields.Text("Cancelled Moves", readonly=True)

    # What is left to do.
    restate = fields.Selection(
        [(None, ""), ("answers", "As Answered"), ("moves", "As Planned")], "Restate", readonly=True
    )
    check_at = fields.Timestamp("Check At", readonly=True)
    process_at = fields.Timestamp("Process At", readonly=True)
    problem = fields.Text("Problem", readonly=True)

    # Derived.
    wanted = fields.Numeric("Wanted", readonly=True)
    surplus = fields.Numeric("Planned Without a Promise", readonly=True)
    live = fields.Boolean("Live", readonly=True)
    outcome = fields.Selection(OUTCOMES, "Outcome", readonly=True, sort=False)
    dates = fields.Function(fields.Char("Promised"), "get_dates")

    open = _deliveries("open_lines")
    shipped = _deliveries("shipped_lines")
    proposal = _deliveries("proposal_lines")
    advice = _deliveries("advice_lines")
    releasing = _deliveries("releasing_lines")

    @classmethod
    def __setup__(cls) -> None:
        super().__setup__()
        table = cls.__table__()
        cls._sql_indexes |= {
            Index(table, (table.name, Index.Equality())),
            Index(table, (table.line, Index.Range())),
            Index(table, (table.sale_id, Index.Range())),
            Index(table, (table.resource, Index.Range()), where=table.live),
            *(
                Index(table, (column, Index.Range()), where=column != Null)
                for column in (table.event, table.check_at, table.process_at)
            ),
        }

    @classmethod
    def find(cls, *domain: object, limit: int | None = None, by: str = "id") -> list[Record]:
        mine = ("resource.company", "=", Transaction().context["company"])
        return cls.search([mine, *domain], order=[(by, "ASC"), ("id", "ASC")], limit=limit)

    @classmethod
    def begin(cls, line: Record, restate: str | None = None) -> Record:
        sale = line.sale
        zeros = dict.fromkeys(("quantity", "wanted", "returned", "short", "surplus"), ZERO)
        values = {
            "resource": Pool().get("atp.resource").of(line.product, line.warehouse).id,
            "name": line.atp_order_name,
            "line": line.id,
            "sale_id": sale.id,
            "round": sale.atp_round or 0,
            "restate": restate,
            "check_at": now(),
            "outcome": "waiting",
        }
        return cls.create([values | zeros | dict.fromkeys(("asks", "releases", "refusals"), 0)])[0]

    @property
    def dropped(self) -> list[int]:
        return loads(self.dropped_moves or "[]")

    @dropped.setter
    def dropped(self, moves: list[int]) -> None:
        self.dropped_moves = dumps(moves)

    def get_sale(self, name: str) -> Record:
        return self.line and self.line.sale

    def get_dates(self, name: str) -> str:
        return in_words(self.open, self.resource.product.default_uom)

    def refuse(self, reason: str) -> None:
        """Try again later. If the sidecar has lost the order, it must first be told it afresh."""
        self.refusal, self.refusals = reason, self.refusals + 1
        pause = min(2 ** min(self.refusals - 1, 10), _LONGEST_PAUSE_SECONDS)
        self.event, self.check_at = None, now() + timedelta(seconds=pause)
        self.tried, self.restate = None, self.restate or ("answers" if self.answered else None)

    def keep(self) -> None:
        self.live = bool(self.open or self.event or self.process_at)
        self.outcome = self._outcome()
        self.save()

    def _outcome(self) -> str | None:
        confirmed = total(self.open) + total(self.shipped)
        if not self.wanted:
            return None
        if self.refusal:
            return "refused"
        if not self.answered:
            return "waiting"
        if confirmed < self.wanted and self.event and self.tried == self.wanted > self.quantity:
            return "waiting"
        if self.short and self.open:
            return "at_risk"
        if confirmed < self.wanted:
            return "partial" if confirmed else "rejected"
        return "late" if max((*self.open, *self.shipped)) > self.due else "accepted"

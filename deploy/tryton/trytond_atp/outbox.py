"""What waits for the relay: users' marks, and the events made from them."""

import uuid
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sql import Null
from sql.functions import CurrentTimestamp
from trytond.model import ModelSQL, fields
from trytond.pool import Pool
from trytond.transaction import Transaction

from .values import Message, Record, dumps, now


class Touched(NamedTuple):
    id: int
    sale: int | None
    product: int | None


class Mark(ModelSQL):
    """Says that a sale or a product has changed, in the transaction that changed it.

    Users only ever insert marks, and marks have no foreign keys, so no user waits for another.
    """

    __name__ = "atp.mark"

    company = fields.Integer("Company", required=True)
    sale = fields.Integer("Sale")
    product = fields.Integer("Product")

    @classmethod
    def leave(cls, marks: Iterable[tuple[int, int | None, int | None]]) -> None:
        """Each is a company, a sale and a product."""
        table = cls.__table__()
        if rows := [[*mark, CurrentTimestamp()] for mark in set(marks)]:
            columns = [table.company, table.sale, table.product, table.create_date]
            Transaction().connection.cursor().execute(*table.insert(columns, rows))

    @classmethod
    def leave_everywhere(cls, products: list[Record]) -> None:
        companies = Pool().get("company.company").search([("atp_connected", "=", True)])
        cls.leave((each.id, None, product.id) for each in companies for product in products)

    @classmethod
    def oldest(cls, company: int, limit: int) -> list[Touched]:
        """Those of sales come first, since someone is waiting for them."""
        table, cursor = cls.__table__(), Transaction().connection.cursor()
        cursor.execute(
            *table.select(
                table.id,
                table.sale,
                table.product,
                where=table.company == company,
                order_by=[table.sale == Null, table.id],
                limit=limit,
            )
        )
        return [Touched(*row) for row in cursor]

    @classmethod
    def remove(cls, marks: list[Touched]) -> None:
        """By id, since a mark with a lower one may be committed later."""
        table = cls.__table__()
        if ids := [mark.id for mark in marks]:
            Transaction().connection.cursor().execute(*table.delete(where=table.id.in_(ids)))


class Event(ModelSQL):
    """Kept until the bus has it, or if it is ``awaited``, until its answer is booked."""

    __name__ = "atp.event"

    company = fields.Many2One("company.company", "Company", required=True)
    key = fields.Char("Id", required=True)
    body = fields.Text("Body", required=True)
    awaited = fields.Boolean("Awaits an Answer")
    reflected = fields.Boolean("Already in the Supply Figure")
    sent_at = fields.Timestamp("Sent At")

    @classmethod
    def of(cls, kind: str, message: Message, **values: bool) -> Record:
        """Unsaved. Its id is random, so that a restored database repeats none."""
        key = f"tryton-{uuid.uuid4().hex}"
        body = dumps({"id": key, "type": kind, "time": datetime.now(UTC), **message})
        values = {"awaited": False, "reflected": False, **values}
        return cls(company=Transaction().context["company"], key=key, body=body, **values)

    @classmethod
    def find(cls, *domain: object, limit: int | None = None) -> list[Record]:
        mine = ("company", "=", Transaction().context["company"])
        return cls.search([mine, *domain], order=[("id", "ASC")], limit=limit)

    @classmethod
    def unsent(cls, limit: int) -> list[Record]:
        """Supply goes first: an order is decided on it, and it may name one in ``reflects``."""
        mine = ("company", "=", Transaction().context["company"])
        order = [("awaited", "ASC"), ("id", "ASC")]
        return cls.search([mine, ("sent_at", "=", None)], order=order, limit=limit)

    @classmethod
    def note_sent(cls, keys: list[str]) -> None:
        events = cls.find(("key", "in", keys))
        if awaited := [each for each in events if each.awaited]:
            cls.write(awaited, {"sent_at": now()})
        cls.delete([each for each in events if not each.awaited])

    @classmethod
    def send_again(cls, patience: timedelta) -> int:
        """The sidecar repeats the answers of an event that it knows."""
        if events := cls.find(("sent_at", "<", now() - patience)):
            cls.write(events, {"sent_at": None})
        return len(events)

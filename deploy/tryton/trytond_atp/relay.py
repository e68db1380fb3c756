"""The calls of ``atp bridge tryton``. Its account needs no other right.

Messages pass as JSON text, which keeps numbers exact and Tryton's decoder off users' words.
"""

from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from trytond.i18n import gettext
from trytond.model import Model
from trytond.model.exceptions import AccessError
from trytond.pool import Pool
from trytond.rpc import RPC
from trytond.transaction import Transaction, inactive_records, without_check_access

from . import collecting
from .booking import Booking
from .values import Message, dumps, now

PROTOCOL = 1

_MOST_EVENTS = 500
_MOST_SALES = 20
_RETRY = (timedelta(seconds=2), timedelta(minutes=1))  # after the first failure, and later ones


def _as_relay(call: Callable[..., Any]) -> Callable[..., Any]:
    """For members of the relay's group only, and in their own company whatever they ask."""

    @wraps(call)
    def guarded(*arguments: object) -> Any:
        pool, transaction = Pool(), Transaction()
        User = pool.get("res.user")
        with transaction.reset_context(), without_check_access():
            company = User(transaction.user).company
            group = pool.get("ir.model.data").get_id("atp", "group_relay")
            if not company or group not in User.get_groups():
                raise AccessError(gettext("atp.msg_not_the_relay"))
            with transaction.set_context(company=company.id, _skip_warnings=True):
                return call(*arguments)

    return guarded


def _one_at_a_time() -> None:
    """Two relays must not tell the same difference twice. No user writes to this table."""
    Pool().get("atp.event").lock()


class Relay(Model):
    __name__ = "atp.relay"

    @classmethod
    def __setup__(cls) -> None:
        super().__setup__()
        calls = ("connect", "collect", "book", "tidy", "fulfil", "postpone")
        cls.__rpc__.update({name: RPC(readonly=False, decorator=_as_relay) for name in calls})

    @classmethod
    def connect(cls) -> Message:
        """Until a relay has called this, the company's sales go on as ever."""
        pool = Pool()
        company = pool.get("company.company")(Transaction().context["company"])
        if not company.atp_connected:
            company.atp_connected = True
            company.save()
            products = pool.get("product.product").search([("template.atp_enabled", "=", True)])
            pool.get("atp.mark").leave((company.id, None, each.id) for each in products)
        return {"protocol": PROTOCOL, "company": company.rec_name, "timezone": company.timezone}

    @classmethod
    def collect(cls, sent: list[str], options: Message, may_compare: bool) -> Message:
        """Notes what the bus has taken, and returns the events and sales that are due."""
        pool, settings = Pool(), collecting.Options(**options)
        Event, Order = pool.get("atp.event"), pool.get("atp.order")
        if sent:
            _one_at_a_time()
            Event.note_sent(sent)
        with inactive_records():
            company = Transaction().context["company"]
            if any(work := collecting.work_of(company, settings, may_compare=may_compare)):
                _one_at_a_time()
                collecting.collect(work, settings)
            orders = Order.find(("process_at", "<=", now()), limit=_MOST_SALES, by="process_at")
        return {
            "events": [[each.key, each.body] for each in Event.unsent(_MOST_EVENTS)],
            "sales": list(dict.fromkeys(each.sale_id for each in orders)),
        }

    @classmethod
    def book(cls, answers: list[str]) -> str:
        _one_at_a_time()
        booking = Booking()
        with inactive_records():
            booking.take(answers)
        return dumps(booking.notes)

    @classmethod
    def tidy(cls, patience_seconds: float | None) -> str:
        """Reports on the outbox. Given a patience, also makes up for lost messages."""
        Event, booking = Pool().get("atp.event"), Booking()
        if patience_seconds is not None:
            _one_at_a_time()
            with inactive_records():
                booking.tidy(timedelta(seconds=patience_seconds))
        oldest = Event.find(("awaited", "=", True), limit=1)
        seconds = (now() - oldest[0].create_date).total_seconds() if oldest else 0
        return dumps([*booking.notes, {"kind": "outbox", "oldest_seconds": max(seconds, 0)}])

    @classmethod
    def fulfil(cls, sale_id: int) -> None:
        """A transaction of its own, so that a sale which cannot be processed holds up no other."""
        pool = Pool()
        Sale, Order = pool.get("sale.sale"), pool.get("atp.order")
        if orders := Order.find(("sale_id", "=", sale_id), ("process_at", "!=", None)):
            Sale.atp_go_on(Sale.search([("id", "=", sale_id)], order=[]))
            for order in Order.browse(orders):
                order.process_at = order.problem = None
                order.keep()

    @classmethod
    def postpone(cls, sale_id: int, problem: str) -> None:
        for order in Pool().get("atp.order").find(("sale_id", "=", sale_id)):
            order.process_at, order.problem = now() + _RETRY[bool(order.problem)], problem
            order.save()

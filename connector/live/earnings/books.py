"""Earnings format 1. The totals are kept as a resource is, under a name of their own.

Its order rows are one account for each resource, and one page for each resource and day. A page is
found by its day in place of a time of arrival.
"""

import time
from collections.abc import Iterable, Iterator
from operator import add
from typing import Any, Literal, NamedTuple, TypeAlias

import msgspec

from connector.errors import UsageError
from connector.live.store import Store, formats
from connector.live.store.base import OrderRow, Write
from decision_engine.catalogue import EARNINGS
from decision_engine.ledger import Lines
from decision_engine.ledger.state import Position
from decision_engine.schema.calendar import Day, Instant

EARNINGS_FORMAT = 1
DECIDED = "decided"  # every other column holds its difference from this one
NOBODY = ""  # the customer of an order that names none, and of what no order caused

_ALL = 10**9
_AFTER_ALL_DAYS = 1e9
_FOR_EVER = 1e18
_LAST_SEEN = "earnings/last_seen"

Caution: TypeAlias = Literal[
    "reordered", "supply_fell", "journal_cut", "not_repeated", "expires", "lots"
]


class Figures(NamedTuple):
    orders: float = 0.0
    asked: float = 0.0
    confirmed: float = 0.0
    margin: float = 0.0  # less the cost of lateness
    broken: float = 0.0  # units put off, or shipped after their date
    holding: float = 0.0  # known only as a difference, like the next
    left: float = 0.0  # units of stock

    def plus(self, other: "Figures") -> "Figures":
        return Figures(*map(add, self, other))

    def minus(self, other: "Figures") -> "Figures":
        return self.plus(Figures(*(-each for each in other)))


class Page(msgspec.Struct, array_like=True):
    resource: str
    day: Day
    figures: dict[str, dict[str, Figures]] = {}  # by customer, and then by column
    cautions: set[Caution] = set()

    def add(self, customer: str, column: str, figures: Figures) -> None:
        columns = self.figures.setdefault(customer, {})
        columns[column] = columns.get(column, Figures()).plus(figures)

    def absorb(self, other: "Page") -> None:
        self.cautions |= other.cautions
        for customer, columns in other.figures.items():
            for column, figures in columns.items():
                self.add(customer, column, figures)


class Divergence(msgspec.Struct, array_like=True):
    """How a resource would stand under another rule."""

    free: Lines  # more than it has
    orders: msgspec.Raw  # the open ones that would differ
    holding: float  # more, for the period that is still running
    model_state: dict[str, Any] | None


class Account(msgspec.Struct, array_like=True):
    resource: str
    counted: int = 0  # the journal's last position that is in the pages
    at: Instant = 0.0
    today: Day = 0
    unit_cost: float = 0.0
    keeps: bool = False  # its supply is stock
    is_advising: bool = False
    divergences: dict[str, Divergence] = {}


_decode_page = msgspec.json.Decoder(Page).decode
_decode_account = msgspec.json.Decoder(Account).decode
_PAGE, _ACCOUNT = b"p", b"a"


def _body(kind: bytes, record: Page | Account) -> bytes:
    return b"%b%d %b" % (kind, EARNINGS_FORMAT, formats.encode(record))


def _text(body: bytes) -> bytes:
    stamp, _, text = body[1:].partition(b" ")
    if int(stamp) > EARNINGS_FORMAT:
        raise UsageError(f"the store's earnings have format {int(stamp)}; upgrade atp-sidecar")
    return text


def accounts_of(store: Store, resources: Iterable[str]) -> dict[str, Account]:
    names = list(resources)
    bodies = store.orders([(EARNINGS, f"account/{name}") for name in names])
    return {
        name: _decode_account(_text(body)) if body else Account(name)
        for name, body in zip(names, bodies, strict=True)
    }


def read_from(store: Store, first: Day) -> Iterator[Page | Account]:
    """The pages from that day on, and then all accounts."""
    for body in store.recent_orders(EARNINGS, first, _ALL):
        yield (_decode_page if body.startswith(_PAGE) else _decode_account)(_text(body))


def post(store: Store, version: int, accounts: list[Account], pages: list[Page]) -> None:
    """All or nothing. ``ConflictError`` if another planner has posted since ``version``."""
    names = [f"{page.day}/{page.resource}" for page in pages]
    rows = [
        OrderRow(f"account/{x.resource}", _AFTER_ALL_DAYS, False, _FOR_EVER, _body(_ACCOUNT, x))
        for x in accounts
    ]
    earlier = store.orders([(EARNINGS, name) for name in names])
    for name, page, body in zip(names, pages, earlier, strict=True):
        if body:
            page.absorb(_decode_page(_text(body)))
        rows.append(OrderRow(name, float(page.day), False, _FOR_EVER, _body(_PAGE, page)))
    now, stored = max(each.at for each in accounts), store.load(EARNINGS)
    head = formats.decode_head(stored.head) if stored else formats.Head(Position(), ((0, now),))
    head = head._replace(position=Position(now=max(now, head.position.now)))
    entry = (f"{EARNINGS}/{version + 1}", formats.encode_entry(formats.Entry(now, b"{}")))
    store.commit([Write(EARNINGS, version, [entry], 0, formats.encode(head), orders=rows)])


def note_counting(store: Store) -> None:
    store.set_note(_LAST_SEEN, b"%d" % time.time())


def counted_up_to(store: Store, resource: str, seconds: float) -> int | None:
    """A journal's position. None if no planner has counted for so long, so none is waited for."""
    seen = store.note(_LAST_SEEN)
    if not seen or time.time() - int(seen) > seconds:
        return None
    return accounts_of(store, [resource])[resource].counted

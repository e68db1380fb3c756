"""How a resource and an order stand. Each figure is defined here, for all who show it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

from connector.live.store import Store, formats
from connector.wire import codec
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.builds import basket_key
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.days_off import first_open_day
from decision_engine.lifecycle.orders.reasons import with_code
from decision_engine.models import rules_of
from decision_engine.schema.answers import Code
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO

Standing = Literal[
    "at_risk", "held", "hold_ended", "cancelled", "waiting",
    "rejected", "partial", "shipped", "late", "accepted",
]  # fmt: skip

_MOST_DATES_NAMED = 4


class Promised(NamedTuple):
    total: Decimal  # confirmed, and neither shipped nor cancelled
    overdue: Decimal  # the part of it whose date has passed
    for_products: Decimal  # the part that products take, which is overdue only on the product


def promised_of(own: Iterable[Line], today: Day, for_products: Iterable[Line] = ()) -> Promised:
    """From open lines. A part is taken before its product is due, so its day may well be past."""
    lines, taken = ledger.merged(own), ledger.total(for_products)
    return Promised(ledger.total(lines) + taken, ledger.total_by(lines, today - 1), taken)


def uncommitted_on(plant: Plant, state: ResourceState, today: Day) -> Lines:
    """As it counts on that day, whether or not a worker has started the day yet."""
    settings, snapshot = plant.settings_in(state), state.position.snapshot
    workdays = settings.working(plant.calendar)
    start = first_open_day(plant.calendar, workdays, today, snapshot.by_day if snapshot else ())
    return rules_of(settings.model).supply.settling(today, start)(state.position.uncommitted)


def safety_stock_of(plant: Plant, state: ResourceState) -> Decimal:
    settings = plant.settings_in(state)
    reserve = rules_of(settings.model).reserve
    return reserve(settings) if reserve else ZERO


def free_on(plant: Plant, state: ResourceState, today: Day) -> list[Line]:
    """What no promise, hold or safety stock needs, by the day on which it becomes free."""
    settings, lines = plant.settings_in(state), uncommitted_on(plant, state, today)
    if not rules_of(settings.model).supply.keeps:
        return [line for line in lines if line[1] > 0]
    if reserve := safety_stock_of(plant, state):
        lines = ledger.minus(lines, ((today, reserve),))
    return ledger.free_lots(lines, settings.step)


def standing_of(order: Order) -> Standing:
    """By what it has now, which its answer no longer tells once some is cancelled or shipped."""
    if order.short:
        return "at_risk"
    if order.terms is None or order.promise is None:
        return "held" if order.hold else "cancelled" if order.cancelled else "hold_ended"
    if not (order.open or order.shipped or order.excess):
        return "waiting" if order.waiting() else "rejected" if order.unconfirmed() else "cancelled"
    if order.unconfirmed():
        return "partial"
    if not order.open:
        return "shipped"
    return "late" if order.open[-1][0] > order.terms.due else "accepted"


def cause_of(plant: Plant, resource: str, order: Order) -> Code | None:
    """Its answer's code, but never "too late" for supply where the order's own dates suffice."""
    if not (order.terms and order.promise):
        return None
    terms, lines, code = (
        order.terms,
        order.promise.lines,
        with_code(order.terms, order.promise).code,
    )
    if code != "too_late" or not plant.knows(resource):
        return code
    came = plant.calendar.day_at(order.arrived)
    first = plant.settings_of(resource).working(plant.calendar).on_or_after(max(terms.due, came))
    is_soonest = ledger.total_by(lines, first) >= terms.quantity
    if first > terms.due and (is_soonest or (terms.latest is not None and terms.latest < first)):
        return "due_passed" if terms.due < came else "day_off"
    return code


def shipped_of(order: Order) -> Decimal:
    return ledger.total(order.shipped) + order.excess


def has_moved_on(order: Order) -> bool:
    """Whether its answer no longer says what is open."""
    lines = order.promise.lines if order.promise else ()
    return bool(order.cancelled or shipped_of(order)) or order.open != lines


def standing_in_words(order: Order) -> str:
    """Fit for its customer, as an answer's reason is."""
    dates = ", ".join(f"{size:f} on {iso(day)}" for day, size in order.open)
    if len(order.open) > _MOST_DATES_NAMED:
        dates = f"{len(order.open)} deliveries, the last on {iso(order.open[-1][0])}"
    figures = {
        "shipped": shipped_of(order),
        "returned": order.returned,
        "cancelled": order.cancelled,
        "not confirmed": order.unconfirmed(),
    }
    start = f"{ledger.total(order.open):f} still open ({dates})" if dates else "Nothing is open"
    rest = (f"{size:f} {word}" for word, size in figures.items() if size > ZERO)
    return "; ".join((start, *rest)) + "."


def lines_of_basket(store: Store, basket: str, resources: Iterable[str]) -> list[tuple[str, str]]:
    """Their resources and orders, for as long as the journal keeps the basket."""
    bodies = store.orders([(resource, basket_key(basket)) for resource in resources])
    ids = [each for body in bodies if body for each in formats.decode_order(body).events]
    entries = map(formats.decode_entry, store.entries(ids).values())
    answers = (codec.decode(body) for entry in entries for _, body in entry.answer_bodies())
    return [
        (each["resource"], each["order"]) for each in answers if each["type"] == "order.decided"
    ]

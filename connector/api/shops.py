"""What a shop's token may send and see. Whatever is not listed here is closed to it.

A shop's ids, orders and baskets carry its name in front, so it has no way to name another's.
"""

import re
from fnmatch import fnmatchcase
from hashlib import blake2b
from typing import Any, NoReturn

from connector.api.problems import ProblemError
from connector.live.application.availability import check_known
from connector.live.application.lookup import Lookup
from connector.live.store import formats
from connector.live.store.tables import WholeStore
from connector.settings.api import Rights
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.forecasts import classes_on
from decision_engine.models import rules_of
from decision_engine.schema.errors import echo
from decision_engine.schema.events import Basket, Event, OrderChanged, OrderTerms
from decision_engine.schema.values import PRICE_TICK

Fields = dict[str, Any]

_ENVELOPE = {"id", "type", "time", "by", "note"}
_CHANGE = {"resource", "order", "quantity", "unit_price", "due", "latest", "partial", "split"}
_CHANGE |= {"backorder", "arrive_by"}
_BUYER = {"class", "customer"}
_LINE = _CHANGE | _BUYER
_BASKET = {"basket", "lines", "complete", "together", "due", "latest", "arrive_by"} | _BUYER
FIELDS_IN = {
    "quote.requested": _ENVELOPE | _LINE | {"hold_until"},
    "order.arrived": _ENVELOPE | _LINE,
    "basket.requested": _ENVELOPE | _BASKET | {"hold_until"},
    "basket.arrived": _ENVELOPE | _BASKET,
    "order.changed": _ENVELOPE | _CHANGE,
    "order.cancelled": _ENVELOPE | {"resource", "order", "quantity"},
}
TYPES_OUT = {
    *("quote.answered", "order.decided", "basket.quoted", "basket.decided", "order.released"),
    *("shipment.recorded", "return.recorded", "promise.at_risk", "promise.restored"),
    *("promise.changed", "hold.expired", "hold.reduced"),
}
FIELDS_OUT = {
    *("id", "type", "time", "in_reply_to", "resource", "order", "orders", "basket", "customer"),
    *("outcome", "code", "reason", "changed", "status", "confirmed", "lines", "previous", "date"),
    *("quantity", "due", "open", "shipped", "cancelled", "waiting", "short", "held", "hold_until"),
    *("total", "unlimited_from", "arrives"),
}
# Any other code, and its reason, may tell a cost or a price.
_CODES_OUT = {
    *("available", "no_supply", "too_late", "pack_size", "cancelled", "out_of_date", "incomplete"),
    *("day_off", "due_passed", "after_cutoff", "over_quota", "supply_in_doubt", "too_old"),
}
_NOT_OFFERED = "What is not confirmed, or not in time, cannot be offered at present."
_NAMES = ("id", "order", "basket")
# Refusals that tell only of what the shop sent.
_ABOUT_ITS_OWN = re.compile(
    r"(lines\.\d+\.)?"
    r"((id|order|quantity|due|latest|arrive_by|hold_until): |resource: '.*' is unknown$)"
)


def _forbid(detail: str) -> NoReturn:
    raise ProblemError("forbidden", detail)


class Shop:
    def __init__(self, name: str, rights: Rights) -> None:
        self.prefix, self._rights = f"{name}:", rights
        only = rights.customers[0] if len(rights.customers) == 1 else None
        self._only_customer = only if only and not re.search(r"[*?\[]", only) else None

    def admitted(self, fields: Fields) -> Fields:
        """The event as the sidecar gets it. It has no ``time``: a shop must not backdate."""
        kind = fields.get("type")
        if not isinstance(kind, str) or kind not in FIELDS_IN:
            _forbid(f"type: this token may send only {', '.join(FIELDS_IN)}")
        own = self._checked(fields, FIELDS_IN[kind])
        own.pop("time", None)
        if isinstance(lines := own.get("lines"), list):
            own["lines"] = [
                self._checked(line, _LINE) if isinstance(line, dict) else line for line in lines
            ]
        return self.buyer() | own if "class" in FIELDS_IN[kind] else own

    def buyer(self) -> Fields:
        """The terms that the token gives to each of its orders."""
        terms = {"class": self._rights.customer_class, "customer": self._only_customer}
        return {key: name for key, name in terms.items() if name}

    def terms_of(self, asked: Fields) -> Fields:
        """Those of a question about availability."""
        return self.buyer() | self._checked(asked, _LINE)

    def _checked(self, fields: Fields, allowed: set[str]) -> Fields:
        own, rights = {key: each for key, each in fields.items() if each is not None}, self._rights
        if closed := sorted(own.keys() - allowed):
            _forbid(f"{echo(closed[0])}: this token may not send this field here; leave it out")
        if "unit_price" in own and not rights.own_prices:
            _forbid("unit_price: this token orders at its class's price; leave it out")
        for key in own.keys() & {*_NAMES, *_BUYER}:
            if type(own[key]) not in (str, int) or own[key] == "":
                raise ProblemError("refused", f"{key}: must be text that is not empty")
            own[key] = f"{self.prefix if key in _NAMES else ''}{own[key]}"
        if own.get("class", rights.customer_class) != rights.customer_class:
            _forbid("class: this token cannot choose its class; leave it out")
        customer = own.get("customer")
        if customer and not any(fnmatchcase(customer, each) for each in rights.customers):
            _forbid(f"customer: {echo(customer)} is not among this token's customers")
        return own

    def vet(self, lookup: Lookup, event: Event) -> None:
        """What only the store can tell. Raises ``RefusalError`` for an unknown resource."""
        with lookup.opened() as store:
            plant = lookup.plant(store)
            for line in event.lines if isinstance(event, Basket) else [event]:
                resource = str(line.resource)
                check_known(plant, store, resource)
                if isinstance(line, OrderTerms):
                    self._vet_terms(plant, store, line)
                if until := getattr(line, "hold_until", None):
                    order = _stored_order(store, line)
                    since = order.hold.since if order and order.hold else None
                    start = since or lookup.now(store, resource)
                    self._vet_hold(plant, start, plant.calendar.instant(until))

    def _vet_hold(self, plant: Plant, start: float, until: float) -> None:
        minutes = self._rights.hold_minutes
        if until > (end := start + 60 * minutes):
            _forbid(
                f"hold_until: this token holds for {minutes:g} minutes from an order's first hold, "
                f"so until {plant.calendar.local(end).isoformat(timespec='seconds')} at most"
            )

    def _vet_terms(self, plant: Plant, store: WholeStore, line: OrderTerms) -> None:
        """Free goods pass the plan by, as a firm order does."""
        if line.unit_price is not None and line.unit_price < PRICE_TICK:
            _forbid(f"unit_price: must be at least {PRICE_TICK}; this token orders no free goods")
        needs_price = rules_of(plant.settings_of(line.resource).model).needs_price
        order, is_change = _stored_order(store, line), isinstance(line, OrderChanged)
        if order and (
            order.blanket or (is_change and _is_favoured(order, needs_price=needs_price))
        ):
            _forbid("order: the plant has set its terms, so this token can only cancel it")
        is_priced = is_change or line.unit_price is not None or not needs_price
        if not (is_priced or _has_a_price(plant, store, line)):
            fix = "give unit_price" if self._rights.own_prices else "name a customer that has one"
            _forbid(f"unit_price: this token has no price for {echo(line.resource)}; {fix}")

    def sees(self, answer: Fields) -> bool:
        """An event of its own can move the orders of others, and theirs can move its own."""
        about = answer.get("order") or answer.get("in_reply_to")
        return answer.get("type") in TYPES_OUT and str(about).startswith(self.prefix)

    def shown(self, fields: Fields) -> Fields:
        shown = {key: self._value(key, each) for key, each in fields.items() if key in FIELDS_OUT}
        if not str(fields.get("in_reply_to")).startswith(self.prefix):
            shown.pop("in_reply_to", None)
        if "code" in shown and shown["code"] not in _CODES_OUT:
            shown |= {"code": "reserved", "reason": _NOT_OFFERED}
        return shown

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._value(key, each) for each in value]
        if isinstance(value, dict):
            return self.shown(value)
        if key == "id":  # it holds the id of the event behind it, which may be another client's
            return blake2b(str(value).encode(), digest_size=16).hexdigest()
        is_name = key in ("in_reply_to", "order", "orders", "basket")
        return str(value).removeprefix(self.prefix) if is_name else value

    def worded(self, refusal: str) -> str:
        """The sidecar's own words may list classes, or tell how the plant is doing."""
        if _ABOUT_ITS_OWN.match(refusal):
            return self.unprefixed(refusal)
        return "It cannot be taken at present. The sidecar's log has the reason."

    def unprefixed(self, text: str) -> str:
        return text.replace(f"'{self.prefix}", "'")


def _stored_order(store: WholeStore, line: Any) -> Order | None:
    [body] = store.orders([(line.resource, line.order)]) if line.order else [None]
    return formats.decode_order(body) if body else None


def _is_favoured(order: Order, *, needs_price: bool) -> bool:
    if (terms := order.terms) is None:
        return False
    is_free = needs_price and not terms.unit_price
    return bool(is_free or terms.firm or terms.fixed or terms.against)


def _has_a_price(plant: Plant, store: WholeStore, line: OrderTerms) -> bool:
    """Whether its class has one above 0, in the settings and in each forecast that gives one."""
    listed = plant.customers.get(line.customer) if line.customer else None
    name = line.customer_class or (listed.customer_class if listed else None)
    settings, stored = plant.settings_of(line.resource), store.load(line.resource)
    forecasts = formats.decode_forecasts(stored.forecasts) if stored and stored.forecasts else ()
    tables = [settings.classes, *(classes_on(settings, (each,), each.first) for each in forecasts)]
    prices = {table[name].unit_price for table in tables if name and name in table} - {None}
    return bool(prices) and all(prices)

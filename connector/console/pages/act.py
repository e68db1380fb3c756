"""An action: choosing it, and what it would do."""

import uuid
from collections.abc import Callable
from heapq import nlargest

from connector.console.pages import today
from connector.console.pages.history import history_of
from connector.console.pages.visit import Line, NotFoundError, Page, Visit
from connector.console.read_model import queries
from connector.live.application.actions import events
from connector.live.application.actions.events import LONGEST_NOTE, Fields
from connector.live.application.actions.preview import preview
from connector.live.application.availability import check_known
from connector.live.application.enquiry import Enquiry
from connector.wire import codec
from decision_engine import RefusalError
from decision_engine.ledger.shortage import rank_of
from decision_engine.schema.events import MOST_CHOSEN_ORDERS

PICKED = "\t"  # between a resource and its order; no name has one

_MOST_OFFERED = 100
_MOST_GIVERS = 20
_MOST_BOUGHT = 50
_QUOTA_KEYS = ("customers", "class", "per", "at_least", "at_most")


def show(visit: Visit) -> Page:
    if not visit.settings.console.writers:
        raise NotFoundError("The console only reads", "console.writers names who may act.")
    if (kind := visit.field("do")) not in _KINDS:
        raise NotFoundError("There is no such action", "Start from an order, an item or Today.")
    page: Page = {
        "kind": kind,
        "asked": {name: visit.field(name) for name in ("resource", "order", "customer", "from")},
        "fields": visit.fields,
        "preview": None,
        "fault": None,
        "last": _last_action(visit),
        "longest_note": LONGEST_NOTE,
        "picked": PICKED,
    }
    try:
        if (asked := _KINDS[kind](visit, page)) is not None:
            plant, bought = visit.settings.plant, _bought(visit)
            page["preview"] = found = preview(plant, visit.store, visit.now, asked, bought)
            page |= {"events": codec.encode(found.events).decode(), "key": uuid.uuid4().hex}
    except RefusalError as error:
        page["fault"] = in_words(str(error))
    return page


def in_words(refusal: str) -> str:
    """Without the name of the event's field, which a planner has never seen."""
    key, _, text = refusal.partition(": ")
    if key.startswith("settings."):
        text = f"{key.rpartition('.')[2].replace('_', ' ')}: {text}"
    elif " " in key or not text:
        text = refusal
    return f"{text[:1].upper()}{text[1:]}."


def _bought(visit: Visit) -> list[str]:
    keys = queries.newest_of(visit.read_model, visit.field("customer"), _MOST_BOUGHT)
    return list(dict.fromkeys(resource for resource, _ in keys))


def _last_action(visit: Visit) -> object:
    """So that a planner sees when a colleague has been there first."""
    picks = _picks(visit) or [(visit.field("resource"), visit.field("order"))]
    lines = visit.lines(picks[:_MOST_GIVERS])
    steps = [(x, step) for x in lines for step in history_of(visit, *x[:2]).steps if step.is_action]
    return max(steps, key=lambda each: each[1].at, default=None)


def _picks(visit: Visit) -> list[tuple[str, str]]:
    values = (text.partition(PICKED) for name, text in visit.fields.items() if name[:4] == "pick")
    return [(resource, order) for resource, _, order in values]


def _dates(visit: Visit, page: Page) -> list[Fields] | None:
    resource = visit.field("resource") or None
    if visit.field("order"):
        return events.apply_dates([(visit.field("resource"), visit.field("order"))])
    if visit.field("all"):
        keys, total = queries.at_risk(visit.read_model, MOST_CHOSEN_ORDERS, resource)
        page["left_out"] = total > len(keys)
        return events.apply_dates((x.resource, x.order.name) for x in visit.lines(keys))
    if picks := _picks(visit):
        return events.apply_dates(picks)
    page["at_risk"] = today.at_risk(visit, _MOST_OFFERED, resource)
    return None


def _fix(visit: Visit, page: Page) -> list[Fields]:
    is_fixed = page["kind"] == "fix"
    return [events.fix(visit.field("resource"), visit.field("order"), is_fixed=is_fixed)]


def _confirm(visit: Visit, _page: Page) -> list[Fields]:
    return [events.override(visit.field("resource"), visit.field("order"))]


def _give(visit: Visit, page: Page) -> list[Fields] | None:
    resource, name = visit.field("resource"), visit.field("order")
    if giver := visit.field("from"):
        return [events.override(resource, name, giver)]
    check_known(visit.settings.plant, visit.store, resource)
    book = Enquiry(visit.settings.plant, visit.store, visit.now).load(resource)[1].open_book()
    others = (
        each
        for each in book.orders.values()
        if each.name != name and not (each.peg or each.is_fixed)
        if sum(size for _, size in each.open) > each.short
    )
    page["givers"] = [Line(resource, x, x) for x in nlargest(_MOST_GIVERS, others, key=rank_of)]
    return None


def _mode(visit: Visit, _page: Page) -> list[Fields]:
    return [events.set_mode(visit.field("resource"), visit.field("mode"))]


def _class(visit: Visit, page: Page) -> list[Fields] | None:
    plant, customer = visit.settings.plant, visit.field("customer")
    listed, items = plant.customers.get(customer), filter(plant.knows, _bought(visit))
    page["classes"] = sorted({name for x in items for name in plant.settings_of(x).classes})
    name = visit.field("class").strip()
    page["form"] = {"class": name or (listed and listed.customer_class) or ""}
    return [events.set_class(customer, name)] if name else None


def _quota(visit: Visit, page: Page) -> list[Fields] | None:
    plant, resource, name = visit.settings.plant, visit.field("resource"), visit.field("name")
    check_known(plant, visit.store, resource)
    page["quotas"] = quotas = getattr(plant.settings_of(resource), "quotas", None) or {}
    form = {key: visit.field(key).strip() for key in _QUOTA_KEYS}
    if not (is_filled := "per" in visit.fields) and name in quotas:
        now = quotas[name].model_dump(mode="json", by_alias=True)
        form = {key: str(now[key] or ("" if now[key] is None else 0)) for key in _QUOTA_KEYS}
        form["customers"] = "\n".join(now["customers"])
    page["form"] = form | {"name": name}
    if visit.field("end"):
        return [events.set_quota(resource, name, None)]
    keys: Fields = {key: text or None for key, text in form.items()}
    keys["customers"] = [each.strip() for each in form["customers"].splitlines() if each.strip()]
    return [events.set_quota(resource, name.strip(), keys)] if is_filled else None


_KINDS: dict[str, Callable[[Visit, Page], list[Fields] | None]] = {
    "dates": _dates,
    "fix": _fix,
    "unfix": _fix,
    "confirm": _confirm,
    "give": _give,
    "mode": _mode,
    "class": _class,
    "quota": _quota,
}

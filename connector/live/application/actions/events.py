"""The event behind each action. A console sends no other."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import MOST_CHOSEN_ORDERS

Fields: TypeAlias = dict[str, Any]

LONGEST_NOTE = 500

_KEYS = {
    "backlog.reviewed": {"resource", "orders", "apply", "summary"},
    "order.changed": {"resource", "order", "fixed"},
    "order.overridden": {"resource", "order", "from"},
    "resource.updated": {"resource", "settings"},
    "customer.updated": {"customer", "settings"},
}
_SETTINGS = {"mode", "quotas", "class"}


def apply_dates(orders: Iterable[tuple[str, str]]) -> list[Fields]:
    """One review for each resource."""
    chosen: dict[str, list[str]] = {}
    for resource, name in dict.fromkeys(orders):
        chosen.setdefault(resource, []).append(name)
    if sum(map(len, chosen.values())) > MOST_CHOSEN_ORDERS:
        raise RefusalError(f"orders: choose at most {MOST_CHOSEN_ORDERS:,} at a time")
    review = {"type": "backlog.reviewed", "apply": True, "summary": True}
    return [{**review, "resource": name, "orders": names} for name, names in chosen.items()]


def fix(resource: str, order: str, *, is_fixed: bool) -> Fields:
    return {"type": "order.changed", "resource": resource, "order": order, "fixed": is_fixed}


def override(resource: str, order: str, giver: str | None = None) -> Fields:
    event = {"type": "order.overridden", "resource": resource, "order": order}
    return event | {"from": giver} if giver else event


def set_class(customer: str, name: str) -> Fields:
    return {"type": "customer.updated", "customer": customer, "settings": {"class": name}}


def set_mode(resource: str, mode: str) -> Fields:
    return {"type": "resource.updated", "resource": resource, "settings": {"mode": mode}}


def set_quota(resource: str, name: str, keys: Mapping[str, Any] | None) -> Fields:
    """None ends it. Keys that are left out stay, but whom it is for is replaced."""
    quota: Fields = {"retired": True} if keys is None else {**keys, "retired": None}
    if quota.get("customers"):
        quota.setdefault("class", None)
    elif quota.get("class"):
        quota["customers"] = []
    return {"type": "resource.updated", "resource": resource, "settings": {"quotas": {name: quota}}}


def is_an_action(fields: object) -> bool:
    """Whether it is one of these, with the stamp of its preview."""
    if not isinstance(fields, dict) or not isinstance(fields.get("previewed"), str):
        return False
    keys, settings = _KEYS.get(str(fields.get("type"))), fields.get("settings", {})
    if not (keys and isinstance(settings, dict) and settings.keys() <= _SETTINGS):
        return False
    is_whole = fields["type"] != "order.changed" or isinstance(fields.get("fixed"), bool)
    return is_whole and fields.keys() <= {"type", "previewed", *keys}

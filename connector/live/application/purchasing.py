"""What the command line and the console show of suppliers and purchases."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

from connector.live.store import Store, formats
from connector.live.store.drafts import heads
from decision_engine.catalogue import Plant
from decision_engine.ledger.delays import law_of
from decision_engine.ledger.orders import Order
from decision_engine.ledger.punctuality import Tally, summed
from decision_engine.schema.calendar import Instant, iso
from planners.purchasing import purchase_hints
from planners.stock.expediting import Hint

Row: TypeAlias = dict[str, Any]

SUPPLIER_FIELDS = (
    "supplier", "resource", "items", "receipts", "on_time", "mean_days_late", "short",
    "days_for_95",
)  # fmt: skip
HINT_FIELDS = (
    "action", "resource", "receipt", "supplier", "quantity", "date", "new_date", "days", "gain",
    "promises_saved",
)  # fmt: skip


def supplier_rows(plant: Plant, store: Store) -> list[Row]:
    """Each named supplier over all its items, and then each item; the least punctual first."""
    by_supplier: dict[str, list[Tally]] = {}
    items = []
    for resource, _, head in heads(store):
        record = head.position.punctuality
        for tally in record.own() if record and plant.knows(resource) else ():
            items.append(_supplier_row(tally, resource, 1))
            if tally.supplier:
                by_supplier.setdefault(tally.supplier, []).append(tally)
    rows = [_supplier_row(summed(own, name), None, len(own)) for name, own in by_supplier.items()]
    return sorted(rows, key=_worst_first) + sorted(items, key=_worst_first)


def _worst_first(row: Row) -> tuple[float, float, str, str]:
    return row["on_time"], -row["short"], row["supplier"] or "", row["resource"] or ""


def _supplier_row(tally: Tally, resource: str | None, items: int) -> Row:
    late, receipts = tally.late, max(tally.receipts, tally.late, 1e-9)
    days = sum(days * count for days, count in tally.days_late)
    return {
        "supplier": tally.supplier,
        "resource": resource,
        "items": items,
        "receipts": max(round(tally.seen), 1),
        "on_time": round(1 - late / receipts, 3),
        "mean_days_late": round(days / late, 1) if late else None,
        "short": round(min(tally.short / receipts, 1), 3),
        "days_for_95": law_of(tally).days_for(0.95),
    }


def hint_rows(plant: Plant, store: Store, resource: str) -> list[Row]:
    """Nothing is written."""
    if plant.settings_of(resource).model != "stock":
        return []
    state = formats.decode_state(plant, resource, store.load(resource))
    if not plant.fits(state):
        return []

    @lru_cache(1)
    def history(since: Instant, limit: int) -> list[Order]:
        return list(map(formats.decode_order, store.recent_orders(resource, since, limit)))

    stored = store.open_orders(resource) if state.position.at_risk else ()
    orders = [x for x in map(formats.decode_order, stored) if x.expires > state.position.now]
    return [_hint_row(resource, each) for each in purchase_hints(plant, state, history, orders)]


def _hint_row(resource: str, hint: Hint) -> Row:
    receipt = hint.receipt
    return {
        "action": hint.action,
        "resource": resource,
        "receipt": receipt.id if receipt else None,
        "supplier": receipt.supplier if receipt else None,
        "quantity": hint.quantity,
        "date": iso(receipt.day) if receipt else None,
        "new_date": iso(hint.to),
        "days": abs(receipt.day - hint.to) if receipt else None,
        "gain": round(hint.gain, 2) + 0.0,
        "promises_saved": hint.promises_saved,
    }


def ranked(hints: Iterable[Row]) -> list[Row]:
    """By action, and then the largest gain first."""
    actions = ("expedite", "buy", "postpone")
    return sorted(hints, key=lambda x: (actions.index(x["action"]), -x["gain"], x["resource"]))

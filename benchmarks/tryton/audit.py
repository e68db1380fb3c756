"""Checks from outside: Tryton's own stock moves against the sidecar's store.

They read none of the module's figures, only the names that it gave.
"""

from collections import Counter, defaultdict
from contextlib import closing
from decimal import Decimal
from itertools import accumulate

from benchmarks.tryton.office import day
from connector.live.store import formats, open_store
from connector.live.store.drafts import load_committed
from connector.settings import load_settings

_MOVES = """
SELECT resource.name, move.state, source.type, target.type, move.origin, move.planned_date,
       move.internal_quantity::numeric
FROM stock_move move
JOIN stock_location source ON source.id = move.from_location
JOIN stock_location target ON target.id = move.to_location
JOIN stock_location inside
  ON inside.id = CASE WHEN source.type = 'storage' THEN source.id ELSE target.id END
JOIN atp_resource resource ON resource.product = move.product AND resource.warehouse = inside.parent
WHERE move.state != 'cancelled' AND (source.type = 'storage') != (target.type = 'storage')
  AND resource.started
"""


def in_tryton(site):
    """Each resource's uncommitted stock by day, and each sale line's open moves by day."""
    free, promised, today = defaultdict(Counter), defaultdict(Counter), day(0)
    for name, state, source, target, origin, due, quantity in site.sql(_MOVES):
        if state == "done":
            free[name][today] += quantity if target == "storage" else -quantity
        elif source == "storage":
            free[name][max(due, today)] -= quantity
            if target == "customer":
                promised[name, int(origin.partition(",")[2])][due] += quantity
        elif source == "supplier" and due and due >= today:
            free[name][due] += quantity
    return free, promised


def in_sidecar(site):
    settings = load_settings(site.sidecar.config)
    free, promised, today = defaultdict(Counter), defaultdict(Counter), day(0)
    with closing(open_store(settings)) as store:
        for name in filter(settings.plant.knows, store.resources()):  # not the catalogue
            for due, size in load_committed(settings.plant, store, name).state.position.uncommitted:
                free[name][max(today.fromordinal(due), today)] += size
            for order in map(formats.decode_order, store.open_orders(name)):
                for due, size in order.open:
                    line = int(Decimal(order.name.rpartition("/")[2]))
                    promised[name, line][today.fromordinal(due)] += size
    return free, promised


def differences(site, only=None):
    """Empty if the two ledgers are equal, to the day and the order."""
    found = []
    for ours, theirs in zip(in_tryton(site), in_sidecar(site), strict=True):
        for key in ours.keys() | theirs.keys():
            is_chosen = only in (None, key, key[0])
            if is_chosen and ours[key] != theirs[key]:
                found.append(
                    f"{key}: Tryton has {dict(ours[key])}, the sidecar {dict(theirs[key])}"
                )
    return found


def overdrawn(site):
    """The resources with a promise for a day from which on the stock does not always suffice."""
    free, promised = in_tryton(site)
    found = set()
    for (name, _), days in promised.items():
        known = sorted(free[name])
        levels = zip(known, accumulate(free[name][each] for each in known), strict=True)
        if any(level < 0 for due, level in levels if due >= min(days)):
            found.add(name)
    return found

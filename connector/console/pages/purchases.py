"""How suppliers keep their dates, and which purchases are worth changing."""

from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

from connector.console.pages.visit import NotFoundError, Page, Visit
from connector.console.read_model import queries
from connector.live.application.purchasing import Row, hint_rows, ranked, supplier_rows

_MOST_SHOWN = 100
_MOST_WEIGHED = 20  # items; each takes several solves, and other pages wait meanwhile
_AT_RISK_READ = 200  # orders


class _Weighed(NamedTuple):
    basis: tuple[int, str]  # the resource's version in the store, and its settings
    rows: list[Row]


_KNOWN: WeakKeyDictionary[object, dict[str, _Weighed]] = WeakKeyDictionary()  # by read model


class Hints(NamedTuple):
    rows: list[Row]
    weighed: int
    items: int


def suppliers(visit: Visit) -> Page:
    rows = supplier_rows(visit.settings.plant, visit.store)
    return {
        "suppliers": [row for row in rows if row["resource"] is None],
        "items": [row for row in rows if row["resource"] is not None],
        "most": _MOST_SHOWN,
    }


def expedite(visit: Visit) -> Page:
    return {"hints": hints(visit), "item": visit.field("resource")}


def hints(visit: Visit) -> Hints:
    """For one item, or for those with promises at risk and then the scarcest."""
    plant, read_model = visit.settings.plant, visit.read_model
    known = sorted(filter(plant.knows, visit.store.resources()))
    stocked = dict.fromkeys(name for name in known if plant.settings_of(name).model == "stock")
    if item := visit.field("resource"):
        if item not in stocked:
            raise NotFoundError("There is no such stocked item", "Look for it under Resources.")
        stocked = {item: None}
    at_risk = (name for name, _ in queries.at_risk(read_model, _AT_RISK_READ).rows)
    scarce = (row.name for row in queries.scarcest(read_model, _MOST_SHOWN).rows)
    names = [x for x in dict.fromkeys(chain(at_risk, scarce, stocked)) if x in stocked]
    before = _KNOWN.get(read_model, {})
    now = {name: _weighed(visit, name, before.get(name)) for name in names[:_MOST_WEIGHED]}
    if not item:
        _KNOWN[read_model] = now
    return Hints(ranked(row for each in now.values() for row in each.rows), len(now), len(names))


def _weighed(visit: Visit, name: str, before: _Weighed | None) -> _Weighed:
    plant, stored = visit.settings.plant, visit.store.load(name)
    basis = (stored.version if stored else 0, plant.fingerprint(name))
    if before and before.basis == basis:
        return before
    return _Weighed(basis, hint_rows(plant, visit.store, name))

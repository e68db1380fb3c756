"""``atp settings``: what is in force for an item, a product or a customer."""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

from connector.errors import UsageError
from connector.live.operations.display import table
from connector.live.store import open_existing_store
from connector.live.store.base import NoStoreError
from connector.live.store.catalogue import StoredCatalogue
from connector.live.store.drafts import load_committed
from connector.settings import Settings
from connector.wire import codec
from decision_engine.catalogue.master_data import origins
from decision_engine.catalogue.versions import Entry, Kind
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.errors import echo

_COLUMNS = {"key": "Key", "value": "Value", "source": "From"}


def settings_named(settings: Settings, name: str) -> list[dict[str, Any]]:
    """A customer and an item may share a name."""
    stored, state = StoredCatalogue(settings.plant), ResourceState(name)
    with suppress(NoStoreError), closing(open_existing_store(settings)) as store:
        state = load_committed(stored.follow(store), store, name).state
    plant, entries = stored.plant, dict[Kind, Entry]()
    is_listed = name in plant.resources or name in plant.products or state.position.model
    if plant.knows(name) and (is_listed or name not in plant.customers):
        entries["resource"] = plant.settings_in(state)
    if name in plant.customers:
        entries["customer"] = plant.customers[name]
    if not entries:
        raise UsageError(f"{echo(name)} is no item, product or customer; atp load adds them")
    snapshot = state.position.snapshot
    stated = {"unit_cost": snapshot.unit_cost, "step": snapshot.step} if snapshot else {}
    found = []
    for kind, entry in entries.items():
        keys = list(origins(stored.catalogue, kind, name, entry))
        values = {key: value for key, value, _ in keys}
        sources = {
            key: "supply update" if stated.get(key) is not None else at for key, _, at in keys
        }
        found.append({kind: name, "settings": values, "sources": sources})
    return found


def lines_of(found: dict[str, Any]) -> Iterator[str]:
    kind = "resource" if "resource" in found else "customer"
    yield f"{kind.capitalize()} {echo(found[kind])}"
    rows = [
        {"key": key, "value": _text(value), "source": found["sources"][key]}
        for key, value in found["settings"].items()
    ]
    yield from table(_COLUMNS, rows)


def _text(value: object) -> str:
    return value if isinstance(value, str) else codec.encode(value).decode()

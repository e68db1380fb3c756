"""``resource.updated`` and ``customer.updated``: a change is checked before it counts."""

from collections.abc import Callable, Iterator
from typing import Any

from decision_engine.catalogue import Plant
from decision_engine.catalogue.clashes import clashes
from decision_engine.catalogue.versions import Catalogue, Change, Entry, Kind, Table, merged
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Records
from decision_engine.ledger.state import ResourceState
from decision_engine.models.product.structure import Structure
from decision_engine.schema.answers import Answer
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import CustomerUpdated, ResourceUpdated
from decision_engine.schema.previews import check_preview, stamp_of
from decision_engine.schema.settings import ResourceSettings


def stamp(catalogue: Catalogue, event: ResourceUpdated | CustomerUpdated) -> str:
    """For a preview: of what events have made of the keys that this one sets."""
    last = catalogue.change_of(*_subject(event), catalogue.version)
    return stamp_of({key: last and last.settings.get(key) for key in event.settings})


def _subject(event: ResourceUpdated | CustomerUpdated) -> tuple[Kind, str]:
    if isinstance(event, CustomerUpdated):
        return "customer", event.customer
    return "resource", event.resource


def update(
    catalogue: Catalogue,
    event: ResourceUpdated | CustomerUpdated,
    load: Callable[[str], tuple[ResourceState, Records]],
    check_policy: Callable[[str, str], object],
) -> tuple[Change, Answer]:
    """Adds the change to the catalogue, or raises ``RefusalError`` and leaves that as it was."""
    kind, name = _subject(event)
    if event.previewed:
        check_preview(event.previewed, stamp(catalogue, event))
    before, last = catalogue.plant, catalogue.change_of(kind, name, catalogue.version)
    old = last.settings if last else {}
    change = Change(catalogue.version + 1, kind, name, merged(old, event.settings))
    try:
        entry = catalogue.read(change)
        if isinstance(entry, ResourceSettings):
            check_policy(entry.model, entry.policy)
    except (ValueError, TypeError) as error:
        raise RefusalError(str(error)) from None
    catalogue.add(change, entry)
    try:
        if isinstance(entry, ResourceSettings):
            _check(catalogue, before, entry, *load(name))
    except BaseException:
        catalogue.take_back(change)
        raise
    calendar = before.calendar
    return change, {
        "id": f"{event.id}#1",
        "type": "settings.changed",
        "time": calendar.local(calendar.instant(event.time)).isoformat(),
        "resource": event.resource,
        **({"customer": name} if kind == "customer" else {}),
        "in_reply_to": event.id,
        "keys": sorted(
            key for key in old | change.settings if old.get(key) != change.settings.get(key)
        ),
        "version": change.version,
    }


def _check(
    catalogue: Catalogue,
    before: Plant,
    entry: ResourceSettings,
    state: ResourceState,
    records: Records,
) -> None:
    plant, name = catalogue.plant, state.resource
    old = before.settings_of(name) if before.knows(name) else None

    def open_orders() -> list[Order]:
        return list(records.open_book().orders.values()) if state.position.model else []

    if entry.model == "product" or old is None or old.model != entry.model:
        affected = catalogue.users_of(name) | ({name} if entry.model == "product" else set())
        try:
            Structure(plant.products, plant.resources, plant.defaults, sorted(affected))
        except ValueError as error:
            raise RefusalError(f"settings: {error}") from None
    if entry.retired and not (old and old.retired):
        _check_retirement(catalogue, name, open_orders())
    is_reshaped = old is None or (old.model, old.step) != (entry.model, entry.step)
    if (
        is_reshaped
        and state.position.model
        and (clash := next(clashes(plant, state, open_orders), None))
    ):
        raise RefusalError(f"settings: {clash}")


def _check_retirement(catalogue: Catalogue, name: str, orders: list[Order]) -> None:
    if orders:
        order = orders[0].peg.order if orders[0].peg else orders[0].name
        raise RefusalError(
            f"settings.retired: {echo(name)} has open orders, such as {echo(order)}; ship or "
            "cancel those first"
        )
    for user in sorted(catalogue.users_of(name)):
        product = catalogue.plant.products[user]
        if not product.retired and any(name in way.uses for way in product.ways):
            raise RefusalError(
                f"settings.retired: {echo(user)} is made of {echo(name)}; change that first"
            )


def origins(
    catalogue: Catalogue, kind: Kind, name: str, entry: Entry
) -> Iterator[tuple[str, Any, str]]:
    """Each key in force, with its value and where that came from."""
    change = catalogue.change_of(kind, name, catalogue.version)
    own = change.settings if change and catalogue.entry_of(change) else {}
    filed, plant = catalogue.filed_table(kind, name, own), catalogue.filed
    shared = catalogue.filed_table(kind, "", own) if name not in plant.products else {}
    for path, value in _leaves(entry.model_dump(mode="json", by_alias=True)):
        given, listed, usual = (_at(table, path) for table in (own, filed, shared))
        if given is not None:
            origin = "event"
        elif listed is None:
            origin = "default"
        else:
            origin = "[defaults]" if listed == usual else "file"
        yield ".".join(path), value, origin


def _leaves(table: Table, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value and len(path) < 2:
            yield from _leaves(value, (*path, key))
        elif value is not None:
            yield (*path, key), value


def _at(table: Any, path: tuple[str, ...]) -> Any:
    for key in path:
        table = table.get(key) if isinstance(table, dict) else None
    return table

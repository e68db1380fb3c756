"""The settings with the catalogue in force, and what the pages say of its items and customers."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from connector.live.recovery.watermarks import identity_of
from connector.live.store import Store
from connector.live.store.catalogue import StoredCatalogue
from connector.settings import Settings
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Entry, Kind
from decision_engine.models.product.structure import Structure


class InForce:
    """For one thread at a time."""

    def __init__(self, filed: Settings) -> None:
        self._filed = filed
        self.identity: str | None = None  # of the store
        self.reset()

    def reset(self) -> None:
        self._stored = StoredCatalogue(self._filed.plant)
        self.settings, self.deciding = self._filed, deciding(self._filed.plant)

    @property
    def version(self) -> int:
        return self._stored.catalogue.version

    def follow(self, store: Store) -> None:
        if (identity := identity_of(store)) != self.identity:
            self.identity = identity
            self.reset()
        if (plant := self._stored.follow(store)) is not self.settings.plant:
            self.settings = self._filed.model_copy(update={"plant": plant})
            self.deciding = deciding(plant)


def entry_of(plant: Plant, kind: Kind, name: str | None) -> Entry | None:
    """None unless the file or an event lists it."""
    if name is None:
        return None
    if kind == "customer":
        return plant.customers.get(name)
    return plant.resources.get(name) or plant.products.get(name)


def description_of(plant: Plant, kind: Kind, name: str | None) -> str:
    entry = entry_of(plant, kind, name)
    return entry.description if entry else ""


def is_retired(plant: Plant, kind: Kind, name: str | None) -> bool:
    entry = entry_of(plant, kind, name)
    return bool(entry and entry.retired)


def deciding(plant: Plant) -> Plant:
    """The same, with every policy deciding where it only advises. No item is read to make it."""
    fields = {name: getattr(plant, name) for name in Plant.model_fields}
    fields |= {
        "resources": _DecidingEntries(plant.resources),
        "products": _DecidingEntries(plant.products),
        "defaults": _deciding(plant.defaults),
    }
    view = _DecidingPlant.model_construct(**fields)
    view.__dict__.update(_filed=plant.as_filed, _advising=plant)
    return view


def _deciding(settings: Any) -> Any:
    is_advising = settings and settings.mode == "advise"
    return settings.model_copy(update={"mode": "decide"}) if is_advising else settings


class _DecidingPlant(Plant):
    @cached_property
    def structure(self) -> Structure:
        advising: Plant = self.__dict__["_advising"]
        return advising.structure

    def _hashed(self, resource: str) -> tuple[str, str]:
        """The plans that were made for advice are its plans too."""
        advising: Plant = self.__dict__["_advising"]
        return advising._hashed(resource)


class _DecidingEntries(Mapping[str, Any]):
    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries, self._found = entries, dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._found:
            self._found[name] = _deciding(self._entries[name])
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __bool__(self) -> bool:
        return bool(self._entries)

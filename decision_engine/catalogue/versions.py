"""The catalogue as events change it. Each change is a version, and costs the same at any size."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from pydantic import ValidationError

from decision_engine.catalogue import Plant, read_resource
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.structure import Structure
from decision_engine.schema.errors import describe, echo
from decision_engine.schema.settings import Customer, ResourceSettings

Kind: TypeAlias = Literal["resource", "customer"]
Table: TypeAlias = dict[str, Any]
Entry: TypeAlias = ResourceSettings | Customer
_EntryT = TypeVar("_EntryT")

_NAMED_TABLES = ("classes", "quotas")  # these merge by name, and then by key
_version = attrgetter("version")


class Change(NamedTuple):
    """All that events have set for one resource or customer, from this version on."""

    version: int
    kind: Kind
    name: str
    settings: Table


def merged(old: Table, new: Table, *, depth: int = 0) -> Table:
    """Null takes a key out."""
    table = dict(old)
    for key, value in new.items():
        if isinstance(value, dict) and (depth == 1 or (depth == 0 and key in _NAMED_TABLES)):
            inner = table.get(key)
            table[key] = merged(inner if isinstance(inner, dict) else {}, value, depth=depth + 1)
        elif value is None:
            table.pop(key, None)
        else:
            table[key] = value
    return table


class Catalogue:
    def __init__(self, filed: Plant) -> None:
        self.filed, self.version = filed, 0
        self.faults: dict[tuple[Kind, str], str] = {}  # changes that do not fit this file
        self._history: dict[Kind, dict[str, list[Change]]] = {"resource": {}, "customer": {}}
        self._read: dict[tuple[int, Kind, str], Entry | None] = {}
        self._reshaped = [0]  # the versions that changed what products are made of
        self._structure = (0, filed.structure)
        self._last = (0, filed)
        self._used_by: dict[str, set[str]] = {}  # at any version
        for name, product in filed.products.items():
            self._note_uses(name, product)

    @property
    def plant(self) -> Plant:
        return self.at(self.version)

    def at(self, version: int) -> Plant:
        if self._last[0] != version:
            fields: Table = {name: getattr(self.filed, name) for name in Plant.model_fields}
            fields |= {
                "resources": _Entries(self, version, "resource", self.filed.resources, False),
                "products": _Entries(self, version, "resource", self.filed.products, True),
                "customers": _Entries(self, version, "customer", self.filed.customers, False),
            }
            plant = _InForce.model_construct(**fields)
            plant.__dict__.update(_filed=self.filed, _source=(self, version))
            self._last = (version, plant if version else self.filed)
        return self._last[1]

    def change_of(self, kind: Kind, name: str, version: int) -> Change | None:
        changes = self._history[kind].get(name)
        place = bisect_right(changes, version, key=_version) if changes else 0
        return changes[place - 1] if changes and place else None

    def changed(self, kind: Kind) -> list[str]:
        return list(self._history[kind])

    def add(self, change: Change, entry: Entry | None = None) -> None:
        """``entry`` is what ``read`` made of it, if that is at hand."""
        before = self.change_of(change.kind, change.name, change.version)
        self._history[change.kind].setdefault(change.name, []).append(change)
        self.version = max(self.version, change.version)
        if entry:
            self._read[change[:3]] = entry
        old, new = before.settings if before else {}, change.settings
        is_part = change.name in self._used_by
        if old.get("ways") != new.get("ways") or (is_part and old.get("model") != new.get("model")):
            self._reshaped.append(change.version)
            if isinstance(product := self.entry_of(change), ProductSettings):
                self._note_uses(change.name, product)

    def take_back(self, change: Change) -> None:
        """The newest one."""
        history = self._history[change.kind]
        history[change.name].pop()
        if not history[change.name]:
            del history[change.name]
        self._read.pop(change[:3], None)
        if self._reshaped[-1] == change.version:
            self._reshaped.pop()
        self.version, self._last = change.version - 1, (0, self.filed)
        if self._structure[0] >= change.version:
            self._structure = (0, self.filed.structure)

    def forget_before(self, change: Change) -> None:
        """A service needs no past, beyond one version for whoever is reading just now."""
        changes = self._history[change.kind][change.name]
        for old in changes[:-2]:
            self._read.pop(old[:3], None)
        self._history[change.kind][change.name] = changes[-2:]

    def read(self, change: Change) -> Entry:
        """Laid over the file's values. Raises ``ValueError``."""
        table = merged(self.filed_table(change.kind, change.name, change.settings), change.settings)
        for key in _NAMED_TABLES:
            if isinstance(named := table.get(key), dict):
                table[key] = dict(_not_retired(named))
        try:
            if change.kind == "customer":
                return Customer.model_validate(table)
            if "ways" in table:
                return ProductSettings.model_validate(table)
        except ValidationError as error:
            raise ValueError(describe(error, under="settings")) from None
        return read_resource(table, {}, "settings")

    def filed_table(self, kind: Kind, name: str, own: Table) -> Table:
        """What ``plant.toml`` says, as far as it is of the model that ``own`` has."""
        plant = self.filed
        if kind == "customer":
            customer = plant.customers.get(name)
            return customer.model_dump(exclude_unset=True, by_alias=True) if customer else {}
        listed = plant.resources.get(name) or plant.products.get(name)
        if (entry := listed or plant.defaults) is None:
            return {}
        table = entry.model_dump(exclude_unset=True, by_alias=True)
        if ("product" if "ways" in own else own.get("model", entry.model)) == entry.model:
            return table
        shared = ResourceSettings.model_fields.keys() - {"model", "policy", "classes"}
        return {key: table[key] for key in table if listed and key in shared}

    def entry_of(self, change: Change) -> Entry | None:
        """None if the file has changed so that this fits no more."""
        if (key := change[:3]) not in self._read:
            try:
                self._read[key] = self.read(change)
            except ValueError as error:
                self._set_aside(change, str(error))
        return self._read[key]

    def _set_aside(self, change: Change, why: str) -> None:
        self._read[change[:3]], self.faults[change.kind, change.name] = None, why

    def set_aside_broken_products(self) -> None:
        """At a start: the file may have lost a part since an event made a product of it."""
        changes = (each[-1] for each in self._history["resource"].values())
        products, count = [each for each in changes if "ways" in each.settings], -1
        while count < len(self.faults):
            count = len(self.faults)
            for change in (each for each in products if self.entry_of(each)):
                plant = self.plant
                try:
                    Structure(plant.products, plant.resources, plant.defaults, [change.name])
                except ValueError as error:
                    self._set_aside(change, str(error))
                    self._last = (0, self.filed)

    def users_of(self, name: str) -> set[str]:
        """The products that may take it, at any depth."""
        found, todo = set[str](), [name]
        while todo:
            news = self._used_by.get(todo.pop(), set()) - found
            found |= news
            todo += news
        return {each for each in found if each in self.plant.products}

    def _note_uses(self, name: str, product: ProductSettings) -> None:
        for used in (used for way in product.ways for used in way.uses):
            self._used_by.setdefault(used, set()).add(name)

    def structure_at(self, version: int, plant: Plant) -> Structure:
        shaped = self._reshaped[bisect_right(self._reshaped, version) - 1]
        if self._structure[0] != shaped:
            self._structure = (shaped, Structure(plant.products, plant.resources, plant.defaults))
        return self._structure[1]

    def may_have_products(self) -> bool:
        return bool(self._used_by)


def unfit_changes(plant: Plant) -> Iterator[str]:
    """What events have set that the file no longer goes with."""
    if isinstance(plant, _InForce):
        catalogue = plant.__dict__["_source"][0]
        for (_, name), why in catalogue.faults.items():
            yield (
                f"what events have set for {echo(name)} is not used, since {why}; restore the "
                "file, or send an update"
            )


def _not_retired(named: Table) -> Iterator[tuple[str, Any]]:
    for name, table in named.items():
        if not isinstance(table, dict):
            yield name, table
        elif table.get("retired") is not True:
            yield name, {key: value for key, value in table.items() if key != "retired"}


class _InForce(Plant):
    @cached_property
    def structure(self) -> Structure:
        catalogue, version = self.__dict__["_source"]
        structure: Structure = catalogue.structure_at(version, self)
        return structure


class _Entries(Mapping[str, _EntryT], Generic[_EntryT]):
    """The file's resources, products or customers, under the changes up to one version."""

    def __init__(
        self,
        catalogue: Catalogue,
        version: int,
        kind: Kind,
        filed: Mapping[str, _EntryT],
        are_products: bool,
    ) -> None:
        self._catalogue, self._version, self._kind = catalogue, version, kind
        self._filed, self._are_products = filed, are_products
        self._found: dict[str, Any] = {}

    def get(self, name: str, default: Any = None) -> Any:
        if name not in self._found:
            change = self._catalogue.change_of(self._kind, name, self._version)
            entry = change and self._catalogue.entry_of(change)
            if entry is None:
                return self._filed.get(name, default)
            self._found[name] = (
                entry if isinstance(entry, ProductSettings) == self._are_products else None
            )
        return self._found[name] or default

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.get(name) is not None

    def __getitem__(self, name: str) -> _EntryT:
        entry: _EntryT | None = self.get(name)
        if entry is None:
            raise KeyError(name)
        return entry

    def __iter__(self) -> Iterator[str]:
        changed = self._catalogue.changed(self._kind)
        if self._are_products:  # so that no other item has to be read
            changes = (self._catalogue.change_of(self._kind, x, self._version) for x in changed)
            changed = [each.name for each in changes if each and "ways" in each.settings]
        return (name for name in dict.fromkeys((*self._filed, *changed)) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        if self._are_products and not self._catalogue.may_have_products():
            return False
        return self._are_products or next(iter(self), None) is not None

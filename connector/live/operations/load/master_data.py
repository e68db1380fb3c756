"""Items, bills of materials and customers, as changes to the catalogue."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import deepcopy
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from connector.files.exports.export import Export
from connector.files.exports.master_data import Entry, Use
from connector.live.operations.load.draft import Change, Draft, Stage, is_many, some
from decision_engine.catalogue import Plant
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.structure import Structure
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.errors import describe, echo
from decision_engine.schema.settings import Customer, ResourceSettings

_SectionT = TypeVar("_SectionT", bound=BaseModel)

_PLAIN = StockSettings.model_validate({})


def want_items(draft: Draft) -> None:
    for _, _, entry in _once_each(draft, "items"):
        draft.wanted.setdefault(entry.name, {}).update(entry.settings)


def want_products(draft: Draft) -> None:
    bills: dict[str, list[Use]] = defaultdict(list)
    for _, _, use in draft.files.rows("boms"):
        bills[use.product].append(use)
    for name, uses in bills.items():
        draft.wanted.setdefault(name, {})["ways"] = _ways(draft, name, uses)
    for export, number, use in draft.files.rows("boms"):
        if problem := draft.why_unknown(use.part):
            export.refuse(number, problem)


def change_resources(draft: Draft) -> None:
    """Turns all that is ``wanted`` into events."""
    changed: dict[str, tuple[dict[str, Any], str]] = {}
    problems: dict[str, str] = {}
    for name in draft.wanted:
        before, wanted = _listed(draft.plant, name), draft.wanted[name]
        is_product = "ways" in wanted or name in draft.plant.products
        usual = None if is_product else draft.plant.defaults
        kind = ProductSettings if is_product else type(before or usual or _PLAIN)
        if is_product:  # an ERP's cost of a product holds that of its parts, which the engine adds
            fields = kind.model_fields.keys() - {"unit_cost"}
            wanted = {key: each for key, each in wanted.items() if key.split(".")[0] in fields}
        start = before if isinstance(before, kind) else usual
        try:
            after, keys, detail = _applied(
                kind, start, _listed(draft.configured, name) or usual, wanted
            )
        except ValidationError as error:
            problems[name] = describe(error)
            continue
        draft.settled[name] = after
        if keys or before is None:
            changed[name] = (keys, detail)
    _refuse(draft, problems)
    levels = _levels(draft)
    for name, (keys, detail) in changed.items():
        noun = "products" if name in levels else "items"
        event = {"type": "resource.updated", "resource": name, "settings": keys}
        stage, level = Stage.PRODUCTS if name in levels else Stage.ITEMS, levels.get(name, 0)
        verb = _what_happens(_listed(draft.plant, name), keys)
        if verb == "retired":  # a product goes before its parts
            stage, level = Stage.RETIREMENTS, -level
        draft.changes.append(Change(f"{verb} {noun}", name, detail, event, stage, level))
    listed = {**draft.plant.resources, **draft.plant.products}
    _doubt_retiring(draft, "items", listed, {name: keys for name, (keys, _) in changed.items()})


def change_customers(draft: Draft) -> None:
    changed = {}
    for export, number, (name, wanted) in _once_each(draft, "customers"):
        before, configured = draft.plant.customers.get(name), draft.configured.customers.get(name)
        try:
            _, keys, detail = _applied(Customer, before, configured, wanted)
        except ValidationError as error:
            export.refuse(number, describe(error))
            continue
        if keys or before is None:
            changed[name] = keys
            event = {"type": "customer.updated", "customer": name, "settings": keys}
            topic = f"{_what_happens(before, keys)} customers"
            draft.changes.append(Change(topic, name, detail, event, Stage.ITEMS))
    _doubt_retiring(draft, "customers", draft.plant.customers, changed)


def _once_each(draft: Draft, kind: str) -> Iterator[tuple[Export[Entry], int, Entry]]:
    """Two files may each give some of the settings."""
    seen: dict[str, tuple[Export[Entry], int, Entry]] = {}
    for export, number, entry in draft.files.rows(kind):
        other, place, first = seen.setdefault(entry.name, (export, number, entry))
        if any(first.settings.get(key, each) != each for key, each in entry.settings.items()):
            where = f"{other.row_word} {place}" + f" of {other.source}" * (other is not export)
            export.refuse(number, f"{echo(entry.name)} is also in {where}, with other values")
        elif first is not entry:
            first.settings.update(entry.settings)
    return iter(seen.values())


def _listed(plant: Plant, name: str) -> ResourceSettings | None:
    return plant.resources.get(name) or plant.products.get(name)


def _ways(draft: Draft, name: str, uses: list[Use]) -> list[dict[str, Any]]:
    """A bill that names no way is the product's first, and leaves its others as they are."""
    product = draft.plant.products.get(name)
    old = {way.name: way.model_dump() for way in product.ways} if product else {}
    ways: dict[str, dict[str, Any]] = {}
    for use in uses:
        key = use.way or next(iter(old), "1")
        way = ways.setdefault(key, old.get(key, {}) | {"name": key, "uses": {}})
        way["uses"][use.part] = way["uses"].get(use.part, 0) + use.quantity
        if use.days is not None:
            way["days"] = use.days
    for key in ways.keys() & old.keys():
        if lost := old[key]["uses"].keys() - ways[key]["uses"].keys():
            draft.cautions.append(f"{echo(name)} no longer needs {some(lost)}")
    return list((ways if any(use.way for use in uses) else old | ways).values())


def _applied(
    kind: type[_SectionT],
    before: BaseModel | None,
    configured: BaseModel | None,
    wanted: dict[str, Any],
) -> tuple[_SectionT, dict[str, Any], str]:
    """The settings afterwards, the keys that change, and those in words."""
    fields, fallback = _stated(before), _stated(configured) if None in wanted.values() else {}
    for key, value in wanted.items():
        _put(fields, key, _at(fallback, key) if value is None else value)
    after = kind.model_validate(fields)
    if after == before:
        return after, {}, ""
    old, new = (each.model_dump(by_alias=True) if each else {} for each in (before, after))
    keys: dict[str, Any] = {}
    words = []
    for key, value in wanted.items():
        was, now = _at(old, key), _at(new, key)
        if was != now and (before or value):
            _put(keys, key, None if value is None else now, keeps_none=True)
            words.append(f"{key} {_shown(now)}" + f" (was {_shown(was)})" * bool(was))
    return after, keys, ", ".join(words)


def _stated(settings: BaseModel | None) -> dict[str, Any]:
    return settings.model_dump(by_alias=True, exclude_unset=True) if settings else {}


def _at(table: Any, key: str) -> Any:
    for part in key.split("."):
        table = table.get(part) if isinstance(table, dict) else None
    return table


def _put(table: dict[str, Any], key: str, value: Any, *, keeps_none: bool = False) -> None:
    *outer, last = key.split(".")
    if value is None and not keeps_none:
        (_at(table, ".".join(outer)) or {} if outer else table).pop(last, None)
        return
    for part in outer:
        table = table.setdefault(part, {})
    table[last] = deepcopy(value) if isinstance(value, list) else value


def _shown(value: Any) -> str:
    if isinstance(value, tuple):  # of ways
        recipes = (way["uses"].items() for way in value)
        return " or ".join(" + ".join(f"{n:f} {part}" for part, n in uses) for uses in recipes)
    return "none" if value is None else f"{value:f}" if isinstance(value, Decimal) else repr(value)


def _what_happens(before: BaseModel | None, keys: dict[str, Any]) -> str:
    return "new" if before is None else "retired" if keys.get("retired") else "changed"


def _refuse(draft: Draft, problems: dict[str, str]) -> None:
    for kind in ("boms", "items") if problems else ():
        for export, number, row in draft.files.rows(kind):
            if row[0] in problems:
                export.refuse(number, f"{echo(row[0])}: {problems.pop(row[0])}")
    draft.files.failures += (f"{echo(name)}: {problem}" for name, problem in problems.items())


def _levels(draft: Draft) -> dict[str, int]:
    """Of each product, so that it is sent after those that it is made of."""
    products, resources = dict(draft.plant.products), dict(draft.plant.resources)
    for name, settings in draft.settled.items():
        if isinstance(settings, ProductSettings):
            products[name] = settings
        else:
            resources[name] = settings
    try:
        structure = Structure(products, resources, draft.plant.defaults or _PLAIN)
    except ValueError as error:
        source = next((export.source for export in draft.files.of("boms")), "the catalogue")
        draft.files.failures.append(f"{source}: {str(error).removeprefix('products.')}")
        return dict.fromkeys(products, 0)
    draft.users = structure.users
    return {name: makeup.levels for name, makeup in structure.makeups.items()}


def _doubt_retiring(
    draft: Draft, noun: str, listed: Mapping[str, Any], changed: dict[str, dict[str, Any]]
) -> None:
    retiring = [name for name, keys in changed.items() if keys.get("retired") and name in listed]
    if retiring and is_many(len(retiring), among := sum(not s.retired for s in listed.values())):
        draft.doubts.append(
            f"{len(retiring):,} of the {among:,} {noun} would be retired: {some(retiring)}"
        )

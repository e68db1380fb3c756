"""What the products are made of, checked once: no circle, no unknown part, nothing too large."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from decision_engine.models.product.settings import ProductSettings
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import ResourceSettings

MOST_LEVELS = 10
MOST_EXPANDED = 2000  # uses in all of a product's ways, with those of nested products spelt out

_PART_MODELS = ("stock", "capacity")


class Makeup(NamedTuple):
    levels: int
    size: int
    parts: dict[str, Decimal]  # those at the bottom of any way, with the least that a unit takes
    takes_capacity: bool


class Network(NamedTuple):
    """Products that share parts, directly or through each other, with those parts. Both sorted."""

    products: tuple[str, ...]
    parts: tuple[str, ...]


class Structure:
    """Raises ``ValueError``, naming the product."""

    def __init__(
        self,
        products: Mapping[str, ProductSettings],
        resources: Mapping[str, ResourceSettings],
        defaults: ResourceSettings | None,
        only: Iterable[str] | None = None,
    ) -> None:
        """With ``only``, it just checks those products."""
        self._products, self._resources, self._defaults = products, resources, defaults
        self.makeups: dict[str, Makeup] = {}
        for name in products if only is None else only:
            self._makeup((name,))
        if only is not None:
            return
        self.users: dict[str, list[str]] = {}  # of each part
        for name in sorted(products):
            for part in self.makeups[name].parts:
                self.users.setdefault(part, []).append(name)
        self.networks: dict[str, Network] = {}  # of each product and part
        for name in products:
            if name not in self.networks:
                network = self._network(name)
                self.networks |= dict.fromkeys((*network.products, *network.parts), network)

    def _makeup(self, path: tuple[str, ...]) -> Makeup:
        name = path[-1]
        if name in path[:-1]:
            circle = " uses ".join(path[path.index(name) :])
            raise ValueError(f"products.{name}: is made of itself, since {circle}")
        known = self.makeups.get(name)
        if len(path) - 1 + (known.levels if known else 1) > MOST_LEVELS:
            raise ValueError(f"products.{path[0]}: is nested more than {MOST_LEVELS} levels deep")
        if known:
            return known
        product = self._products[name]
        used = {
            each: self._makeup((*path, each)) if each in self._products else self._part(name, each)
            for way in product.ways
            for each in way.uses
        }
        below = [used[each] for way in product.ways for each in way.uses]
        size = sum(each.size for each in below)
        if size > MOST_EXPANDED:
            raise ValueError(
                f"products.{name}: its ways use {size} parts, with nested products spelt out; "
                f"the limit is {MOST_EXPANDED}"
            )
        self.makeups[name] = Makeup(
            1 + max(each.levels for each in below),
            size,
            _least_usage(product, used),
            any(each.takes_capacity for each in below),
        )
        return self.makeups[name]

    def _part(self, product: str, name: str) -> Makeup:
        settings = self._resources.get(name) or self._defaults
        if settings is None:
            raise ValueError(
                f"products.{product}: uses {echo(name)}, which is unknown; list it under "
                "[resources] or [products]"
            )
        if settings.model not in _PART_MODELS:
            raise ValueError(
                f"products.{product}: uses {echo(name)}, whose model is {settings.model}; a part "
                f"must be {' or '.join(_PART_MODELS)}"
            )
        return Makeup(0, 1, {name: Decimal(1)}, settings.model == "capacity")

    def _network(self, first: str) -> Network:
        products, parts, todo = {first}, set[str](), [first]
        while todo:
            for part in self.makeups[todo.pop()].parts.keys() - parts:
                parts.add(part)
                todo += [name for name in self.users[part] if name not in products]
                products.update(self.users[part])
        return Network(tuple(sorted(products)), tuple(sorted(parts)))


def _least_usage(product: ProductSettings, used: Mapping[str, Makeup]) -> dict[str, Decimal]:
    least: dict[str, Decimal] = {}
    for way in product.ways:
        usage: dict[str, Decimal] = {}
        for name, count in way.uses.items():
            for part, each in used[name].parts.items():
                usage[part] = usage.get(part, 0) + count * each
        least |= {part: min(each, least.get(part, each)) for part, each in usage.items()}
    return least

"""A product's ways, with nested products spelt out down to the parts."""

from collections.abc import Iterator
from typing import NamedTuple

from decision_engine.catalogue import Plant
from decision_engine.models.product.settings import Way

_MOST_RECIPES = 24


class Need(NamedTuple):
    quantity: float
    days: int  # before the delivery


class Recipe(NamedTuple):
    """One way, with one way chosen for each product within it."""

    way: str
    cost: float  # of a unit, with its parts
    needs: dict[str, Need]

    @property
    def days(self) -> int:
        return max(need.days for need in self.needs.values())


class Recipes:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._known: dict[str, list[Recipe]] = {}

    def of(self, name: str) -> list[Recipe]:
        """Cheapest first. A part has one: itself."""
        if name not in self._known:
            self._known[name] = sorted(self._spelt_out(name), key=lambda each: each.cost)
        return self._known[name]

    def _spelt_out(self, name: str) -> Iterator[Recipe]:
        unit_cost = float(self._plant.settings_of(name).unit_cost)
        if (product := self._plant.products.get(name)) is None:
            yield Recipe("", unit_cost, {name: Need(1.0, 0)})
            return
        for way in product.ways:
            for choice in self._choices(way, max(_MOST_RECIPES // len(product.ways), 2)):
                yield _joined(way, unit_cost, choice)

    def _choices(self, way: Way, most: int) -> list[list[Recipe]]:
        """All combinations if they are few, and else everything's first way, its second, ..."""
        options = [self.of(used) for used in way.uses]
        choices: list[list[Recipe]] = [[]]
        for each in options:
            choices = [[*choice, recipe] for choice in choices for recipe in each]
            if len(choices) > most:
                ranks = range(min(max(map(len, options)), most))
                return [[each[rank % len(each)] for each in options] for rank in ranks]
        return choices


def _joined(way: Way, unit_cost: float, choice: list[Recipe]) -> Recipe:
    cost, needs = unit_cost + float(way.cost), dict[str, Need]()
    for quantity, recipe in zip(map(float, way.uses.values()), choice, strict=True):
        cost += quantity * recipe.cost
        for part, need in recipe.needs.items():
            before = needs.get(part, Need(0.0, 0))
            total = before.quantity + quantity * need.quantity
            needs[part] = Need(total, max(before.days, need.days + way.days))
    return Recipe(way.name, cost, needs)

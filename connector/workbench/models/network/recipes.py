"""What a unit of a product costs, and so for how many units a rejection's figures are."""

from dataclasses import replace
from decimal import Decimal
from itertools import islice, product
from typing import NamedTuple

from decision_engine.catalogue import Plant
from planners.run import Decided

_MOST_RECIPES = 200


class Recipe(NamedTuple):
    parts: frozenset[str]
    unit_cost: Decimal


def recipes_of(plant: Plant, name: str) -> set[Recipe]:
    """One for each choice of ways, down through nested products."""
    if name not in plant.products:
        return {Recipe(frozenset([name]), plant.settings_of(name).unit_cost)}
    recipes = set()
    for way in plant.products[name].ways:
        choices = product(*(sorted(recipes_of(plant, used), key=_by_cost) for used in way.uses))
        for choice in islice(choices, _MOST_RECIPES):
            costs = (each.unit_cost * n for each, n in zip(choice, way.uses.values(), strict=True))
            parts = frozenset(part for each in choice for part in each.parts)
            recipes.add(Recipe(parts, sum(costs, plant.products[name].unit_cost + way.cost)))
    return recipes


def _by_cost(recipe: Recipe) -> tuple[Decimal, list[str]]:
    return recipe.unit_cost, sorted(recipe.parts)


def with_units_judged(order: Decided, recipes: set[Recipe], step: Decimal) -> Decided:
    """A product is turned down at its first units that do not pay, and explained by those.

    Their number goes into the explanation as ``units``: 0 if it cannot be told.
    """
    explain, terms = order.promise.explain, order.terms
    if order.promise.lines or not explain.get("parts"):
        return order
    counts = {
        round(Decimal(repr(explain["margin"])) / (terms.unit_price - each.unit_cost), 6)
        for each in recipes
        if each.parts == explain["parts"].keys() and each.unit_cost != terms.unit_price
    }
    fitting = [count for count in counts if 0 < count <= terms.quantity and not count % step]
    units = fitting[0] if len(fitting) == 1 else 0
    return replace(order, promise=order.promise._replace(explain=explain | {"units": units}))

"""Topaloglu's test problems as a plant: a flight is a part, and an itinerary a product."""

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np

from benchmarks.network.works import Works

_HUB = "0"
_ONE = {"law": "table", "values": [1], "chances": [1]}


class Fare(NamedTuple):
    product: str
    name: str
    price: float
    legs: list[str]


class Instance(NamedTuple):
    seats: dict[str, int]
    fares: list[Fare]
    chances: np.ndarray  # by period and fare


def read_instance(path):
    """Raises ``ValueError`` for a file of another kind."""
    lines = (re.sub(r"#.*|[][]", " ", line).split() for line in path.read_text().splitlines())
    rows = filter(None, lines)
    try:
        periods = int(next(rows)[0])
        flights = [next(rows) for _ in range(int(next(rows)[0]))]
        trips = [next(rows) for _ in range(int(next(rows)[0]))]
        places = {tuple(trip[:3]): index for index, trip in enumerate(trips)}
        chances = np.zeros((periods, len(trips)))
        for _ in range(periods):
            period, *cells = next(rows)
            for start in range(0, len(cells), 4):
                *trip, chance = cells[start : start + 4]
                chances[int(period), places[tuple(trip)]] = float(chance)
    except (StopIteration, LookupError):
        raise ValueError("it ends early, or names an unknown itinerary or period") from None
    seats = {f"leg {origin}-{end}": int(count) for origin, end, count in flights}
    fares = [
        Fare(f"trip {origin}-{end}", name, float(price), _legs(origin, end))
        for origin, end, name, price in trips
    ]
    return Instance(seats, fares, chances)


def _legs(origin, end):
    hops = ((origin, _HUB), (_HUB, end))
    return [f"leg {start}-{stop}" for start, stop in hops if start != stop]


def works_of(instance):
    """With its supply and forecasts, and a day for each period. What is left is worth nothing."""
    periods, single = len(instance.chances), {"arrivals": "one_per_period"}
    products = {
        fare.product: {**single, "ways": [{"uses": dict.fromkeys(fare.legs, 1)}]}
        for fare in instance.fares
    }
    works = Works(
        {
            "planning": {"window": periods, "frozen": periods},
            "resources": {leg: {**single, "end_value": "none"} for leg in instance.seats},
            "products": products,
        }
    )
    for leg, seats in instance.seats.items():
        works.supply(leg, {0: seats})
    for product in products:
        own = {index: fare for index, fare in enumerate(instance.fares) if fare.product == product}
        rates = instance.chances[:, list(own)].round(12).tolist()
        for row, alike in groupby(range(periods), rates.__getitem__):
            days = list(alike)
            classes = {
                fare.name: {"unit_price": fare.price, "orders_per_period": rate, "size": _ONE}
                for fare, rate in zip(own.values(), row, strict=True)
            }
            works.forecast(product, days[0], days[-1], classes)
    return works

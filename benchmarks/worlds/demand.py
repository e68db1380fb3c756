"""Generated items. Demand drifts, large orders are rare and get a discount, and some items end."""

from typing import NamedTuple

import numpy as np

from planners.laws import Floats

PRICE = 10.0
HISTORY_DAYS, SCORED_DAYS = 364, 280
DAYS = HISTORY_DAYS + SCORED_DAYS
_AHEAD = 70  # days past the end that a supplier may plan for


class Order(NamedTuple):
    quantity: int
    unit_price: float
    customer: str


class Item(NamedTuple):
    orders: list[list[Order]]  # by day
    expected: Floats  # units by day, as someone who knew the market would put it
    costs: dict[str, float]

    @property
    def asked(self) -> Floats:
        return np.array([sum(order.quantity for order in day) for day in self.orders], dtype=float)


def generate(kind: str, seed: int) -> Item:
    """``kind`` is ``busy``, ``slow`` or ``one price``."""
    random = np.random.default_rng([seed, len(kind)])
    a_day = random.uniform(0.03, 0.25) if kind == "slow" else random.uniform(0.7, 3)
    rates = a_day * _level(random)
    spread, discount = random.uniform(0.8, 1.5), random.uniform(0.05, 0.14)
    premium_share = random.uniform(0.05, 0.3)

    def order() -> Order:
        bulk = random.normal()
        price = PRICE * min(1, 1 - discount * max(round(bulk), 0))
        if bulk < 0.5 and random.random() < premium_share:
            price *= 1.8
        quantity = int(np.ceil(6 * np.exp(spread * bulk)))
        customer = f"L{random.integers(3)}" if bulk > 0.7 and random.random() < 0.4 else "other"
        return Order(quantity, PRICE if kind == "one price" else round(price, 2), customer)

    orders = [[order() for _ in range(random.poisson(rate))] for rate in rates[:DAYS]]
    costs = {
        "unit_cost": PRICE * float(random.choice([0.4, 0.5, 0.6])),
        "holding_cost": PRICE * 0.0005,
        "late_cost": PRICE * float(random.choice([0.01, 0.02, 0.04])),
    }
    return Item(orders, rates * (6 * np.exp(spread**2 / 2) + 0.5), costs)


def _level(random: np.random.Generator) -> Floats:
    days = np.arange(DAYS + _AHEAD)
    drift = np.zeros(len(days) // 7 + 1)
    for week in range(1, len(drift)):
        drift[week] = 0.93 * drift[week - 1] + random.normal(0, 0.12)
    season = random.choice([0, 0.3, 0.8]) * np.cos(2 * np.pi * (days / 365 + random.random()))
    level = np.exp(drift[days // 7] + season) * np.where(days % 7 < 5, 7 / 5, 0)
    if random.random() < 0.15:
        level[random.integers(HISTORY_DAYS + 60, DAYS) :] = 0
    return level

from decimal import Decimal
from itertools import combinations

import numpy as np
import pytest

from decision_engine import Plant
from decision_engine.ledger.orders import Promise, Terms
from planners.run import Decided, Run, hindsight_of, profit_of

DAYS = 7


def can_be_made(orders, capacity):
    """Day by day, the earliest due first."""
    left = {order.order: order.terms.quantity for order in orders}
    for today, room in capacity:
        for order in sorted(orders, key=lambda each: each.terms.due):
            if order.day <= today <= order.terms.due:
                made = min(room, left[order.order])
                room, left[order.order] = room - made, left[order.order] - made  # noqa: PLW2901
    return not any(left.values())


def fits_its_cycles(orders, capacity):
    starts = [day for day, _ in capacity]

    def start(order):
        ahead = [day for day in starts if day >= order.day] or [None]
        return max((day for day in ahead if day and day <= order.terms.due), default=ahead[0])

    load = {
        day: sum(o.terms.quantity for o in orders if start(o) == day) for day in [*starts, None]
    }
    return not load[None] and all(load[day] <= room for day, room in capacity)


@pytest.mark.parametrize(
    ("model", "fits"), [("capacity", can_be_made), ("accounts", fits_its_cycles)]
)
@pytest.mark.parametrize("seed", range(6))
def test_hindsight_earns_what_the_best_feasible_set_of_orders_does(model, fits, seed):
    random, plant = (
        np.random.default_rng(seed),
        Plant.model_validate({"defaults": {"model": model}}),
    )
    days = range(1, DAYS + 1) if model == "capacity" else (2, 5)
    capacity = tuple((day, Decimal(int(random.integers(2, 30 // len(days) + 2)))) for day in days)
    orders = []
    for name, (day, lead, size, price) in enumerate(
        random.integers(1, (7, 5, 9, 20), (8, 4)).tolist()
    ):
        terms = Terms(Decimal(size), Decimal(price), None, day + lead - 1, None, False, True)
        orders.append(Decided(str(name), day, terms, Promise((), "fcfs", None, "", {})))
    best = hindsight_of(Run(plant.defaults, plant.calendar, 1, DAYS, capacity, orders))
    assert fits([order for order in best.orders if order.promise.lines], capacity)
    assert profit_of(best) == max(
        sum(order.terms.quantity * order.terms.unit_price for order in chosen)
        for count in range(9)
        for chosen in combinations(orders, count)
        if fits(chosen, capacity)
    )


def test_a_long_history_gets_a_close_upper_bound():
    plant = Plant.model_validate({"defaults": {"model": "capacity"}})
    terms = Terms(Decimal(2), Decimal(1), None, 1, None, False, True)
    orders = [
        Decided(str(name), 1, terms, Promise((), "fcfs", None, "", {})) for name in range(300)
    ]
    run = Run(plant.defaults, plant.calendar, 1, 1, ((1, Decimal(501)),), orders)
    assert profit_of(hindsight_of(run)) == 501

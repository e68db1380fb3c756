"""Small stock problems, and what a policy is expected to earn on them."""

import numpy as np

from decision_engine import step
from tests.support.desk import Desk, lines_of

PLANNED_POLICIES = ("dp", "sdp", "sm1", "sm2", "dlp", "dlp_bid", "rlp_bid", "dynamic_bid")


def expected_profit(supply, **resource):
    desk = Desk(**resource)
    desk.supply(supply)
    return desk.solve().summary["expected_profit"]


def small_case(seed):
    random = np.random.default_rng(seed)
    periods = int(random.integers(2, 6))
    supply = {int(each): int(random.integers(1, 5)) for each in random.integers(0, periods, 3)}
    classes = {
        name: {
            "unit_price": int(random.integers(5, 60)),
            "late_cost": int(random.choice([0, 1, 5, 30])),
            "orders_per_period": float(random.uniform(0.05, 0.5)),
            "size": {
                "law": "table",
                "values": [1, 2, 5],
                "chances": random.dirichlet([1, 1, 1]).tolist(),
            },
        }
        for name in ("a", "b")
    }
    resource = {
        "plant": {"planning": {"window": periods}},
        "holding_cost": int(random.integers(0, 4)),
        "arrivals": "one_per_period",
        "end_value": "none",
        "classes": classes,
    }
    return periods, supply, resource


def possible_orders(resource):
    for name, each in resource["classes"].items():
        for size, chance in zip(each["size"]["values"], each["size"]["chances"], strict=True):
            yield name, each, size, chance * each["orders_per_period"]


def earned_live(periods, supply, resource):
    """The exact expected profit of the engine's own answers, over every sequence of orders."""
    desk = Desk(**resource)
    desk.supply(supply)
    desk.solve()
    known = {}

    def value(period, state):
        key = (period, state.position.uncommitted)
        if period < periods and key not in known:
            desk.today = period
            idle = step(desk.plant, state, desk.records, desk.event("clock.advanced")).state
            branches = []
            for name, each, size, chance in possible_orders(resource):
                event = desk.event("order.arrived", order="o", quantity=size, **{"class": name})
                result = step(desk.plant, state, desk.records, event)
                earned = sum(
                    float(quantity) * (each["unit_price"] - each["late_cost"] * (offset - period))
                    for offset, quantity in lines_of(result.answers[0]).items()
                )
                branches.append((chance, earned, result.state))
            branches.append((1 - sum(branch[0] for branch in branches), 0, idle))
            known[key] = sum(
                chance * (earned - holding(after) + value(period + 1, after))
                for chance, earned, after in branches
            )
        return known.get(key, 0)

    def holding(state):
        on_hand = dict(state.position.uncommitted).get(state.position.today, 0)
        return resource["holding_cost"] * float(on_hand)

    return value(0, desk.state)

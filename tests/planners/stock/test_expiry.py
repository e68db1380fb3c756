"""``dp`` on expiring supply, against a brute force over what is left of each batch."""

from functools import cache
from itertools import product

import pytest

from decision_engine import ledger
from tests.support.desk import Desk, day

PERIODS = 6
PRICES, CHANCES, SIZES = {"dear": 100, "cheap": 45}, {"dear": 0.3, "cheap": 0.5}, (1, 2)
CASES = {  # each batch as its day of arrival, its last day and its units
    "the older expires early": ((0, 1, 3), (0, 5, 2)),
    "all expires": ((0, 2, 2), (0, 3, 2)),
    "a receipt follows": ((0, 2, 3), (3, 5, 2)),
}


def expectation(batches, cost, choices):
    """``choices`` gives what may be taken of each batch. What expires loses its cost."""

    @cache
    def value(period, left):
        if period == PERIODS:
            return 0.0

        def after(taken):
            rest = [
                (size - out, each[1] <= period)
                for size, out, each in zip(left, taken, batches, strict=True)
            ]
            lost = sum(size for size, is_over in rest if is_over)
            return (
                value(period + 1, tuple(0 if is_over else size for size, is_over in rest))
                - cost * lost
            )

        total = (1 - sum(CHANCES.values())) * after([0] * len(left))
        for name, size in product(PRICES, SIZES):
            options = choices(period, left, name, size)
            best = max((PRICES[name] - cost) * sum(taken) + after(taken) for taken in options)
            total += CHANCES[name] / len(SIZES) * best
        return total

    return value(0, tuple(each[2] for each in batches))


def state(desk, batches, left):
    lines = [
        {"date": day(arrives), "expires": day(last), "quantity": size}
        for (arrives, last, _), size in zip(batches, left, strict=True)
    ]
    desk.send("atp.updated", supply=lines)


def planned(batches, cost):
    size = {"law": "table", "values": list(SIZES), "chances": [0.5, 0.5]}
    classes = {
        n: {"unit_price": PRICES[n], "orders_per_period": CHANCES[n], "size": size} for n in PRICES
    }
    settings = {"arrivals": "one_per_period", "end_value": "none", "late_cost": 1000}
    desk = Desk(
        plant={"planning": {"window": PERIODS}}, unit_cost=cost, classes=classes, **settings
    )
    state(desk, batches, [each[2] for each in batches])
    desk.solve()
    return desk


@pytest.mark.parametrize("cost", [0, 20])
@pytest.mark.parametrize("case", CASES)
def test_dp_is_within_one_percent_of_brute_force(case, cost):
    batches = CASES[case]
    desk = planned(batches, cost)
    start = desk.state

    def anything(period, left, _name, size):
        ranges = (range(n + 1 if x[0] <= period else 1) for n, x in zip(left, batches, strict=True))
        return [taken for taken in product(*ranges) if sum(taken) <= size]

    def as_answered(period, left, name, size):
        desk.state, desk.today = start, period
        state(desk, batches, left)
        units, taken = int(desk.quote(size, name)["confirmed"]), [0] * len(left)
        for place in sorted(range(len(left)), key=lambda each: batches[each][1]):
            taken[place] = min(units - sum(taken), left[place] * (batches[place][0] <= period))
        assert sum(taken) == units
        return [taken]

    assert expectation(batches, cost, as_answered) >= 0.99 * expectation(batches, cost, anything)


def test_what_would_expire_is_sold_even_below_cost_and_what_keeps_is_not():
    assert planned(((0, 0, 9),), 20).quote(2, unit_price=5)["confirmed"] == 2
    keeping = planned(((0, 99, 2),), 20)
    assert ledger.total(keeping.state.position.uncommitted) == 2
    assert keeping.quote(1, "cheap")["code"] == "reserved"

import random
from dataclasses import replace
from decimal import Decimal
from itertools import combinations_with_replacement, product

import pytest

from connector.workbench.trial import run_trial
from decision_engine import ledger
from decision_engine.ledger.supply import STOCK
from planners.run import hindsight_of, profit_of
from tests.support.desk import Desk, day


def random_run(seed, orders, most, policy="fcfs_backorder", whole=False):
    draw = random.Random(seed)
    size = {"law": "uniform", "min": 1, "max": most}
    classes = {
        name: {"unit_price": price, "late_cost": late, "orders_per_period": 0.5, "size": size}
        for name, price, late in [("key", 30, 6), ("patient", 16, 0), ("spot", 9, None)]
    }
    desk = Desk(
        plant={"calendar": {"period": draw.choice(["day", "day", "week"])}},
        policy=policy,
        unit_cost=10,
        holding_cost=draw.choice([0, 0.25, 2]),
        late_cost=draw.choice([0, 1, 3]),
        classes=classes,
    )
    supply = [
        {"date": day(offset), "quantity": draw.choice([-1, 1, 1, 2, most])}
        for offset in draw.sample(range(-1, 12), draw.randint(0, 4))
    ]
    events = [desk.event("atp.updated", supply=supply)]
    for number, today in enumerate(sorted(draw.choices(range(9), k=orders))):
        desk.today, due = today, today + draw.choice([-2, 0, 0, 3])
        fields = {"class": draw.choice(list(classes)), "due": day(due)}
        if draw.random() < 0.4:
            fields["latest"] = day(max(due, today) + draw.randint(0, 5))
        if whole:
            fields |= {"partial": draw.random() < 0.5, "split": draw.random() < 0.5}
        quantity = draw.randint(1, most)
        events.append(desk.event("order.arrived", order=f"o{number}", quantity=quantity, **fields))
    return run_trial(desk.plant, events)["PUMP"]


def is_covered(run):
    promised = ledger.negated(line for order in run.orders for line in order.promise.lines)
    after = ledger.merged(run.supply + promised)
    return not STOCK.overdraws(after, ledger.merged(promised))


def allowed_days(run, order):
    first, latest = max(order.day, order.terms.due), order.terms.latest
    return [first] + [when for when, _ in run.supply if first < when <= (latest or when)]


def every_way_to_serve(run, order):
    for count in range(int(order.terms.quantity) + 1):
        for days in combinations_with_replacement(allowed_days(run, order), count):
            lines = ledger.merged((when, Decimal(1)) for when in days)
            yield replace(order, promise=order.promise._replace(lines=lines))


def test_hindsight_earns_what_trying_every_promise_does():
    for seed in range(150):
        run = random_run(seed, orders=3, most=2)
        ways = product(*(every_way_to_serve(run, order) for order in run.orders))
        best = max(map(profit_of, filter(is_covered, (replace(run, orders=way) for way in ways))))
        assert profit_of(hindsight_of(run)) == best, seed


@pytest.mark.parametrize("policy", ["fcfs", "fcfs_backorder", "dp"])
def test_hindsight_keeps_to_supply_and_dates_and_no_policy_beats_it(policy):
    for seed in range(20):
        run = random_run(seed, orders=15, most=9, policy=policy, whole=seed % 2)
        best = hindsight_of(run)
        assert is_covered(best)
        assert profit_of(best) >= profit_of(run)
        for order in best.orders:
            assert ledger.total(order.promise.lines) <= order.terms.quantity
            assert {when for when, _ in order.promise.lines} <= {*allowed_days(run, order)}


def test_hindsight_keeps_fractions_of_a_unit_for_the_dearer_order():
    desk = Desk(policy="fcfs", step="0.001")
    events = [
        desk.event("atp.updated", supply=[{"date": day(0), "quantity": "1.5"}]),
        desk.event("order.arrived", order="cheap", quantity="1.2", unit_price=1),
        desk.event("order.arrived", order="dear", quantity="0.777", unit_price=2),
    ]
    best = hindsight_of(run_trial(desk.plant, events)["PUMP"])
    confirmed = [ledger.total(order.promise.lines) for order in best.orders]
    assert confirmed == [Decimal("0.723"), Decimal("0.777")]

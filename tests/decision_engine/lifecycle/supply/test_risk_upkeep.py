"""Risk is kept up from event to event. It must say what a review of every order would."""

from collections import Counter
from contextlib import suppress
from random import Random

import pytest

from decision_engine import MemoryRecords, RefusalError, step
from tests.support.desk import Desk, day


def plain_review(desk):
    """Take every promise out, then put each unit back, the dearest to delay first, if it fits."""
    today, keeps = desk.state.position.today, desk.plant.resources["PUMP"].model == "stock"
    orders, relief = desk.records.open_orders(), desk.state.position.relief if keeps else 0
    free, units = Counter(dict(desk.state.position.uncommitted)), {}
    for order in orders:
        ahead = [(max(on, today), size) for on, size in order.bookings if keeps or on >= today]
        units[order.name] = [on for on, size in ahead for _ in range(int(size))]
        free.update(units[order.name])
    short = Counter()

    def worth(unit):
        order, on = unit
        days = 1 if not relief else relief - on if on < relief else relief - today + 1
        return (
            not order.terms.firm,
            -order.terms.unit_price * days,
            order.first_seq or order.seq,
            on,
        )

    for order, on in sorted(((each, on) for each in orders for on in units[each.name]), key=worth):
        totals = [sum(free[each] for each in free if each <= end) for end in free if end >= on]
        if (min(totals) if keeps else free[on]) >= 1:
            free[on] -= 1
        else:
            short[order.name] += 1
    return +short


def random_event(desk, random, names, days):
    name, ahead = random.choice(names), desk.today + random.randrange(days)
    kind = random.choices(("arrived", "cancelled", "shipped", "changed", "supply"), (8, 2, 2, 2, 3))
    terms = {"quantity": random.randint(1, 6), "due": day(ahead)}
    match kind[0]:
        case "supply":
            low, high = random.choice(((-9, 3), (-3, 9), (2, 15)))
            sizes = {desk.today + each: random.randint(low, high) for each in range(days + 2)}
            lines = [{"date": day(on), "quantity": size} for on, size in sizes.items()]
            return desk.event("atp.updated", supply=lines)
        case "arrived":
            names.append(f"SO-{len(names)}")
            terms |= {"unit_price": random.choice((10, 20, 30)), "firm": random.random() < 0.15}
            return desk.event("order.arrived", order=names[-1], **terms)
        case "changed":
            return desk.event("order.changed", order=name, **terms)
    return desk.event(f"order.{kind[0]}", order=name, quantity=random.choice((None, 1, 2)))


@pytest.mark.parametrize(
    "settings",
    [{"policy": "fcfs_backorder"}, {"model": "capacity"}, {"model": "accounts"}],
    ids=["stock", "capacity", "accounts"],
)
def test_the_orders_at_risk_are_those_of_a_plain_review(settings):
    seen = Counter()
    for seed in range(12):
        random, desk, names, told = Random(seed), Desk(**settings), ["none"], {}
        desk.supply(dict.fromkeys(range(8), 15))
        for _ in range(70):
            with suppress(RefusalError):
                for answer in desk.take(random_event(desk, random, names, 6)):
                    seen[answer["type"]] += 1
                    if answer["type"].startswith("promise."):
                        told[answer["order"]] = answer.get("short", 0)
            at_risk = {each.name: told.get(each.name, 0) for each in desk.records.open_orders()}
            assert +Counter(at_risk) == plain_review(desk)
    assert min(seen["promise.at_risk"], seen["promise.restored"]) > 50


@pytest.mark.parametrize(
    "settings",
    [
        {"policy": "fcfs_backorder"},
        {"policy": "fcfs_backorder", "replenish_days": 4, "promise_replenishment": True},
        {"model": "capacity"},
    ],
    ids=["stock", "replenished", "capacity"],
)
def test_what_earlier_reviews_left_in_memory_changes_no_answer(settings):
    """Not even those of steps that were thrown away, or of orders that have expired since."""
    at_risk = 0
    for seed in range(8):
        random, names = Random(seed), ["none"]
        desk = Desk(plant={"retention": {"open_order_days": 1.5}}, **settings)
        desk.supply(dict.fromkeys(range(8), 15))
        for _ in range(80):
            desk.today += random.random() < 0.08
            restored = MemoryRecords()
            known = filter(None, map(desk.records.order, names))
            restored.add(known, desk.records.movements_after(0))
            event = random_event(desk, random, names, 6)
            with suppress(RefusalError):
                expected = step(desk.plant, desk.state, restored, event)
                assert step(desk.plant, desk.state, desk.records, event) == expected
                at_risk += expected.state.position.at_risk
                if random.random() < 0.8:
                    desk.take(event)
    assert at_risk > 100


def test_a_great_change_of_supply_gives_the_plain_review_too():
    random, desk = Random(1), Desk(policy="fcfs")
    desk.supply({0: 999})
    for _ in range(200):
        desk.order(1, unit_price=random.randint(1, 50), due=day(random.randrange(6)))
    for figure in ({0: -20}, {0: -20, 3: 120}, {0: 100, 1: -20}, {5: 150}, {0: 60, 4: 99}):
        desk.supply(figure, through_seq=0)
        short = {order.name: order.short for order in desk.records.open_orders() if order.short}
        assert short == plain_review(desk) != {}

import random

import pytest

from decision_engine import ledger
from tests.support.desk import START, Desk, day, lines_of
from tests.support.plants import two_classes


def desk_with(supply, **resource):
    desk = Desk(**{"replenish_days": 20, "promise_replenishment": True, "late_cost": 1} | resource)
    desk.supply(supply)
    return desk


def marks(answer):
    return [(line["date"], line["quantity"], line.get("source")) for line in answer["lines"]]


def test_what_no_supply_covers_is_promised_for_the_replenishment_and_marked():
    answer = desk_with({0: 10, 30: 500}).order(25, due=day(15))
    assert answer["outcome"] == "late"
    assert marks(answer) == [(day(15), 10, None), (day(20), 15, "replenishment")]


@pytest.mark.parametrize("terms", [{"due": day(25)}, {"due": day(18), "split": False}])
def test_one_date_can_have_a_line_of_each_kind(terms):
    when = max(terms["due"], day(20))
    answer = desk_with({0: 10}).order(25, partial=False, **terms)
    assert marks(answer) == [(when, 10, None), (when, 15, "replenishment")]


@pytest.mark.parametrize(
    ("resource", "terms"),
    [
        ({"promise_replenishment": False}, {"due": day(25)}),
        ({"replenish_days": None}, {"due": day(25)}),
        ({}, {"due": day(15), "latest": day(19)}),
        ({"late_cost": 30}, {"due": day(15)}),
        ({"policy": "fcfs"}, {"due": day(19)}),
    ],
)
def test_it_needs_the_choice_a_lead_time_and_an_order_that_can_wait(resource, terms):
    assert desk_with({0: 10}, **resource).order(25, **terms)["confirmed"] == 10


def test_a_snapshot_replaces_the_setting_while_it_stands():
    desk = desk_with({})
    dates = []
    for stated in ({"replenish_days": 3}, {"replenish_days": None}, {}):
        desk.supply({}, **stated)
        dates.append(lines_of(desk.quote(5, due=day(14))))
    assert dates == [{14: 5}, {}, {20: 5}]


def test_a_planned_policy_promises_it_too():
    desk = desk_with({0: 50}, **two_classes(late_cost=0.9))
    desk.solve()
    assert lines_of(desk.order(80, "key")) == {0: 50, 20: 30}


def test_the_erp_has_a_week_to_order_and_then_the_promise_is_at_risk():
    desk = desk_with({0: 10})
    covered, waiting = desk.order(10, unit_price=50, due=day(15)), desk.order(15, due=day(20))
    assert desk.supply({0: 10, 15: -10, 20: -15}) == desk.go_to(7) == []
    [warning] = desk.go_to(8)
    assert (warning["order"], warning["short"]) == (waiting["order"], 15) != covered["order"]
    [relief] = desk.supply({8: 10, 15: -10, 19: 15, 20: -15})
    assert relief["type"] == "promise.restored"


def test_a_supplier_that_starts_allocating_puts_it_at_risk_at_once():
    desk = desk_with({})
    desk.order(15, due=day(20))
    assert [each["short"] for each in desk.supply({20: -15}, replenish_days=None)] == [15]


def test_a_smaller_order_loses_its_mark_once_the_erp_has_ordered():
    desk = desk_with({})
    name = desk.order(15, due=day(20))["order"]
    less = desk.send("order.changed", order=name, quantity=12)[0]
    desk.supply({18: 12, 20: -12})
    least = desk.send("order.changed", order=name, quantity=9)[0]
    assert marks(less) + marks(least) == [(day(20), 12, "replenishment"), (day(20), 9, None)]


def test_unmarked_lines_never_exceed_the_supply_and_marked_ones_can_be_had():
    assert sum(map(marked_in_a_random_history, range(30))) > 20


def marked_in_a_random_history(seed):
    draw = random.Random(seed)
    supply = {draw.randrange(40): draw.randint(1, 40) for _ in range(4)}
    policy = draw.choice(["dp", "sm2", "fcfs_backorder"])
    desk = desk_with(supply, **two_classes(policy=policy, late_cost=0.5))
    desk.solve()
    balance = [(START.toordinal() + offset, quantity) for offset, quantity in supply.items()]
    marked = 0
    for today in range(20):
        desk.go_to(today)
        terms = {"partial": draw.random() < 0.5, "split": draw.random() < 0.5}
        due = day(desk.today + draw.randrange(30))
        answer = desk.order(draw.randint(1, 30), draw.choice(["key", "spot"]), due=due, **terms)
        for when, quantity, source in marks(answer):
            if source:
                marked += 1
                assert when >= day(desk.today + 20)
            else:
                balance.append((START.fromisoformat(when).toordinal(), -quantity))
        assert all(total >= 0 for _, total in ledger.running_totals(ledger.merged(balance)))
    return marked

from decimal import Decimal

import pytest

from decision_engine import RefusalError, step
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes


def test_with_no_plan_the_answer_is_first_come_and_says_so():
    desk = Desk(**two_classes())
    desk.supply({0: 10})
    answer = desk.order(4, "spot")
    assert (answer["outcome"], answer["policy"], answer["plan"]) == ("accepted", "fcfs", None)
    assert answer["explain"]["fallback"] == "no_plan"
    assert answer["explain"]["margin"] == 80


def test_with_no_supply_snapshot_nothing_is_promised():
    assert Desk().order(1)["outcome"] == "rejected"


def test_two_lines_of_one_item_cannot_both_take_the_same_stock():
    desk = Desk()
    desk.supply({0: 10})
    confirmed = [desk.order(7, order=f"SO-1/{line}")["confirmed"] for line in (10, 20, 30)]
    assert confirmed == [7, 3, 0]


def test_decimal_quantities_are_exact():
    desk = Desk(step="0.01")
    desk.supply({0: 3140})
    desk.order(3106.4)
    assert desk.order(100)["confirmed"] == Decimal("33.6")


def test_a_quantity_between_steps_is_refused():
    with pytest.raises(RefusalError, match=r"quantity: .*step"):
        Desk().order(2.5)


def test_the_orders_own_price_wins_over_its_class():
    desk = Desk(**two_classes())
    desk.supply({0: 10})
    assert desk.order(2, "spot", unit_price=33)["explain"]["margin"] == 66


def test_an_unknown_class_is_refused_with_the_known_ones():
    with pytest.raises(RefusalError, match=r"class: 'gold'.*key, spot"):
        Desk(**two_classes()).order(1, "gold", unit_price=5)


def test_an_order_needs_a_price_or_a_class():
    with pytest.raises(RefusalError, match="unit_price"):
        Desk().send("order.arrived", order="SO-1", quantity=1)


def test_latest_cannot_be_before_due():
    with pytest.raises(RefusalError, match="latest"):
        Desk().order(1, due=day(5), latest=day(4))


def test_a_commitment_beyond_the_window_still_holds_its_stock():
    desk = Desk(**two_classes())
    desk.supply({0: 10})
    assert lines_of(desk.order(8, unit_price=900, due=day(300))) == {300: 8}
    desk.solve()
    assert desk.order(5, "key")["confirmed"] == 2


def test_a_known_order_under_a_new_event_id_gets_its_old_decision():
    desk = Desk()
    desk.supply({0: 10})
    first = desk.order(4, order="SO-1")
    desk.go_to(1)
    again = desk.order(4, order="SO-1")
    assert (again["seq"], again["lines"], desk.free()) == (first["seq"], first["lines"], 6)


def test_a_known_order_on_other_terms_is_refused():
    desk = Desk()
    desk.supply({0: 10})
    desk.order(4, order="SO-1")
    with pytest.raises(RefusalError, match=r"order\.changed"):
        desk.order(5, order="SO-1")


def test_a_quote_holds_nothing():
    desk = Desk()
    desk.supply({0: 10})
    assert [desk.quote(10)["outcome"] for _ in range(2)] == ["accepted", "accepted"]
    assert desk.state.position.seq == 0


@pytest.mark.parametrize("partial", [True, False])
@pytest.mark.parametrize("policy", ["dp", "sm2"])
def test_a_quote_gives_the_lowest_price_that_gets_the_whole_order(policy, partial):
    desk = Desk(**two_classes(policy=policy))
    desk.supply({0: 100})
    desk.solve()
    price = desk.quote(30, "spot", partial=partial)["unit_price"]
    assert desk.quote(30, unit_price=price, partial=partial)["confirmed"] == 30
    assert desk.quote(30, unit_price=price - Decimal("0.0001"), partial=partial)["confirmed"] < 30
    assert desk.quote(101, "key")["unit_price"] is None


def test_the_step_changes_none_of_its_arguments():
    desk = Desk()
    desk.supply({0: 10})
    event = desk.event("order.arrived", order="SO-1", quantity=7, unit_price=1)
    first, second = (step(desk.plant, desk.state, desk.records, event) for _ in range(2))
    assert first == second
    assert desk.free() == 10

from collections import Counter
from datetime import date

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from decision_engine.models.capacity.model_state import booked_of, service_of
from tests.support.desk import START, Desk, day, lines_of
from tests.support.make_to_order import three_classes


def shop(days=5, **resource):
    desk = Desk(**({"model": "capacity", "policy": "fcfs"} | resource))
    desk.supply(dict.fromkeys(range(days), 8))
    return desk


def by_day(lines):
    return lines_of({"lines": lines})


def free(desk):
    return {each - START.toordinal(): left for each, left in desk.state.position.uncommitted}


def test_an_order_is_promised_whole_for_its_date_and_booked_as_late_as_it_can_be():
    answer = shop().order(12, due=day(3))
    assert (answer["outcome"], lines_of(answer)) == ("accepted", {3: 12})
    assert answer["explain"]["ready"] == day(3)
    assert by_day(answer["explain"]["bookings"]) == {2: 4, 3: 8}


def test_an_order_that_does_not_fit_gets_nothing_unless_it_may_be_late():
    desk = shop()
    answer = desk.order(20, due=day(1), partial=True)
    assert (answer["outcome"], answer["explain"]["earliest"]) == ("rejected", day(2))
    answer = desk.order(20, due=day(1), latest=day(4))
    assert (answer["outcome"], lines_of(answer)) == ("late", {2: 20})
    assert desk.order(1, due=day(-2), latest=day(-1))["outcome"] == "rejected"


def test_with_no_plan_the_answer_is_first_come_and_says_so():
    answer = shop(policy="dp").order(8)
    assert (answer["outcome"], answer["policy"]) == ("accepted", "fcfs")
    assert answer["explain"]["fallback"] == "no_plan"


def test_a_class_s_lead_time_is_its_default_due_date():
    desk = shop(classes={"slow": {"unit_price": 1, "lead_time": 3}})
    assert lines_of(desk.order(1, "slow")) == {3: 1}


def test_capacity_perishes_only_when_no_booked_work_could_use_it():
    desk = shop()
    order = desk.order(12, due=day(4))["order"]
    [moved] = desk.go_to(2)
    assert (moved["type"], moved["seq"], moved["orders"][0]["order"]) == ("work.rebooked", 2, order)
    assert by_day(moved["orders"][0]["bookings"]) == {0: 8, 1: 4}
    assert [desk.order(size, due=day(4))["outcome"] for size in (25, 24)] == [
        "rejected",
        "accepted",
    ]


def test_a_week_s_capacity_lasts_until_the_week_ends():
    desk = Desk(plant={"calendar": {"period": "week"}}, model="capacity", policy="fcfs")
    desk.supply({0: 40, 7: 40})
    desk.go_to(4)
    assert [desk.order(30, due=day(due))["outcome"] for due in (4, 11)] == ["accepted"] * 2
    desk.go_to(7)
    assert free(desk) == {7: 20}


def test_a_cancellation_lets_work_that_was_booked_early_move_back():
    desk = shop(2)
    first, _ = (desk.order(8, due=day(1))["order"] for _ in range(2))
    desk.send("order.cancelled", order=first)
    assert desk.order(8, due=day(0))["outcome"] == "accepted"


def test_work_that_is_made_is_neither_given_back_nor_booked_twice():
    desk = shop()
    order = desk.order(12, due=day(3))["order"]
    desk.go_to(1)
    desk.order(28, due=day(4))
    assert desk.send("order.changed", order=order, due=day(4))[-1]["changed"]
    assert sum(free(desk).values()) == 0
    assert not desk.send("order.changed", order=order, quantity=13)[-1]["changed"]
    assert desk.send("order.cancelled", order=order)[0]["quantity"] == 4


def test_work_shipped_early_uses_up_today_and_frees_its_booked_day():
    desk = shop()
    order = desk.order(8, due=day(4))["order"]
    desk.send("order.shipped", order=order)
    assert free(desk) == {0: 0, 1: 8, 2: 8, 3: 8, 4: 8}


def test_lost_capacity_moves_work_and_puts_only_the_cheapest_at_risk():
    desk = shop(3)
    dear = desk.order(8, due=day(2), unit_price=9)["order"]
    cheap = desk.order(8, due=day(1), unit_price=1)["order"]
    [moved] = desk.supply({0: 8, 1: 8, 2: 0}, through_seq=0)
    assert {each["order"] for each in moved["orders"]} == {dear, cheap}
    [risk] = desk.supply({0: 3, 1: 8, 2: 0}, through_seq=0)
    assert (risk["type"], risk["order"], risk["short"]) == ("promise.at_risk", cheap, 5)
    assert desk.order(1, due=day(2))["outcome"] == "rejected"
    assert desk.send("order.cancelled", order=dear)[-1]["type"] == "promise.restored"


def test_an_overcommitted_day_is_made_up_for_before_anything_is_promised():
    desk = shop()
    desk.supply({0: -3, 1: 8, 2: -2, 3: 8})
    assert [desk.quote(size, due=day(1))["outcome"] for size in (3, 4)] == ["accepted", "rejected"]
    assert desk.order(11, due=day(3))["outcome"] == "accepted"


def test_service_counts_each_order_once_on_its_last_terms_and_then_fades():
    desk = shop(**three_classes(policy="fcfs", service_days=10))
    taken, refused = (desk.order(size, "low")["order"] for size in (6, 9))
    desk.quote(1, "low")
    desk.send("order.cancelled", order=taken)
    assert service_of(desk.state.position.model_state, "low") == (9, 0)
    desk.send("order.changed", order=refused, quantity=4)
    desk.go_to(10)
    assert service_of(desk.state.position.model_state, "low") == (4, 4)
    desk.go_to(11)
    assert service_of(desk.state.position.model_state, "low") == pytest.approx((3.6, 3.6))


def test_a_new_order_reads_no_other_order():
    desk = shop()
    desk.order(8, due=day(4))
    desk.records.open_book = None
    assert desk.order(20, due=day(4))["outcome"] == "accepted"


ACTIONS = st.tuples(
    st.sampled_from(["order", "order", "order", "cancel", "change", "day", "update"]),
    st.integers(1, 14),
    st.integers(0, 5),
)


@settings(max_examples=50, phases=[Phase.generate])
@given(st.lists(ACTIONS, min_size=8, max_size=30))
def test_an_order_is_taken_exactly_when_all_dates_can_still_be_met(actions):
    """Against an ERP that knows only the answers, and a check of every due date's total."""
    desk, seq, gross = shop(40), 0, dict.fromkeys(range(40), 8)
    bookings, dues = {}, {}

    def load(last=99):
        return sum(
            (Counter(each) for name, each in bookings.items() if dues[name] <= last), Counter()
        )

    def fits(size, due):
        return all(
            size + sum(q for d, q in load(last).items() if d >= desk.today)
            <= 8 * (last - desk.today + 1)
            for last in {due, *(each for each in dues.values() if each > due)}
        )

    for action, size, lead in actions:
        due, name = desk.today + lead, [*bookings, None][size % (len(bookings) + 1)]
        if action == "order":
            expected = fits(size, due)
            answers = [desk.order(size, due=day(due))]
            assert bool(answers[0]["lines"]) == expected
        elif action == "cancel" and name:
            answers = desk.send("order.cancelled", order=name)
            del bookings[name]
        elif action == "change" and name:
            answers = desk.send("order.changed", order=name, due=day(max(due, dues[name] + 1)))
            assert answers[0]["changed"]
        elif action == "update":
            before = free(desk)
            answers = desk.supply({d: 8 - load()[d] for d in gross}, through_seq=seq)
            assert (answers, free(desk)) == ([], before)
        else:
            answers = desk.go_to(desk.today + 1)
        for answer in answers:
            seq = max(seq, answer["seq"])
            if answer.get("lines"):
                bookings[answer["order"]] = by_day(answer["explain"]["bookings"])
                dues[answer["order"]] = (
                    date.fromisoformat(answer["lines"][0]["date"]) - START
                ).days
            bookings |= {
                each["order"]: by_day(each["bookings"]) for each in answer.get("orders", ())
            }
        assert all(max(each) <= dues[name] for name, each in bookings.items())
        assert free(desk) == {d: 8 - load()[d] for d in gross if d >= desk.today}
        remembered = {
            d - START.toordinal(): q for d, q in booked_of(desk.state.position.model_state)
        }
        assert remembered == {d: 8 - left for d, left in free(desk).items() if left < 8}

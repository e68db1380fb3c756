import pytest

from decision_engine import RefusalError, step
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes


def review(desk, **fields):
    return desk.send("backlog.reviewed", **fields)


def dates(answers, kind="promise.changed"):
    return {each["order"]: lines_of(each) for each in answers if each["type"] == kind}


def proposals(answers):
    return {each["order"]: lines_of({"lines": each["proposal"]}) for each in answers}


def slipped(later, cheap=None, **settings):
    """Two orders of 10 for day 2, whose receipt of 20 turns into ``later``."""
    desk = Desk(policy="fcfs", **settings)
    desk.supply({2: 20})
    desk.order(10, order="cheap", unit_price=10, due=day(2), **(cheap or {}))
    desk.order(10, order="dear", unit_price=90, due=day(2))
    return desk, desk.supply(later, through_seq=0)


def test_a_warning_proposes_dates_that_fit_together_and_moves_nothing():
    desk, warnings = slipped({2: 4, 5: 10, 9: 6})
    assert proposals(warnings) == {"dear": {2: 4, 5: 6}, "cheap": {5: 4, 9: 6}}
    before = desk.state.position
    assert dates(review(desk), "promise.proposed") == proposals(warnings)
    assert desk.state.position._replace(now=0) == before._replace(now=0)


def test_an_applied_review_moves_each_promise_under_a_seq_and_a_second_changes_nothing():
    desk, warnings = slipped({2: 4, 5: 10, 9: 6})
    changes = review(desk, apply=True)
    assert dates(changes) == proposals(warnings)
    assert [each["seq"] for each in changes] == [3, 4]
    assert changes[0]["previous"] == [{"date": day(2), "quantity": 10}]
    assert review(desk, apply=True) == review(desk) == []
    for figure, seq in (({2: -16, 5: 10, 9: 6}, 2), ({2: -10, 5: 4, 9: 6}, 3), ({}, 4)):
        assert desk.supply(figure, through_seq=seq) == []
        assert desk.state.position.uncommitted == ()


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, {2: 2, 5: 3, 9: 5}),
        ({"split": False}, {9: 10}),
        ({"latest": day(6)}, {2: 2, 5: 3}),
        ({"latest": day(6), "split": False}, {5: 5}),
        ({"latest": day(6), "partial": False}, {}),
    ],
)
def test_new_dates_respect_the_terms_of_the_order(terms, expected):
    desk, _ = slipped({2: 12, 5: 3, 9: 5}, terms)
    assert dates(review(desk, apply=True)) == {"cheap": expected}


def test_a_covered_promise_does_not_move_for_one_at_risk():
    desk = Desk(policy="fcfs")
    desk.supply({2: 10, 6: 10})
    desk.order(10, order="dear", due=day(2), firm=True)
    desk.order(10, order="cheap", due=day(6), unit_price=1)
    desk.supply({5: 10, 20: 10}, through_seq=0)
    assert dates(review(desk, apply=True)) == {"dear": {20: 10}}


def test_a_firm_order_gets_the_first_new_date():
    desk, _ = slipped({5: 10, 9: 10}, {"firm": True})
    assert dates(review(desk, apply=True)) == {"cheap": {5: 10}, "dear": {9: 10}}


def test_units_that_found_no_date_wait_for_supply():
    desk, _ = slipped({2: 13})
    [change] = review(desk, apply=True)
    assert (change["confirmed"], change["waiting"], change["code"]) == (3, 7, "no_supply")
    desk.supply({30: 50})
    assert dates(review(desk, apply=True)) == {"cheap": {2: 3, 30: 7}}


def test_a_missed_promise_gets_a_date_from_today_on():
    desk, _ = slipped({2: 10, 4: 10})
    desk.go_to(6)
    assert dates(review(desk, apply=True)) == {"cheap": {6: 10}}
    assert not desk.state.position.at_risk


def test_supply_that_comes_back_pulls_promises_in_but_not_before_they_are_due():
    desk, _ = slipped({9: 20})
    review(desk, apply=True)
    assert desk.supply({0: 14, 9: -14}) == []
    assert dates(review(desk, apply=True)) == {"dear": {2: 10}, "cheap": {2: 4, 9: 6}}


def test_auto_moves_promises_with_the_event_that_calls_for_it():
    desk, answers = slipped({2: 10, 9: 10}, repromise="auto")
    assert [each["type"] for each in answers] == ["promise.at_risk", "promise.changed"]
    assert dates(desk.send("order.cancelled", order="dear")) == {"cheap": {2: 10}}


def test_a_backorder_waits_and_can_be_changed_and_cancelled_meanwhile():
    desk = Desk(policy="fcfs")
    desk.supply({0: 4})
    for name in ("part", "changed", "cancelled"):
        desk.order(10, order=name, backorder=True)
    desk.order(10, order="plain")
    desk.send("order.changed", order="changed", quantity=15, due=day(8))
    desk.send("order.cancelled", order="cancelled")
    assert desk.supply({3: 100}) == []
    assert dates(review(desk, apply=True)) == {"part": {0: 4, 3: 6}, "changed": {8: 15}}


def test_a_backorder_is_not_filled_after_its_latest_day():
    desk = Desk(policy="fcfs", repromise="auto")
    desk.supply({})
    desk.order(10, backorder=True, latest=day(3))
    assert desk.supply({4: 10}) == []
    assert list(dates(desk.supply({3: 10})).values()) == [{3: 10}]


@pytest.mark.parametrize(("mode", "is_filled"), [("decide", False), ("advise", True)])
def test_a_backorder_gets_only_what_a_new_order_would(mode, is_filled):
    desk = Desk(mode=mode, **two_classes())
    desk.supply({})
    desk.order(10, "spot", order="spot", backorder=True)
    desk.supply({0: 10})
    desk.solve()
    assert bool(desk.quote(10, "spot")["confirmed"]) == is_filled
    assert bool(review(desk, apply=True)) == is_filled


def test_work_gets_the_first_date_by_which_it_fits_and_is_pulled_in_again():
    desk = Desk(model="capacity", policy="fcfs")
    desk.supply(dict.fromkeys(range(5), 8))
    desk.order(8, order="dear", due=day(1))
    desk.order(8, order="cheap", due=day(1), unit_price=10)
    answers = desk.supply({0: 8, 1: 0, 2: 4, 3: 8, 4: 8}, through_seq=0)
    assert proposals(answers[-1:]) == {"cheap": {3: 8}}
    [change] = review(desk, apply=True)
    assert change["explain"]["bookings"] == [{"date": day(3), "quantity": 8}]
    desk.supply({0: 0, 1: 8, 2: 4, 3: 0, 4: 8})
    assert dates(review(desk, apply=True)) == {"cheap": {1: 8}}
    assert sorted(desk.state.position.model_state["booked"].values()) == ["8", "8"]


def test_a_slipped_promise_may_rest_on_replenishment():
    desk, _ = slipped({2: 10}, replenish_days=20, promise_replenishment=True)
    [change] = review(desk, apply=True)
    assert change["lines"] == [{"date": day(20), "quantity": 10, "source": "replenishment"}]
    assert review(desk, apply=True) == []


def test_a_model_that_does_not_promise_again_refuses_a_review():
    with pytest.raises(RefusalError, match="lots model"):
        review(Desk(model="lots", setup_cost=1, late_cost=1))


@pytest.mark.parametrize("apply", [False, True])
def test_a_review_in_slices_gives_the_dates_of_one_in_a_piece(apply, monkeypatch):
    monkeypatch.setattr("decision_engine.lifecycle.backlog.review.SLICE", 4)
    desk = Desk(policy="fcfs")
    desk.supply({0: 20})
    for number in range(20):
        desk.order(2, unit_price=number + 1, backorder=True)
    desk.supply({3: 9, 5: 9, 7: 20}, through_seq=0)
    event = first = desk.event("backlog.reviewed", apply=apply, summary=True)
    whole, sliced = step(desk.plant, desk.state, desk.records, event).answers, []
    while event is first or desk.state.position.review:
        result = step(desk.plant, desk.state, desk.records, event, in_slices=True)
        desk.state, event = result.state, desk.event("clock.advanced")
        desk.records.apply(result)
        assert len(result.answers) <= 8
        sliced += result.answers
        if desk.state.position.review:
            with pytest.raises(RefusalError, match="still under way"):
                review(desk)
    assert len(whole) == 20
    assert [each | {"id": "", "time": ""} for each in sliced] == [
        each | {"id": "", "time": ""} for each in whole
    ]

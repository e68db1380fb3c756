from decimal import Decimal

import pytest

from decision_engine.lifecycle.deciding import decide
from decision_engine.lifecycle.ordering import book
from decision_engine.lifecycle.terms import read_terms
from decision_engine.step import open_turn, step
from decision_engine.vocabulary.errors import OverpromiseError
from tests.support.desk import Desk


def opened(on_hand, quantity):
    desk = Desk()
    desk.supply({0: on_hand})
    event = desk.event("order.arrived", order="SO-1", quantity=quantity, unit_price=100)
    rules, turn = open_turn(desk.plant, desk.state, desk.records, event, None)
    return desk, rules, turn, read_terms(rules, turn.view(), event, event.quantity)


def test_a_view_cannot_be_changed():
    view = opened(10, 4)[2].view()
    for field in view._fields:
        with pytest.raises(AttributeError):
            setattr(view, field, None)
    with pytest.raises(TypeError):
        view.book["owed"] = {}
    assert not {"ledger", "move", "say", "keep"} & set(dir(view))


@pytest.mark.parametrize("field", ["uncommitted", "seq", "movements"])
def test_supply_cannot_be_set_past_the_ledger(field):
    with pytest.raises(AttributeError):
        setattr(opened(10, 4)[2].ledger, field, ())


def test_several_resources_can_be_decided_before_any_is_booked():
    lines = [opened(10, 4), opened(3, 5)]
    promises = [decide(rules, turn.view(), terms, []) for _, rules, turn, terms in lines]
    assert all(turn.result().movements == [] for _, _, turn, _ in lines)
    for (_, rules, turn, terms), promise in zip(lines, promises, strict=True):
        book(rules, turn, "SO-1", terms, promise)
    assert [turn.result().answers[0]["confirmed"] for _, _, turn, _ in lines] == [4, 3]
    assert [desk.free() for desk, *_ in lines] == [10, 3]


def test_a_promise_from_an_old_view_cannot_overdraw():
    _, rules, turn, terms = opened(10, 7)
    view = turn.view()
    book(rules, turn, "SO-1", terms, decide(rules, view, terms, []))
    assert view.uncommitted == ((view.today, Decimal(10)),)
    with pytest.raises(OverpromiseError):
        book(rules, turn, "SO-2", terms, decide(rules, view, terms, []))


def test_the_tuples_that_are_filled_directly_have_every_field():
    desk = Desk()
    desk.supply({0: 10})
    event = desk.event("order.arrived", order="SO-1", quantity=4, unit_price=9)
    _, turn = open_turn(desk.plant, desk.state, desk.records, event, None)
    result = step(desk.plant, desk.state, desk.records, event)
    order, position = result.orders["SO-1"], result.state.position

    of_the_step = (turn.view(), result, result.state, position, *result.movements)
    of_the_order = (order, order.terms, order.promise, position.week, *position.week.largest)
    for each in (*of_the_step, *of_the_order):
        assert len(each) == len(each._fields), type(each)

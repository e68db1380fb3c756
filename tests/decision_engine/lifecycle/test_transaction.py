import re
from decimal import Decimal

import pytest

from decision_engine.lifecycle.orders.arrivals import confirm
from decision_engine.lifecycle.orders.decisions import decide
from decision_engine.lifecycle.orders.terms import read_terms
from decision_engine.schema.errors import OverpromiseError
from decision_engine.unit_of_work import UnitOfWork
from tests.support.desk import Desk
from tests.support.servers import ROOT


def opened(on_hand, quantity):
    desk = Desk()
    desk.supply({0: on_hand})
    event = desk.event("order.arrived", order="SO-1", quantity=quantity, unit_price=100)
    rules, txn = UnitOfWork(desk.plant, lambda _: (desk.state, desk.records), event, None).open(
        "PUMP"
    )
    return desk, rules, txn, read_terms(rules, txn.view(), event, event.quantity)


def test_a_view_cannot_be_changed():
    view = opened(10, 4)[2].view()
    for field in view.__struct_fields__:
        with pytest.raises(AttributeError):
            setattr(view, field, None)
    with pytest.raises(TypeError):
        view.model_state["owed"] = {}
    assert not {"ledger", "move", "say", "keep"} & set(dir(view))


@pytest.mark.parametrize("field", ["uncommitted", "seq", "movements"])
def test_supply_cannot_be_set_past_the_ledger(field):
    with pytest.raises(AttributeError):
        setattr(opened(10, 4)[2].ledger, field, ())


def test_several_resources_can_be_decided_before_any_is_booked():
    lines = [opened(10, 4), opened(3, 5)]
    promises = [decide(rules, txn.view(), terms, []) for _, rules, txn, terms in lines]
    assert all(txn.result(txn.answers).movements == [] for _, _, txn, _ in lines)
    for (_, rules, txn, terms), promise in zip(lines, promises, strict=True):
        confirm(rules, txn, "SO-1", terms, promise)
    assert [txn.result(txn.answers).answers[0]["confirmed"] for _, _, txn, _ in lines] == [4, 3]
    assert [desk.free() for desk, *_ in lines] == [10, 3]


def test_a_promise_from_an_old_view_cannot_overdraw():
    _, rules, txn, terms = opened(10, 7)
    view = txn.view()
    confirm(rules, txn, "SO-1", terms, decide(rules, view, terms, []))
    assert view.uncommitted == ((view.today, Decimal(10)),)
    confirm(rules, txn, "SO-2", terms, decide(rules, view, terms, []))
    with pytest.raises(OverpromiseError):
        txn.result(txn.answers)


def test_a_fact_does_not_excuse_an_overdraft_that_came_before_it():
    *_, txn, _ = opened(10, 7)
    txn.ledger.promise(((txn.today, Decimal(-11)),))
    with pytest.raises(OverpromiseError):
        txn.ledger.record(((txn.today, Decimal(-1)),))


def test_promises_that_swap_are_judged_by_their_sum():
    *_, txn, _ = opened(10, 7)
    txn.ledger.promise(((txn.today, Decimal(-14)),))
    txn.ledger.promise(((txn.today, Decimal(5)),))
    assert txn.result([]).state.position.uncommitted == ((txn.today, 1),)


def test_only_the_gate_moves_supply_for_an_order():
    moving = re.compile(r"ledger\.(promise\(|record\((?!\)))")
    files = (ROOT / "decision_engine").rglob("*.py")
    assert [each.name for each in files if moving.search(each.read_text())] == ["booking.py"]

"""Warnings and reviews in slices, and one queue for a part's own orders and its products'."""

from functools import partial

import pytest

from decision_engine import ResourceState, parse_event, step_together
from decision_engine.ledger.open_book import OpenBook
from decision_engine.step import prepare
from tests.support.desk import lines_of
from tests.support.workshop import Workshop

KITS = {"defaults": {"policy": "fcfs"}, "products": {"KIT": {"ways": [{"uses": {"A": 1, "B": 1}}]}}}


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    monkeypatch.setattr("decision_engine.unit_of_work.MOST_CHECKED_AT_ONCE", 5)
    monkeypatch.setattr("decision_engine.lifecycle.backlog.warnings._WORK_A_SLICE", 50)
    monkeypatch.setattr("decision_engine.lifecycle.backlog.review.SLICE", 3)
    monkeypatch.setattr("decision_engine.ledger.open_book._PREPARED_AT_ONCE", 4)
    monkeypatch.setattr("decision_engine.ledger.open_book._FEW", 2)


class Sliced(Workshop):
    def take(self, event):
        answers, results = step_together(
            self.plant, self.states, self.records, event, in_slices=True
        )
        for name, result in results.items():
            self.states[name] = result.state
            self.records[name].apply(result)
        return answers

    def ticks(self):
        while due := [name for name, each in self.states.items() if each.position.wakes_at()]:
            yield self.send("clock.advanced", due[0])


def full_book(kind, resource, **settings):
    shop = kind(KITS, **settings).stock(A=20, B=20)
    for number in range(20):
        shop.order(resource, 1, 100 + number, order=f"SO-{number}")
    return shop


def load_from(shop, name):
    return shop.states.get(name) or ResourceState(name), shop.records[name]


def by_order(answers, key="proposal"):
    return {x["order"]: (x["type"], x["resource"], x.get(key)) for x in answers if "order" in x}


@pytest.mark.parametrize("resource", ["A", "KIT"])
def test_a_large_book_is_warned_in_slices_as_it_would_be_at_once(resource):
    slip = ("A", {0: 5, 4: 6, 9: 4})
    at_once = full_book(Workshop, resource).supply(*slip, through_seq=0)
    shop = full_book(Sliced, resource)
    assert shop.supply(*slip, through_seq=0) == []
    cause = shop.states["A"].position.risk_check.event
    assert shop.order("A", 1, order="meanwhile")["confirmed"] == 0
    slices = list(shop.ticks())
    answers = [answer for each in slices for answer in each]
    assert len(answers) == 15
    assert max(map(len, slices)) <= 4
    assert by_order(answers) == by_order(at_once)
    assert {each["in_reply_to"] for each in answers} == {cause}


def test_supply_that_comes_back_during_a_check_restores_those_that_were_warned():
    shop = full_book(Sliced, "A")
    shop.supply("A", {0: 0}, through_seq=0)
    warned = next(shop.ticks())
    shop.supply("A", {0: 20}, through_seq=0)
    later = [answer for each in shop.ticks() for answer in each]
    assert warned
    assert [(x["type"], x["order"]) for x in later] == [
        ("promise.restored", x["order"]) for x in warned
    ]
    assert not shop.states["A"].position.at_risk


@pytest.mark.parametrize("resource", ["A", "KIT"])
def test_reading_ahead_changes_no_answer(resource):
    said = []
    for reads_ahead in (False, True):
        shop = full_book(Sliced, resource)
        shop.supply("A", {0: 5, 4: 6}, through_seq=0)
        records = shop.records["A"]
        records._open = OpenBook(iter(list(records.open_orders())))
        shop.send("order.cancelled", resource, order="SO-19")
        load, rounds = partial(load_from, shop), 0
        while reads_ahead and not prepare(shop.plant, load, "A"):
            rounds += 1
        assert rounds > 10 or not reads_ahead
        said.append(list(shop.ticks()))
    assert said[0] == said[1]


@pytest.mark.parametrize("apply", [False, True])
@pytest.mark.parametrize("asked_of", ["A", "KIT"])
def test_a_review_in_slices_gives_what_is_left_to_the_best_kits(asked_of, apply):
    shop = full_book(Sliced, "KIT")
    shop.supply("A", {6: 8}, through_seq=0)
    shop.send("backlog.reviewed", asked_of, apply=apply)
    moves = [x for each in shop.ticks() for x in each if "previous" in x]
    assert {x["order"]: lines_of(x) for x in moves} == {
        f"SO-{number}": {6: 1} if number >= 12 else {} for number in range(20)
    }


@pytest.mark.parametrize(("kit_price", "winner"), [(500, "KIT"), (10, "A")])
@pytest.mark.parametrize("has_slipped", [False, True])
def test_plain_orders_and_kits_stand_in_one_queue(has_slipped, kit_price, winner):
    shop = Workshop(KITS).stock(A=20 * has_slipped, B=99)
    shop.order("A", 10, 20, backorder=True)
    shop.order("KIT", 10, kit_price, backorder=True)
    shop.supply("A", {5: 10}, through_seq=0)
    moves = shop.send("backlog.reviewed", "A", apply=True)
    assert [(x["resource"], lines_of(x)) for x in moves if x["lines"]] == [(winner, {5: 10})]


def test_an_order_on_a_part_names_its_customers_order():
    shop = Workshop(KITS).stock(A=5, B=5)
    shop.order("KIT", 2, customer="ACME")
    [own] = shop.records["A"].open_orders()
    assert own.peg == ("KIT", "SO-1", "1", "ACME", 1, None)


@pytest.mark.parametrize("remark", ["Anna", {"an": "object"}, 7])
def test_any_event_may_say_who_sent_it(remark):
    event = parse_event(Workshop().fields("clock.advanced", by=remark, note=remark))
    assert event.by == event.note == (remark if remark == "Anna" else None)

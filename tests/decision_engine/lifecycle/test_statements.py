"""A client that sends only the ERP's plain facts and its orders."""

from collections import Counter

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of
from tests.support.workshop import Workshop


def facts(on_hand, receipts=None, **orders):
    return {
        "on_hand": on_hand,
        "receipts": [{"date": day(on), "quantity": n} for on, n in (receipts or {}).items()],
        "open_orders": [
            {"order": name, "date": day(on), "quantity": n}
            for name, lines in orders.items()
            for on, n in lines.items()
        ],
    }


def state(desk, *arguments, unchanged=(), **orders):
    fields = {k: v for k, v in facts(*arguments, **orders).items() if k not in unchanged}
    return desk.send("supply.stated", **fields, unchanged=unchanged)


@pytest.fixture
def desk():
    desk = Desk(policy="fcfs_backorder")
    [netted] = state(desk, 100, {7: 50}, old={1: 20, 8: 10})
    assert (netted["adopted"], desk.free(), desk.free(7)) == (1, 80, 120)
    return desk


def test_a_promise_stays_reserved_until_it_is_listed_and_gone(desk):
    desk.order(30, order="new")
    assert state(desk, 100, old={1: 20})[-1]["unlisted"] == ["new"]
    assert desk.free() == 50
    assert state(desk, 100, old={1: 20}, new={0: 30})[-1]["unlisted"] == []
    assert desk.free() == 50
    state(desk, 70, old={1: 20})
    assert desk.free() == 50
    state(desk, 70)
    assert desk.free() == 70


def test_a_promise_that_is_never_listed_is_named_and_freed(desk):
    desk.order(30, order="lost")
    desk.today = 2
    state(desk, 100)
    assert desk.free() == 70
    desk.today = 4
    released, _ = state(desk, 100)
    assert (released["type"], released["order"], desk.free()) == ("order.released", "lost", 100)
    state(desk, 100, lost={4: 30})
    assert desk.free() == 70


def test_a_shortage_names_the_order_and_a_review_is_not_undone_by_the_old_listing(desk):
    [warning, _] = state(desk, 0, {7: 50}, old={1: 20, 8: 10})
    assert (warning["order"], warning["short"]) == ("old", 20)
    desk.send("backlog.reviewed", apply=True)
    for listed in ({1: 20, 8: 10}, {7: 20, 8: 10}):
        assert [each["amended"] for each in state(desk, 0, {7: 50}, old=listed)] == [0]


def test_an_increase_that_is_not_booked_yet_stays_reserved(desk):
    desk.order(30, order="A")
    state(desk, 100, A={0: 30})
    desk.send("order.changed", order="A", quantity=50)
    state(desk, 90, A={0: 20})
    assert desk.free() == 40
    state(desk, 90, A={0: 40})
    assert desk.free() == 50


def test_a_snapshot_that_a_shipment_has_overtaken_does_not_bring_it_back(desk):
    late = desk.event("supply.stated", **facts(100, old={1: 20, 8: 10}))
    desk.order(30, order="quick")
    for name in ("quick", "old"):
        desk.send("order.shipped", order=name)
    desk.take(late)
    assert desk.free() == 40


def test_an_order_that_a_snapshot_has_overtaken_is_still_decided(desk):
    state(desk, 100, early={0: 150})
    answers = desk.send("order.arrived", order="early", quantity=150, unit_price=9)
    assert (answers[0]["confirmed"], answers[0]["policy"]) == (100, "fcfs_backorder")
    assert desk.state.position.uncommitted == ()


def test_an_overdue_receipt_is_not_promised_and_an_early_one_not_twice(desk):
    state(desk, 130, unchanged=["receipts", "open_orders"])
    assert desk.free(9) == 120
    state(desk, None, unchanged=["on_hand", "receipts"])
    assert desk.free(9) == 120
    desk.today = 8
    state(desk, 100, {7: 20})
    assert desk.free(99) == 100


def test_a_backorder_that_is_listed_whole_still_waits(desk):
    desk.order(200, order="big", backorder=True)
    assert [
        each["type"] for each in state(desk, 100, {7: 50}, old={1: 20, 8: 10}, big={0: 80, 7: 120})
    ] == ["supply.netted"]


def test_a_hold_whose_order_is_listed_counts_once(desk):
    desk.quote(30, order="H", hold_until=f"{day(5)}T00:00:00")
    state(desk, 100, H={0: 30})
    assert (desk.free(), desk.state.position.held) == (70, None)


def test_what_cannot_be_netted_is_refused(desk):
    with pytest.raises(RefusalError, match="on_hand: is required"):
        desk.send("supply.stated")
    with pytest.raises(RefusalError, match=r"send atp\.updated"):
        Desk(model="capacity").send("supply.stated", on_hand=1)


def test_a_products_listed_orders_take_its_parts_until_they_are_gone():
    shop = Workshop()

    def snapshot(frames, **kits):
        answers = shop.take_fields("supply.stated", facts(None, **kits) | {"resource": "KIT"})
        for name, size in (("FRAME", frames), ("WHEEL", 100)):
            answers += shop.take_fields("supply.stated", facts(size) | {"resource": name})
        return answers

    [warning] = [x for x in snapshot(4, K1={0: 5}) if x["type"] == "promise.at_risk"][-1:]
    assert (warning["order"], warning["short"], shop.free("WHEEL")) == ("K1", 1, {0: 90})
    snapshot(8, K1={0: 3})
    assert shop.free("FRAME") == {0: 5}
    snapshot(8, K1={0: 4})
    assert shop.free("FRAME") == {0: 4}
    snapshot(4)
    assert shop.free("FRAME") == {0: 4}


class TwoMessages(RuleBasedStateMachine):
    """It books answers late, ships between snapshots, and its snapshots are slow to arrive."""

    @initialize(policy=st.sampled_from(["fcfs", "fcfs_backorder"]))
    def open(self, policy):
        self.desk = Desk(policy=policy, unlisted_hours=20)
        self.stock, self.receipts = 20, Counter()
        self.unbooked, self.booked, self.on_the_way = {}, {}, []
        self.take_a_snapshot()
        self.deliver(0)

    @rule(quantity=st.integers(1, 12), due=st.integers(0, 3))
    def order(self, quantity, due):
        answer = self.desk.order(quantity, due=day(self.desk.today + due))
        self.unbooked[answer["order"]] = Counter({k: int(v) for k, v in lines_of(answer).items()})

    @precondition(lambda self: self.unbooked)
    @rule(index=st.integers(0, 9))
    def book(self, index):
        name = list(self.unbooked)[index % len(self.unbooked)]
        self.booked[name] = self.unbooked.pop(name)

    @precondition(lambda self: self.booked)
    @rule(index=st.integers(0, 9), most=st.integers(1, 12), is_cancelled=st.booleans())
    def ship_or_cancel(self, index, most, is_cancelled):
        lines = self.booked[list(self.booked)[index % len(self.booked)]]
        for on in [on for on in lines if is_cancelled or on <= self.desk.today]:
            gone = min(lines[on], most)
            lines[on] -= gone
            self.stock -= 0 if is_cancelled else gone

    @rule(quantity=st.integers(1, 15), days=st.integers(1, 4))
    def buy(self, quantity, days):
        self.receipts[self.desk.today + days] += quantity

    @rule()
    def take_a_snapshot(self):
        listed = {name: +lines for name, lines in self.booked.items()}
        self.on_the_way.append(
            self.desk.event("supply.stated", **facts(self.stock, self.receipts, **listed))
        )

    @precondition(lambda self: self.on_the_way)
    @rule(index=st.integers(0, 9))
    def deliver(self, index):
        self.desk.take(self.on_the_way.pop(index % len(self.on_the_way)))

    @rule()
    def sleep(self):
        self.booked, self.unbooked = self.booked | self.unbooked, {}
        self.desk.today += 1
        self.stock += self.receipts.pop(self.desk.today, 0)

    @rule()
    def have_a_quiet_day(self):
        self.sleep()
        self.take_a_snapshot()
        while self.on_the_way:
            self.deliver(0)
        assert [self.desk.free(self.desk.today + n) for n in range(6)] == [
            min(self.left()[n:]) for n in range(6)
        ]

    def left(self):
        promised = sum((*self.booked.values(), *self.unbooked.values()), Counter())
        return [
            self.stock
            + sum(self.receipts[on] - promised[on] for on in range(self.desk.today + n + 1))
            for n in range(9)
        ]

    @invariant()
    def every_promise_can_be_shipped(self):
        assert self.stock >= 0
        assert min(self.left()) >= 0


TestTwoMessages = TwoMessages.TestCase
TestTwoMessages.settings = settings(max_examples=120, stateful_step_count=40)

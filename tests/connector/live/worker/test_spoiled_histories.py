"""Spoiled facts, wrong clocks and changed settings, beside the true physical stock."""

import json
from datetime import UTC, datetime, timedelta
from itertools import count

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from structlog.testing import capture_logs

from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from decision_engine import Plant

KIT = {"ways": [{"uses": {"PUMP": 1, "HOSE": 1}}], "repromise": "auto"}
SETTINGS = [
    {"resources": {"PUMP": {}, "HOSE": {}}, "products": {"KIT": KIT}},
    {"resources": {"PUMP": {"unit_cost": 9, "repromise": "auto"}, "HOSE": {}}},
    {"resources": {"PUMP": {}}, "products": {"KIT": KIT | {"ways": [{"uses": {"PUMP": 1}}]}}},
    {"resources": {"PUMP": {}, "HOSE": {}, "KIT": {}}},
]
JUNK = st.sampled_from([None, "", "x", -1, 1e40, True, [], {"a": 1}, "2019-01-04", "2031-01-04"])
COUNT = ("id", "type", "time", "supply", "through_seq", "reflects", "stated_cost", "stated_step")
COUNT += ("replenish_days", "compare_ledgers", "supply.date", "supply.quantity")
SHIPMENT = ("id", "time", "order", "quantity")
ADOPTION = ("id", "time", "order", "quantity", "unit_price", "class", "due", "shipped", "lines")
ADOPTION += ("lines.date", "lines.quantity")


def spoils(keys):
    return st.none() | st.tuples(st.sampled_from(keys), JUNK)


def spoiled(fact, spoil):
    if spoil is None:
        return fact
    (key, _, inner), junk = spoil[0].partition("."), spoil[1]
    is_still_readable = {  # then it is a false statement, which nobody can tell from a true one
        "supply": junk == [],
        "supply.quantity": junk == -1,
        "lines": junk == [],
        "lines.date": isinstance(junk, str) and junk[:2] == "20",
        "quantity": junk is None and fact["type"] == "order.shipped",
    }
    if is_still_readable.get(spoil[0]):
        return fact
    return fact | {key: [fact[key][0] | {inner: junk}] if inner else junk}


class Warehouse(RuleBasedStateMachine):
    """``free`` is what is physically there and promised to nobody."""

    @initialize()
    def open(self):
        self.store, self.time = SqliteStore(THROW_AWAY), datetime(2027, 1, 4, tzinfo=UTC)
        self.host_error, self.numbers, self.seq = timedelta(), count(), 0
        self.restart(0)
        self.send(self.event("atp.updated", resource="HOSE", supply=self.lines(10**6)))
        self.sound_count(50)

    def teardown(self):
        self.store.close()

    def observe(self, _event):
        return self.now()

    def now(self):
        return (self.time + self.host_error).timestamp()

    def event(self, kind, **fields):
        self.time += timedelta(minutes=10)
        name = f"e{next(self.numbers)}"
        return {
            "id": name,
            "type": kind,
            "time": self.time.isoformat(),
            "resource": "PUMP",
            "order": name,
            **fields,
        }

    def lines(self, quantity):
        return [{"date": self.time.date().isoformat(), "quantity": quantity}]

    def send(self, event):
        with capture_logs() as logs:
            [handled] = self.processor.process(
                [self.intake.read(json.dumps(event).encode())]
            ).handled
        assert [each for each in logs if each["log_level"] == "error"] == []
        answers = [json.loads(body) for _, body in handled.bodies]
        for answer in answers:
            assert "\x1f" not in str(answer.get("order"))
            for each in (answer, *answer.get("takes", ())):
                if each["resource"] == "PUMP":
                    self.seq = max(self.seq, each.get("seq", 0))
            if answer["type"] == "promise.changed":
                gain = answer["confirmed"] - sum(each["quantity"] for each in answer["previous"])
                self.promise(gain)
        return answers

    def promise(self, quantity):
        assert quantity <= max(self.free, 0)
        self.free -= quantity

    @rule(which=st.integers(0, len(SETTINGS) - 1))
    def restart(self, which):
        plant = Plant.model_validate(SETTINGS[which])
        self.processor, self.intake = Processor(plant, self.store), Intake(plant, self)

    @rule(
        quantity=st.integers(1, 40),
        resource=st.sampled_from(["PUMP", "KIT"]),
        ahead=st.sampled_from([0, 0, 0, 300]),
    )
    def order(self, quantity, resource, ahead):
        event = self.event("order.arrived", resource=resource, quantity=quantity, unit_price=50)
        stamp = {"time": (self.time + timedelta(ahead)).isoformat()}
        answers = self.send(
            event | stamp | {"due": self.time.date().isoformat(), "backorder": True}
        )
        self.promise(sum(x["confirmed"] for x in answers if x["type"] == "order.decided"))

    @rule(free=st.integers(-5, 60), with_seq=st.booleans(), spoil=spoils(COUNT))
    def count(self, free, with_seq, spoil):
        self.free, seq = free, {"through_seq": self.seq} if with_seq else {}
        self.send(spoiled(self.event("atp.updated", supply=self.lines(free), **seq), spoil))

    @rule(quantity=st.integers(1, 30), spoil=spoils(SHIPMENT))
    def sell_over_the_counter(self, quantity, spoil):
        self.free -= quantity
        self.send(
            spoiled(self.event("order.shipped", quantity=quantity), spoil) | self.own_order(spoil)
        )

    @rule(quantity=st.integers(1, 30), spoil=spoils(ADOPTION))
    def promise_in_the_erp(self, quantity, spoil):
        self.free -= quantity
        fact = self.event(
            "order.adopted", quantity=quantity, unit_price=50, lines=self.lines(quantity)
        )
        self.send(spoiled(fact, spoil) | self.own_order(spoil))

    def own_order(self, spoil):
        """A junk name that is valid must not name an earlier order."""
        is_a_name = spoil and spoil[0] == "order" and spoil[1] and type(spoil[1]) in (str, int)
        return {"order": f"junk{next(self.numbers)}"} if is_a_name else {}

    @rule(days=st.sampled_from([-400, -2, 0, 0, 3, 400]))
    def set_the_hosts_clock(self, days):
        self.host_error = timedelta(days)
        self.send(
            self.event("clock.advanced") | {"time": (self.time + self.host_error).isoformat()}
        )

    @rule(quantity=st.integers(1, 60))
    def sound_count(self, quantity):
        """With a sound clock, it brings full service back."""
        self.host_error, self.free = timedelta(), quantity
        self.send(self.event("atp.updated", supply=self.lines(quantity), through_seq=self.seq))
        [answer] = self.send(self.event("quote.requested", quantity=99, unit_price=50))
        assert answer["confirmed"] == self.free
        assert answer["lines"] == (self.lines(self.free) if self.free else [])


TestWarehouse = Warehouse.TestCase
TestWarehouse.settings = settings(max_examples=60, stateful_step_count=30)

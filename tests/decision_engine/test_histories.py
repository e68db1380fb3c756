"""Every model through random histories, beside an ERP's own account of what is physically there.

To add an event, write a function of the ``History`` under ``@happens``, and give ``Account`` a
``hear_<type>`` for any new answer. ``HISTORIES=300 pytest ...`` runs so many seeds for each model.
"""

import json
import os
import re
from contextlib import closing
from itertools import count
from random import Random

import pytest

from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.offline.replay import Replay
from decision_engine import Plant
from tests.support.account import Account
from tests.support.delivery_rules import Rules
from tests.support.desk import day, lines_of

SEEDS = range(int(os.environ.get("HISTORIES", "10")))
LENGTH = 50
DAYS = 84
AMPLE = 10**6
FAIR_PRICE = 10**5  # above any class's, and any posted price
NOT_FOR_CUSTOMERS = re.compile(
    r"margin|earn|cost|class|bid|plan|fcfs|other|key|spot", re.IGNORECASE
)

SIZE = {"law": "uniform", "min": 2, "max": 8}
CLASSES = {
    "key": {"unit_price": 100, "orders_per_period": 1, "size": SIZE},
    "spot": {"unit_price": 20, "orders_per_period": 1, "size": SIZE},
}
RESOURCES = {
    "stock": {"unit_cost": 10, "holding_cost": 0.05, "classes": CLASSES},
    "capacity": {"classes": {name: each | {"lead_time": 2} for name, each in CLASSES.items()}},
    "accounts": {
        "classes": {
            "key": {"unit_price": 100, "size": SIZE},
            "spot": {"unit_price": 20, "size": SIZE},
        }
    },
    "lots": {
        "setup_cost": 400,
        "late_cost": 1,
        "max_late_periods": 2,
        "classes": {"key": {"lead_time": 1, "demand": {"law": "poisson", "mean": 1}}},
    },
    "priced": {
        "elasticity": 2,
        "demand_scale": 20_000,
        "demand": [{"law": "uniform", "max": 1}] * 3,
    },
}
POLICIES = {
    "stock": ["dp", "sm2", "fcfs", "dlp", "dp", "dlp_bid", "fcfs_backorder", "sm1"],
    "capacity": ["dp", "service_level", "fcfs"],
    "accounts": ["dp", "fcfs"],
    "lots": ["xt", "cyclic"],
    "priced": ["dynamic", "fixed"],
}
EVENTS = []


def happens(weight):
    def register(event):
        EVENTS.extend([event] * weight)
        return event

    return register


class Sidecar(Replay):
    """Solves only when it may, so that orders also meet old plans, or none."""

    may_solve = False

    def _solve(self, state, why):
        return super()._solve(state, why) if self.may_solve else None


class History:
    def __init__(self, model, seed, store):
        self.model, self.random = model, Random(f"{model} {seed}")
        self.is_planned, self.is_ample = seed % 4 != 3, seed % 5 == 4
        period = self.random.choice(["day", "day", "week"])
        policy = POLICIES[model][seed % len(POLICIES[model])]
        resource = {"model": model, "policy": policy, **RESOURCES[model]}
        plant = {"calendar": {"period": period}, "planning": {"window": 4}}
        self.rules = Rules(model, Random(f"rules {model} {seed}"), seed, self.is_ample)
        plant["calendar"] |= self.rules.calendar
        resource |= self.rules.resource
        self.sidecar = Sidecar(Plant.model_validate({**plant, "resources": {"R": resource}}), store)
        lasts_a_week = model == "priced" or (model == "capacity" and self.random.random() < 0.5)
        self.account = Account(model, period == "week" and lasts_a_week)
        self.account.is_workday = self.rules.is_workday
        self.numbers, self.sent, self.through = count(1), [], 0
        for at in range(
            0, DAYS, 7 if self.account.weekly_lines else 3 if model == "accounts" else 1
        ):
            if self.is_ample or model != "stock" or self.random.random() < 0.2:
                self.account.supply[at] = AMPLE if self.is_ample else self.random.randint(4, 16)
        self.sidecar.may_solve = self.is_planned
        snapshot(self)

    def send(self, kind, **fields):
        number = next(self.numbers)
        time = f"{day(self.account.today)}T09:00:00.{number:06}"
        event = {"id": f"e{number}", "type": kind, "time": time, "resource": "R", **fields}
        answers = self.feed(event)
        for answer in answers:
            self.rules.check(answer, event, self.account)
            self.account.hear(answer)
            assert "internal error" not in answer.get("reason", "")
            if answer["type"] != "event.refused":
                assert not NOT_FOR_CUSTOMERS.search(answer.get("reason", ""))
        own = [each for each in answers if each.get("in_reply_to") == event["id"]]
        if not any(each["type"] == "event.refused" for each in own):
            self.sent.append((event, own))
        return own

    def feed(self, event):
        return [json.loads(body) for body in self.sidecar.feed(json.dumps(event).encode())]

    def pick(self, is_fit=lambda _order: True):
        """A known order's name and its line in the account, or None twice."""
        orders = [each for each in self.account.orders.items() if is_fit(each[1])]
        return self.random.choice(orders[-8:]) if orders else (None, None)

    def terms(self):
        random, today = self.random, self.account.today
        leads = [-9, 0, 0, 1, 2, 4, 9] + ([] if self.model == "priced" else [300])
        due = today + random.choice(leads)
        terms = {"quantity": random.randint(1, 14), "due": day(due)}
        terms["unit_price"] = (
            FAIR_PRICE if self.is_ample else random.choice([0, 5, 20, 20, 100, 300])
        )
        if random.random() < 0.4:
            terms["latest"] = day(
                max(due, today) + random.choice([7, 12] if self.is_ample else [0, 3, 12])
            )
        terms |= self.rules.terms(terms)
        return terms | {
            key: random.random() < 0.5
            for key in ("partial", "split", "firm", "backorder")
            if random.random() < 0.3
        }

    def quoted(self, terms):
        return self.send("quote.requested", **terms)[0]["confirmed"]


@happens(8)
def order(history):
    terms, account = history.terms(), history.account
    confirmed = history.quoted(terms)
    if "latest" in terms and not confirmed:
        dates = [
            day(at)
            for at in range(account.today, 400)
            if terms["due"] <= day(at) <= terms["latest"]
        ]
        assert not any(history.quoted(terms | {"due": at, "latest": at}) for at in dates)
    with_no_plan = history.quoted(terms | {"firm": True})
    if history.rules.safety_stock and not terms.get("firm"):  # free goods leave it alone
        with_no_plan = history.quoted(terms | {"unit_price": 0})

    answer, *others = history.send("order.arrived", order=f"SO-{len(account.orders)}", **terms)
    assert answer["confirmed"] == confirmed <= with_no_plan
    assert confirmed == terms["quantity"] or not history.is_ample
    assert all(day(at) <= terms.get("latest", "9") for at in lines_of(answer))
    assert (answer["code"] == "available") == (answer["outcome"] == "accepted")
    if confirmed < terms["quantity"] and answer["code"] not in ("too_late", "pack_size"):
        assert (answer["code"] == "no_supply") == (confirmed == with_no_plan)
    assert "promise.at_risk" not in [each["type"] for each in others]


@happens(4)
def change(history):
    name, line = history.pick()
    if name is None:
        return
    terms, dates = history.terms(), set(line.open)
    terms = {key: terms[key] for key in terms if history.random.random() < 0.4}
    answer = history.send("order.changed", order=name, **terms)[0]
    if answer.get("changed") and {at for at in line.open if at > history.account.today} - dates:
        assert not line.short, "a new date that supply does not cover"


@happens(1)
def change_that_comes_too_late(history):
    name, line = history.pick(lambda each: each.open)
    if name:
        time = history.sent[-1][0]["time"]
        history.send("order.cancelled", order=name)
        answer = history.send("order.changed", order=name, quantity=30, time=time)[0]
        assert (answer["code"], line.open) == ("out_of_date", [])


@happens(2)
def cancel(history):
    name = history.pick()[0] if history.random.random() < 0.9 else "never-sent"
    some = {"quantity": history.random.randint(1, 8)} if history.random.random() < 0.6 else {}
    if name:
        history.send("order.cancelled", order=name, **some)


@happens(3)
def ship(history):
    """Only what is there can leave, but that may be early, or more than was promised."""
    account, is_stock = history.account, history.model == "stock"
    name, line = history.pick(lambda each: each.open and (is_stock or not each.short))
    if name and (most := min(account.on_hand(), 16) if is_stock else len(line.open)):
        history.send("order.shipped", order=name, quantity=history.random.randint(1, most))


@happens(1)
def give_back(history):
    name, line = history.pick(lambda each: each.shipped)
    if name:
        quantity, restock, away = (
            history.random.randint(1, 6),
            history.random.random() < 0.7,
            line.away,
        )
        answer = history.send("order.returned", order=name, quantity=quantity, restock=restock)[0]
        assert (answer["quantity"], answer["excess"]) == (
            min(quantity, away),
            max(quantity - away, 0),
        )
        assert answer["restocked"] == (
            answer["quantity"] if restock and history.model == "stock" else 0
        )


@happens(2)
def review(history):
    if history.model in ("stock", "capacity"):
        history.send("backlog.reviewed", apply=True)
        assert not any(each.short for each in history.account.orders.values() if each.open)
        assert history.send("backlog.reviewed", apply=True) == []


@happens(1)
def repeat(history):
    event, answers = history.random.choice(history.sent)
    again = history.feed(event)
    assert [each for each in again if each["type"] != "plan.published"] == answers


@happens(1)
def snapshot(history):
    """The ERP may be a few answers behind, and yet have booked its own events among those."""
    account, random = history.account, history.random
    history.through = max(history.through, account.seq - random.choice([0, 0, 1, 3]))
    figure, reflects = account.figure(), []
    figure.update(account.supply_of_days_off())  # the ERP does not know the calendar
    for seq, event, change in account.movements:
        if seq > history.through and event and is_booked_at_once(event):
            reflects.append(event)
        elif seq > history.through:
            figure.subtract(change)
    first = -DAYS if random.random() < 0.5 or history.model == "stock" else account.now()
    supply = [
        {"date": day(at), "quantity": int(size)} for at, size in figure.items() if at >= first
    ]
    history.send("atp.updated", supply=supply, through_seq=history.through, reflects=reflects)


def is_booked_at_once(event):
    """The same in every snapshot: what one figure held, the next holds too."""
    return int(event[1:]) % 2 == 0


@happens(3)
def supply_moves(history):
    """Stock is lost, a receipt slips, or a day loses or gains capacity."""
    account, random = history.account, history.random
    days = sorted(at for at in account.supply if account.line_of(at) >= account.now())
    if history.is_ample or not days:
        return
    at = random.choice(days[:6])
    there = (
        account.on_hand()
        if history.model == "stock" and at <= account.today
        else account.supply[at]
    )
    lost = random.choice([there - account.spent[at], (there - account.spent[at]) // 2, -5])
    account.supply[at] -= lost
    if history.model == "stock" and lost > 0 and random.random() < 0.5:
        account.supply[max(at, account.today) + random.randint(1, 9)] += lost
    snapshot(history)


@happens(3)
def days_pass(history):
    history.account.today += history.random.choice([1, 1, 1, 2, 5])
    history.send("clock.advanced")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", RESOURCES)
def test_every_confirmed_date_is_covered_or_named_at_risk(model, seed):
    with closing(SqliteStore(THROW_AWAY)) as store:
        history = History(model, seed, store)
        for _ in range(LENGTH):
            history.sidecar.may_solve = history.is_planned and history.random.random() < 0.3
            if history.random.random() < 0.1:
                history.sidecar.processor.forget("R")  # as a restart does
            history.random.choice(EVENTS)(history)
            assert history.account.uncovered() == []

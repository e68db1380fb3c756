"""Random histories with reviews and holds, beside an ERP that books only what it is told."""

from collections import Counter
from contextlib import suppress
from datetime import date
from random import Random

import pytest

from decision_engine import RefusalError, ledger
from tests.support.desk import START, Desk, day, lines_of
from tests.support.plants import two_classes

SEEDS = 5
RELEASED_ANSWERS = ("order.decided", "order.released", "work.rebooked")
RULES = {"workdays": ["mon", "wed", "thu", "sat"], "multiple": 2, "min_delivery": 3}
STOCK_RULES = RULES | {"safety_stock": 3}


class Erp:
    """What each order takes by day: its deliveries, or for capacity its bookings."""

    def __init__(self, is_stock, known):
        self.is_stock, self.known, self.takes, self.seq = is_stock, known, {}, 0

    def book(self, answers):
        for answer in answers:
            if answer["type"] not in self.known:
                continue
            self.seq = max(self.seq, answer["seq"])
            if answer["type"] == "work.rebooked":
                self.takes |= {each["order"]: _days(each["bookings"]) for each in answer["orders"]}
            elif answer["type"] == "order.released":
                lines = self.takes.get(answer["order"], ())
                self.takes[answer["order"]] = ledger.split_at(lines, answer["open"])[0]
            elif answer.get("changed", True):
                lines = answer["lines"] if self.is_stock else answer["explain"].get("bookings")
                if lines is None:  # a smaller quantity on the same dates
                    old = self.takes.get(answer["order"], ())
                    self.takes[answer["order"]] = ledger.split_at(old, answer["confirmed"])[0]
                else:
                    self.takes[answer["order"]] = _days(lines)


def _days(lines):
    return ledger.merged(
        (date.fromisoformat(line["date"]).toordinal(), line["quantity"]) for line in lines
    )


def random_event(desk, random, erp, names):
    kind = random.choices(
        ("order", "hold", "cancel", "change", "supply", "day"), (9, 2, 2, 2, 4, 1)
    )
    due = desk.today + random.randrange(4)
    terms = {"quantity": random.randint(1, 9), "due": day(due)}
    match kind[0]:
        case "supply":
            most = random.choice((2, 8, 20))
            sizes = [(desk.today + each, random.randint(0, most)) for each in range(10)]
            first = 0 if erp.is_stock else START.toordinal() + desk.today
            lines = [{"date": day(on), "quantity": size} for on, size in sizes] + [
                {"date": date.fromordinal(on).isoformat(), "quantity": -size}
                for takes in erp.takes.values()
                for on, size in takes
                if on >= first
            ]
            return desk.event("atp.updated", supply=lines, through_seq=erp.seq)
        case "cancel":
            quantity = random.choice((None, 2))
            return desk.event("order.cancelled", order=random.choice(names), quantity=quantity)
        case "change":
            return desk.event("order.changed", order=random.choice(names), **terms)
        case "day":
            desk.today += 1
            return desk.event("clock.advanced")
    terms |= {key: random.random() < 0.6 for key in ("partial", "split", "backorder")}
    terms |= {"class": random.choice(("key", "spot")), "firm": random.random() < 0.1}
    terms |= {"latest": random.choice((None, day(due + 2), day(due + 9)))}
    if random.random() < 0.8:
        names.append(f"SO-{len(names)}")
    if kind[0] == "hold":
        until = f"{day(desk.today + random.randrange(2))}T12:00:00"
        return desk.event("quote.requested", order=names[-1], hold_until=until, **terms)
    return desk.event("order.arrived", order=names[-1], **terms)


def check_ledgers_agree(desk, erp):
    booked = {order.name: order.bookings for order in desk.records.open_orders()}
    assert {name: lines for name, lines in erp.takes.items() if lines} == booked


def check_review(desk, erp, seen):
    before = {name: desk.records.order(name) for name in erp.takes}
    proposed = {each["order"]: each["lines"] for each in desk.send("backlog.reviewed")}
    answers = desk.send("backlog.reviewed", apply=True)
    erp.book(answers)
    changes = [each for each in answers if each["type"] == "promise.changed"]
    moved = {each["order"]: each for each in changes if each["lines"] != each["previous"]}
    assert {name: each["lines"] for name, each in moved.items()} == proposed
    for name, change in moved.items():
        order, lines, terms = before[name], _days(change["lines"]), before[name].terms
        seen["slipped" if order.short else "improved"] += 1
        gaps = ledger.running_totals(ledger.minus(lines, order.open))
        assert order.short or min(gap for _, gap in gaps) >= 0
        days = desk.plant.settings_of("PUMP").working(desk.plant.calendar)
        assert all(days.on_or_before(terms.due) <= on <= (terms.latest or on) for on, _ in lines)
        assert all(days.is_workday(on) for on, _ in lines)
        assert terms.split or len(lines_of(change)) <= 1
        assert terms.partial or change["confirmed"] in (0, terms.quantity - order.cancelled)
    check_nothing_is_left_to_do(desk)


def check_nothing_is_left_to_do(desk):
    position = desk.state.position
    is_stock = position.model == "stock"
    balances = ledger.running_totals(position.uncommitted) if is_stock else position.uncommitted
    assert not ledger.has_negative_line(balances)
    assert not any(order.short for order in desk.records.open_orders())
    assert desk.send("backlog.reviewed", apply=True) == []


def desk_of(model, policy, **more):
    classes = two_classes()["classes"]
    desk = Desk(
        **(two_classes() if model == "stock" else {"classes": classes}),
        **more,
        model=model,
        policy=policy,
    )
    desk.supply(dict.fromkeys(range(10), 8))
    desk.solve()
    return desk


@pytest.mark.parametrize(
    ("model", "policy", "rules"),
    [
        ("stock", "fcfs", {}),
        ("stock", "dp", {}),
        ("capacity", "fcfs", {}),
        ("stock", "dp", STOCK_RULES),
        ("capacity", "fcfs", RULES),
    ],
)
def test_a_review_does_what_it_proposed_harms_no_covered_order_and_leaves_nothing_to_do(
    model, policy, rules
):
    seen = Counter()
    for seed in range(SEEDS * (3 if rules else 1)):
        random, desk, names = Random(seed), desk_of(model, policy, **rules), ["SO-0"]
        erp = Erp(model == "stock", (*RELEASED_ANSWERS, "promise.changed"))
        for _ in range(60):
            with suppress(RefusalError):
                erp.book(desk.take(random_event(desk, random, erp, names)))
            if random.random() < 0.2:
                erp.book(desk.send("clock.advanced"))
                check_review(desk, erp, seen)
            check_ledgers_agree(desk, erp)
    assert min(seen["slipped"], seen["improved"]) > 10


@pytest.mark.parametrize(
    ("model", "rules"),
    [("stock", {}), ("capacity", {}), ("stock", STOCK_RULES), ("capacity", RULES)],
)
def test_with_auto_no_event_leaves_an_order_at_risk(model, rules):
    for seed in range(SEEDS):
        random, desk, names = (
            Random(seed),
            desk_of(model, "fcfs", repromise="auto", **rules),
            ["SO-0"],
        )
        erp = Erp(model == "stock", (*RELEASED_ANSWERS, "promise.changed"))
        for _ in range(50):
            event = random_event(desk, random, erp, names)
            with suppress(RefusalError):
                erp.book(desk.take(event))
                if event.type in ("atp.updated", "order.cancelled"):
                    check_nothing_is_left_to_do(desk)
            check_ledgers_agree(desk, erp)


@pytest.mark.parametrize("model", ["stock", "capacity"])
def test_a_client_that_knows_only_the_released_answers_keeps_a_correct_ledger(model):
    seen = Counter()
    for seed in range(SEEDS):
        random, desk, names = Random(seed), desk_of(model, "fcfs"), ["SO-0"]
        erp = Erp(model == "stock", RELEASED_ANSWERS)
        for _ in range(50):
            with suppress(RefusalError):
                answers = desk.take(random_event(desk, random, erp, names))
                answers += desk.send("backlog.reviewed")
                erp.book(answers)
                seen.update(each["type"] for each in answers)
            check_ledgers_agree(desk, erp)
            assert erp.seq == desk.state.position.seq
    assert min(seen["promise.proposed"], seen["hold.expired"]) > 0

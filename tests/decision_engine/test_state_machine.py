"""The ledger against a naive model that keeps everything and recomputes from scratch."""

from collections import Counter, defaultdict
from decimal import Decimal
from itertools import accumulate

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes

DAYS = range(40)
quantities = st.integers(1, 60).map(lambda tenths: Decimal(tenths) / 10)
snapshots = st.dictionaries(st.integers(-1, 6), st.integers(-4, 12), max_size=4)


class LedgerMachine(RuleBasedStateMachine):
    @initialize(policy=st.sampled_from(["fcfs", "fcfs_backorder", "dp", "sm2"]))
    def open_desk(self, policy):
        plant = {"planning": {"window": 7}}
        self.desk = Desk(plant=plant, **two_classes(policy=policy, step="0.1", end_value="none"))
        self.figure, self.through = {}, 0
        self.movements = {}  # by seq: the change on each day
        self.open = {}  # by order: its day for each open tenth of a unit
        self.shipped = defaultdict(list)
        self.short = {}
        self.missed = {}  # by order: the most units whose day can have passed while they were short

    def totals(self):
        """Running totals from today on."""
        changes = [
            self.figure,
            *(each for seq, each in self.movements.items() if seq > self.through),
        ]
        by_day = Counter()
        for change in changes:
            for offset, quantity in change.items():
                by_day[max(offset, self.desk.today)] += quantity
        return list(accumulate(by_day[offset] for offset in DAYS))[self.desk.today :]

    def move(self, answer, taken=(), freed=()):
        change = Counter()
        for offsets, sign in ((taken, -1), (freed, 1)):
            for offset in offsets:
                change[offset] += sign * Decimal("0.1")
        assert answer["seq"] > max(self.movements, default=0)
        self.movements[answer["seq"]] = change

    def promise(self, answer, name):
        before, old = self.totals(), self.open.get(name, [])
        tenths = [offset for offset, q in lines_of(answer).items() for _ in range(int(q * 10))]
        self.open[name] = sorted((Counter(tenths) - Counter(self.shipped[name])).elements())
        self.move(answer, taken=self.open[name], freed=old)
        for was, now in zip(before, self.totals(), strict=True):
            assert now >= min(was, 0)

    def hear(self, answers):
        for each in answers:
            if each["type"].startswith("promise."):
                self.short[each["order"]] = each.get("short", 0)
        return answers[0] if answers else None

    def pick(self, index):
        return list(self.open)[index % len(self.open)]

    @rule(snapshot=snapshots, lag=st.integers(0, 3))
    def update_supply(self, snapshot, lag):
        self.figure = {self.desk.today + offset: each for offset, each in snapshot.items()}
        self.through = max(self.through, max(self.movements, default=0) - lag)
        self.hear(self.desk.supply(self.figure, through_seq=self.through))

    @rule(
        quantity=quantities,
        price=st.sampled_from([15, 200]),
        due=st.integers(0, 5),
        whole=st.booleans(),
        split=st.booleans(),
    )
    def order(self, quantity, price, due, whole, split):
        could_have = max(min(self.totals()[due:]), 0)
        terms = {"due": day(self.desk.today + due), "partial": not whole, "split": split}
        answer = self.desk.order(quantity, unit_price=price, **terms)
        self.promise(answer, answer["order"])
        assert answer["confirmed"] in (0, quantity) or not whole
        assert len(answer["lines"]) <= 1 or split
        if answer["policy"] == "fcfs":
            expected = 0 if whole and could_have < quantity else min(could_have, quantity)
            assert answer["confirmed"] == expected

    @precondition(lambda self: self.open)
    @rule(index=st.integers(0, 99), quantity=quantities, due=st.none() | st.integers(0, 5))
    def change(self, index, quantity, due):
        name = self.pick(index)
        had = Decimal(len(self.open[name] + self.shipped[name])) / 10
        new_date = {} if due is None else {"due": day(self.desk.today + due)}
        try:
            answer = self.hear(
                self.desk.send("order.changed", order=name, quantity=quantity, **new_date)
            )
        except RefusalError:
            assert quantity * 10 < len(self.shipped[name])
            return
        if answer["changed"]:
            assert min(quantity, had) <= answer["confirmed"] <= quantity
            self.promise(answer, name)
        assert answer["confirmed"] * 10 == len(self.open[name] + self.shipped[name])

    @precondition(lambda self: self.open)
    @rule(index=st.integers(0, 99), quantity=quantities)
    def cancel(self, index, quantity):
        name = self.pick(index)
        unconfirmed = self.desk.records.order(name).unconfirmed()
        cancelled = unconfirmed + quantity
        answer = self.hear(self.desk.send("order.cancelled", order=name, quantity=cancelled))
        tenths = int(quantity * 10)
        self.open[name], freed = self.open[name][:-tenths], self.open[name][-tenths:]
        assert answer["quantity"] * 10 == len(freed)
        self.move(answer, freed=freed)

    @precondition(lambda self: self.open)
    @rule(index=st.integers(0, 99), quantity=quantities)
    def ship(self, index, quantity):
        name = self.pick(index)
        answer = self.hear(self.desk.send("order.shipped", order=name, quantity=quantity))
        tenths = int(quantity * 10)
        gone, self.open[name] = self.open[name][:tenths], self.open[name][tenths:]
        self.shipped[name] += gone
        self.move(answer, taken=[self.desk.today] * tenths, freed=gone)

    @precondition(lambda self: self.desk.today < 25)
    @rule()
    def sleep(self):
        for name, short in self.short.items():
            due = sum(each <= self.desk.today for each in self.open[name])
            self.missed[name] = min(short, Decimal(due) / 10)
        self.hear(self.desk.go_to(self.desk.today + 1))

    @precondition(lambda self: self.desk.state.position.snapshot)
    @rule()
    def solve(self):
        self.desk.solve()

    @invariant()
    def what_is_free_agrees(self):
        totals = self.totals()
        for ahead in range(8):
            assert self.desk.free(self.desk.today + ahead) == max(min(totals[ahead:]), 0)

    @invariant()
    def the_promises_at_risk_account_for_the_shortage(self):
        short = {name: each for name, each in self.short.items() if each and self.open[name]}
        assert all(each * 10 <= len(self.open[name]) for name, each in short.items())
        if min(self.totals()) >= 0:
            assert all(each <= self.missed.get(name, 0) for name, each in short.items())
        elif all(total >= 0 for total in self.totals_without_promises()):
            assert sum(short.values()) >= -min(self.totals())

    def totals_without_promises(self):
        for offset, total in enumerate(self.totals(), self.desk.today):
            promised = sum(each <= offset for tenths in self.open.values() for each in tenths)
            yield total + Decimal(promised) / 10


TestLedger = LedgerMachine.TestCase
TestLedger.settings = settings(max_examples=60, stateful_step_count=40)

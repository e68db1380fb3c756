"""Random histories of batches, call-offs and dates, beside an account that reads only answers."""

from dataclasses import dataclass, field
from random import Random

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from tests.support.desk import day, lines_of
from tests.support.plant_desk import PlantDesk, dated

CUSTOMERS = {
    "near": {},
    "far": {"transit_days": 2, "min_shelf_days": 1},
    "chain": {"min_shelf_days": 4},
}
LIFE = {"near": 0, "far": 3, "chain": 4}
KEEPS = 999


@dataclass
class Entry:
    customer: str
    lines: dict = field(default_factory=dict)
    shipped: int = 0
    short: int = 0
    against: str | None = None


def served(batches, needs):
    """By a maximum flow. A batch is (arrives, expires, units), and a need (day, life, units)."""
    size = len(batches) + len(needs) + 2
    edges = np.zeros((size, size), dtype=np.int32)
    for row, (arrives, expires, units) in enumerate(batches, 2):
        edges[0, row] = units
        for column, (leaves, life, wanted) in enumerate(needs, len(batches) + 2):
            edges[column, 1] = wanted
            edges[row, column] = units * (arrives <= leaves <= expires - life)
    return int(maximum_flow(csr_array(edges), 0, 1).flow_value)


class History:
    def __init__(self, seed):
        self.random, self.number = Random(seed), 0
        kit = {"policy": "fcfs_backorder", "ways": [{"uses": {"A": 1}}]}
        self.desk = PlantDesk(
            customers=CUSTOMERS, calendar={"cutoff": "14:00"}, products={"P": kit}
        )
        self.batches, self.orders, self.holds, self.blankets, self.homes = [], {}, {}, {}, {}
        self.restock(4)

    def needs(self, *books):
        today = self.desk.today
        entries = [each for book in books for each in book.values()]
        return [
            (max(d, today), LIFE[x.customer], int(n)) for x in entries for d, n in x.lines.items()
        ]

    def lacking(self, *books):
        needs = self.needs(*books)
        return sum(units for *_, units in needs) - served(self.batches, needs)

    def room(self, leaves, customer, without=None):
        needs = self.needs(self.orders, {k: x for k, x in self.holds.items() if k != without})
        more = served(self.batches, [*needs, (leaves, LIFE[customer], 1000)])
        return more - served(self.batches, needs)

    def send(self, kind, resource="A", **fields):
        answers = self.desk.send(kind, resource, **fields)
        for answer in answers:
            self.read(answer)
        return answers[0] if answers else None

    def read(self, answer):
        name, kind = answer.get("order"), answer["type"]
        if kind == "promise.at_risk":
            self.orders[name].short = answer["short"]
        elif kind == "promise.restored":
            self.orders[name].short = 0
        elif kind == "hold.expired":
            del self.holds[name]
        elif answer.get("blanket") or kind in ("hold.reduced", "hold.changed"):
            self.holds[name].lines = lines_of(answer)
        elif kind == "promise.changed" or (kind == "order.decided" and answer.get("changed", True)):
            entry = self.orders[name]
            entry.lines = self.without_first(lines_of(answer), entry.shipped)
            entry.short = 0 if kind == "promise.changed" else entry.short
            for line in answer["lines"]:
                transit = CUSTOMERS[entry.customer].get("transit_days")
                [leaves] = lines_of({"lines": [line]})
                assert line.get("arrives") == (transit and day(leaves + transit))

    @staticmethod
    def without_first(lines, units):
        left = {}
        for leaves, size in sorted(lines.items()):
            if size > units:
                left[leaves] = size - units
            units = max(units - size, 0)
        return left

    def new(self, book, customer=None, **more):
        self.number += 1
        book[name := f"O{self.number}"] = Entry(customer or self.random.choice([*LIFE]), **more)
        return name, book[name]

    def first_day(self, due):
        return max(due, self.desk.today + (self.desk.hour > "14:00"))

    def restock(self, count=1):
        rand, today = self.random, self.desk.today
        self.batches = [each for each in self.batches if rand.random() > 0.12]
        for _ in range(count):
            arrives = today + rand.choice([0, 0, 1, 3, 5])
            expires = rand.choice([KEEPS, *(arrives + life for life in range(10))])
            self.batches.append((arrives, expires, rand.randint(1, 12)))
        self.batches.append((today, today, 1))
        stated = {"batches": [], "receipts": []}
        for arrives, expires, units in self.batches:
            line = {
                "date": day(arrives),
                "quantity": units,
                "expires": None if expires == KEEPS else day(expires),
            }
            stated["receipts" if arrives > today else "batches"].append(line)
        self.send("supply.stated", **stated, unchanged=["open_orders"])

    def order(self):
        rand, (name, entry) = self.random, self.new(self.orders)
        due, units = self.desk.today + rand.randint(0, 5), rand.randint(1, 8)
        first, was_short = self.first_day(due), self.lacking(self.orders, self.holds)
        room, split = self.room(first, entry.customer), rand.random() < 0.7
        terms = {"quantity": units, "unit_price": rand.randint(1, 9), "split": split}
        self.homes[name] = rand.choice("AAP")
        self.send(
            "order.arrived",
            self.homes[name],
            order=name,
            customer=entry.customer,
            due=day(due),
            latest=day(first + 6),
            **terms,
        )
        assert min(entry.lines, default=first) >= first
        if not was_short and (split or room >= units):
            assert entry.lines.get(first, 0) == min(units, room)
        if not was_short and split and sum(entry.lines.values()) < units:
            assert not any(self.room(first + wait, entry.customer) for wait in range(7))

    def agree(self):
        rand, today, (name, entry) = self.random, self.desk.today, self.new(self.holds)
        schedule = {
            today + rand.randint(0, 4): rand.randint(1, 4) for _ in range(rand.randint(0, 2))
        }
        self.blankets[name] = units = sum(schedule.values()) + rand.randint(1, 4)
        terms = {
            "customer": entry.customer,
            "quantity": units,
            "unit_price": 5,
            "schedule": dated(schedule),
        }
        self.send("order.arrived", order=name, blanket=True, until=day(today + 5), **terms)

    def called(self, blanket):
        own = (each for each in self.orders.values() if each.against == blanket)
        return sum(each.shipped + sum(each.lines.values()) for each in own)

    def call_off(self):
        if not self.holds:
            return
        blanket = self.random.choice([*self.holds])
        name, entry = self.new(self.orders, self.holds[blanket].customer, against=blanket)
        units, first = self.random.randint(1, 5), self.first_day(self.desk.today)
        most = min(units, self.blankets[blanket] - self.called(blanket))
        room, was_short = self.room(first, entry.customer, blanket), self.lacking(self.orders)
        self.homes[name] = "A"
        answer = self.send("order.arrived", order=name, quantity=units, against=blanket)
        assert answer["explain"].get("margin") == 5 * answer["confirmed"] or not entry.lines
        if not was_short and self.desk.hour < "14:00":
            assert entry.lines.get(first, 0) == min(most, room)
        # No answer tells which lines stay set aside, so those are read from the record.
        hold, start = (
            self.desk.records["A"].order(blanket).hold,
            self.desk.states["A"].position.today,
        )
        self.holds[blanket].lines = {d - start + self.desk.today: n for d, n in hold.lines}

    def some_order(self):
        names = [name for name, each in self.orders.items() if each.lines]
        return self.random.choice(names) if names else None

    def cancel(self):
        if name := self.some_order():
            self.orders[name].lines, self.orders[name].short = {}, 0
            self.send("order.cancelled", self.homes[name], order=name)

    def change(self):
        if (name := self.some_order()) and not self.orders[name].against:
            due = self.desk.today + self.random.randint(0, 6)
            units = self.orders[name].shipped + self.random.randint(1, 8)
            self.send("order.changed", self.homes[name], order=name, quantity=units, due=day(due))

    def review(self):
        self.send("backlog.reviewed", apply=True)
        assert not any(each.short for each in self.orders.values() if each.lines)

    def afternoon(self):
        self.desk.hour = "15:00"

    def next_day(self):
        self.review()
        today = self.desk.today
        for name, entry in self.orders.items():
            if units := entry.lines.pop(today, 0):
                entry.shipped += units
                self.pick(units, today + LIFE[entry.customer])
                self.send("order.shipped", self.homes[name], order=name, quantity=units)
        self.desk.today, self.desk.hour = today + 1, "09:00"
        self.batches = [each for each in self.batches if each[1] > today and each[2]]
        self.send("clock.advanced")

    def pick(self, units, lasting):
        self.batches.sort(key=lambda each: each[1])
        for place, (arrives, expires, size) in enumerate(self.batches):
            if arrives <= self.desk.today and expires >= lasting:
                self.batches[place] = (arrives, expires, size - min(units, size))
                units -= min(units, size)
        assert not units

    def step(self):
        requests = [self.order] * 6 + [
            self.agree,
            self.call_off,
            self.call_off,
            self.change,
            self.cancel,
            self.review,
            self.afternoon,
        ]
        action = self.random.choice([*requests, *[self.restock] * 3, *[self.next_day] * 2])
        before = self.lacking(self.orders, self.holds)
        action()
        lacking = self.lacking(self.orders, self.holds)
        assert action not in requests or lacking <= before
        assert lacking == self.lacking(self.orders)
        assert lacking == sum(each.short for each in self.orders.values() if each.lines)
        assert all(self.called(name) <= units for name, units in self.blankets.items())


@pytest.mark.parametrize("seed", range(12))
def test_promises_keep_to_an_exact_matching_to_agreements_and_to_dates(seed):
    history = History(seed)
    for _ in range(60):
        history.step()

"""Random histories under quotas, beside an account that is kept from the answers alone."""

import random
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from itertools import count

import pytest

from decision_engine import MemoryRecords, Plant, RefusalError, parse_event, step_together
from planners import solve
from tests.support.desk import START, day

WEEKS, WINDOW = 12, 14
CUSTOMERS = {"A": None, "B": None, "C": "retail", "D": "retail", "E": None}
USAGE = {"PUMP": 1, "KIT": 2}
MINIMUMS = {"a": 12, "retail": 8}


def offset(text):
    return (date.fromisoformat(text) - START).days


class World:
    def __init__(self, seed):
        self.random = rnd = random.Random(seed)
        self.release, self.carry = rnd.choice([0, 2]), rnd.choice([0, 1])
        self.quotas = {
            "a": {"customers": ["A"], "at_least": 12, "at_most": 20, "release_days": self.release},
            "b": {"customers": ["B"], "at_most": 10, "carry_over": self.carry},
            "retail": {"class": "retail", "at_least": 8, "release_days": self.release},
        }
        self.own = {"policy": rnd.choice(["fcfs", "fcfs_backorder", "dp"])}
        self.own["repromise"] = rnd.choice(["auto", "propose"])
        self.configure()
        self.states, self.records = {}, defaultdict(MemoryRecords)
        self.today, self.ids = 0, count()
        self.orders = {}  # name: resource, customer, open lines, shipped lines
        self.holds = {}  # name: resource, customer, lines
        self.on_hand, self.receipts = 60, {5: 30, 12: 30}
        self.seen = Counter()
        self.state_supply()

    def configure(self):
        size = {"law": "poisson", "mean": 4}
        classes = {"retail": {"unit_price": 60, "orders_per_period": 1, "size": size}}
        kit_quota = {"e": {"customers": ["E"], "at_most": 4}}
        self.plant = Plant.model_validate(
            {
                "planning": {"window": WINDOW},
                "customers": {name: {"class": group} for name, group in CUSTOMERS.items()},
                "resources": {"PUMP": {**self.own, "quotas": self.quotas, "classes": classes}},
                "products": {
                    "KIT": {**self.own, "ways": [{"uses": {"PUMP": 2}}], "quotas": kit_quota}
                },
            }
        )

    def send(self, kind, **fields):
        number = next(self.ids)
        time = f"{day(self.today)}T09:00:00.{number:06}"
        return self.take(parse_event({"id": f"e{number}", "type": kind, "time": time, **fields}))

    def take(self, event):
        try:
            answers, results = step_together(self.plant, self.states, self.records, event)
        except RefusalError:
            return []
        for name, result in results.items():
            self.states[name] = result.state
            self.records[name].apply(result)
        for answer in answers:
            self.hear(answer)
        return answers

    def hear(self, answer):
        kind, name = answer["type"], answer.get("order")
        self.seen[answer.get("code")] += 1
        lines = Counter()
        for line in answer.get("lines", ()) if name else ():
            lines[offset(line["date"])] += line["quantity"]
        if kind in ("order.decided", "promise.changed"):
            shipped = self.orders[name][3] if name in self.orders else Counter()
            self.orders[name] = [answer["resource"], answer["customer"], lines - shipped, shipped]
            self.holds.pop(name, None)
        elif kind == "quote.answered" and "hold_until" in answer:
            self.holds[name] = [answer["resource"], answer["customer"], lines]
        elif kind == "hold.expired":
            self.holds.pop(name, None)
        elif kind == "hold.reduced":  # it is not told which of its lines are left
            self.holds[name][2] = Counter(
                {d - START.toordinal(): n for d, n in self.stored(answer).hold.lines}
            )
        elif kind == "order.released" and name in self.holds:
            del self.holds[name]
        elif kind == "order.released" and name in self.orders:
            self.orders[name][2] = first_of(self.orders[name][2], answer["open"])

    def stored(self, answer):
        return self.records[answer["resource"]].order(answer["order"])

    def promised(self):
        """Resource, customer, day and units of all that is promised, held or shipped."""
        for resource, customer, *groups in (*self.orders.values(), *self.holds.values()):
            yield from ((resource, customer, d, n) for lines in groups for d, n in lines.items())

    def used(self, quota, product=False):
        names = {"a": "A", "b": "B", "retail": "CD", "e": "E"}[quota]
        weeks = Counter()
        for resource, customer, on, units in self.promised():
            if customer in names and (resource == "KIT" or not product):
                weeks[on // 7] += units * (1 if product else USAGE[resource])
        return weeks

    def free_by(self, last):
        moves = Counter({self.today: self.on_hand, **self.receipts})
        for resource, _, lines, *_ in (*self.orders.values(), *self.holds.values()):
            for on, units in lines.items():
                moves[max(on, self.today)] -= units * USAGE[resource]
        days = [last, *(on for on in moves if on > last)]
        return max(min(sum(n for on, n in moves.items() if on <= end) for end in days), 0)

    def kept(self):
        """All that the minimums have by the end of each week."""
        totals, so_far = {}, 0
        for week in range(self.today // 7, (self.today + WINDOW - 1) // 7 + 1):
            if self.today <= 7 * week + 6 - self.release:
                unmet = sum(max(n - self.used(name)[week], 0) for name, n in MINIMUMS.items())
                totals[week] = so_far = min(so_far + unmet, self.free_by(7 * week + 6))
        return totals

    def check_maximums(self):
        for name, most, product in (("a", 20, False), ("e", 4, True)):
            assert max(self.used(name, product).values(), default=0) <= most
        used, most = self.used("b"), self.quotas["b"]["at_most"]
        for first in range(WEEKS):
            for last in range(first, WEEKS):
                allowed = most * (last - max(first - self.carry, 0) + 1)
                assert sum(used[week] for week in range(first, last + 1)) <= allowed

    def check_count(self):
        use, this_week = self.states["PUMP"].position.quota_use, self.today // 7
        for name in self.quotas:
            used = self.used(name)
            for week in range(this_week, WEEKS):
                assert use.of(name, START.toordinal() + 7 * week) == used[week]
        assert min(use.used, default=10**9) >= START.toordinal() + 7 * this_week

    def state_supply(self):
        listed = [
            {"order": name, "date": day(on), "quantity": units}
            for name, (resource, _, lines, _) in self.orders.items()
            for on, units in lines.items()
            if resource == "PUMP"
        ]
        receipts = [{"date": day(on), "quantity": n} for on, n in self.receipts.items()]
        stated = {"on_hand": self.on_hand, "receipts": receipts, "open_orders": listed}
        self.send("supply.stated", resource="PUMP", **stated)

    def terms(self, customer):
        rnd, due = self.random, self.today + self.random.choice([0, 0, 2, 6, 9])
        resource = rnd.choice(["PUMP", "PUMP", "KIT"])
        terms = {"resource": resource, "order": f"o{next(self.ids)}", "customer": customer}
        terms |= {"quantity": rnd.randint(1, 24 // USAGE[resource]), "due": day(due)}
        terms |= {"unit_price": rnd.choice([30, 90]) * USAGE[resource]}
        if rnd.random() < 0.4:
            terms["latest"] = day(due + rnd.randint(0, 16))
        for flag, chance in (("partial", 0.7), ("split", 0.7), ("firm", 0.1), ("backorder", 0.3)):
            terms[flag] = rnd.random() < chance
        return terms

    def act(self):
        rnd, before = self.random, self.kept()
        kind = rnd.choice("ooooohtbcxxsrndfpq")
        name = rnd.choice(list(self.orders)) if self.orders else None
        resource, customer, lines, shipped = self.orders.get(name, (None, None, None, None))
        if kind in "ohb" or name is None:
            customer = rnd.choice(list(CUSTOMERS))
            terms = self.terms(customer)
            if kind == "h":
                self.send("quote.requested", **terms, hold_until=f"{day(self.today + 2)}T00:00:00")
            elif kind == "b":
                both = [each | {"backorder": False} for each in (terms, self.terms(customer))]
                flags = {flag: rnd.random() < 0.5 for flag in ("complete", "together")}
                # A kit that waits for its basket takes its parts on a day that no answer tells.
                flags["together"] &= all(each["resource"] == "PUMP" for each in both)
                self.send("basket.arrived", basket=f"b{next(self.ids)}", lines=both, **flags)
            else:
                self.send("order.arrived", **terms)
        elif kind == "t" and self.holds:
            name, (resource, customer, _) = rnd.choice(list(self.holds.items()))
            self.send(
                "order.arrived", **self.terms(customer) | {"resource": resource, "order": name}
            )
        elif kind == "c":
            new = {key: each for key, each in self.terms(customer).items() if rnd.random() < 0.4}
            self.send("order.changed", **new | {"resource": resource, "order": name})
        elif kind == "r":
            self.send("backlog.reviewed", resource="PUMP", apply=True)
            return
        else:
            self.let_happen(kind, name, resource, lines, shipped)
            return
        if customer in "BE" and self.own["repromise"] != "auto":
            after = self.kept()
            assert all(after[week] >= units for week, units in before.items())

    def let_happen(self, kind, name, resource, lines, shipped):
        rnd = self.random
        if kind == "x":
            self.send("order.cancelled", resource=resource, order=name, quantity=rnd.randint(1, 9))
        elif kind == "s" and lines and min(lines) <= self.today:
            units = lines[min(lines)]
            if units * USAGE[resource] <= self.on_hand:
                shipped[min(lines)] += lines.pop(min(lines))
                self.on_hand -= units * USAGE[resource]
                self.send("order.shipped", resource=resource, order=name, quantity=units)
        elif kind in "nd":
            self.today += 1
            self.on_hand += self.receipts.pop(self.today, 0)
            self.receipts.setdefault(self.today + 13, rnd.randint(1, 16))
            self.state_supply()
        elif kind == "f" and self.receipts:
            units = self.receipts.pop(on := rnd.choice(list(self.receipts)))
            self.receipts[on + 6] = self.receipts.get(on + 6, 0) + units
            self.state_supply()
        elif kind == "p" and (plan := solve(self.plant, self.states["PUMP"])):
            self.take(plan)
        elif kind == "q":
            self.quotas["b"]["at_most"] += 1
            self.configure()
            self.send("clock.advanced", resource="PUMP")


def first_of(lines, units):
    kept = Counter()
    for on in sorted(lines):
        kept[on] = min(lines[on], Decimal(units) - kept.total())
    return +kept


def play(seed):
    world = World(seed)
    for _ in range(120):
        world.act()
        world.check_maximums()
        world.check_count()
    return world.seen


@pytest.mark.parametrize("seed", range(4))
def test_no_maximum_is_passed_and_no_kept_unit_goes_to_another(seed):
    seen = play(seed)
    assert seen["available"]
    assert seen["reserved"] + seen["over_quota"]

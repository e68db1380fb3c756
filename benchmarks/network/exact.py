"""Small plants worked out exactly: the best that any rule can earn, and what the engine's does.

At most one order comes in a day, and is due at once. ``optimum`` shares no code with the product.
"""

from datetime import date
from functools import cache
from typing import NamedTuple

from benchmarks.network.works import START, Works


class Kind(NamedTuple):
    resource: str
    price: int
    chance: float  # on each day
    sizes: dict[int, float] = {1: 1.0}  # noqa: RUF012 - never changed

    def law(self):
        return {"law": "table", "values": [*self.sizes], "chances": [*self.sizes.values()]}


class Case(NamedTuple):
    days: int
    stock: dict[str, dict[int, int]]  # receipts by day
    capacity: dict[str, int]  # a day
    products: dict[str, list[dict]]  # their ways
    kinds: list[Kind]
    late_cost: int
    is_whole: bool = False  # each order is delivered at once and in full, or not at all

    def supply(self):
        daily = {name: dict.fromkeys(range(self.days), n) for name, n in self.capacity.items()}
        return self.stock | daily

    def orders(self):
        return [(k, size, k.chance * p) for k in self.kinds for size, p in k.sizes.items()]


def _taken(case, free, part, quantity, today, by):
    """The latest first. Also gives the first day that was drawn on."""
    row = list(free[index := [*case.stock, *case.capacity].index(part)])
    for day in reversed(range(today, min(by, case.days - 1) + 1)):
        row[day], quantity = max(row[day] - quantity, 0), max(quantity - row[day], 0)
        if not quantity:
            return (*free[:index], tuple(row), *free[index + 1 :]), day
    return None, by


def _made(case, free, name, today, day):
    """Each state that one unit for that day can leave, with its cost."""
    if name not in case.products:
        after, _ = _taken(case, free, name, 1, today, day)
        return [(after, 0)] if after else []
    found = []
    for way in case.products[name]:
        ready = start = day - way.get("days", 0)
        options = [(free, way.get("cost", 0))] if ready >= today else []
        for used in sorted(way["uses"], key=lambda each: each not in case.capacity):
            if used in case.capacity and options:
                after, first = _taken(case, options[0][0], used, way["uses"][used], today, ready)
                options, start = [(after, options[0][1])] if after else [], min(start, first)
                continue
            for _ in range(way["uses"][used]):
                options = [
                    (after, cost + more)
                    for state, cost in options
                    for after, more in _made(case, state, used, today, start)
                ]
        found += options
    return found


def optimum(case):
    """Over all ways, days and quantities. A state is what is free, by part and day."""
    parts = list(case.supply())

    @cache
    def overnight(free, today):
        if today + 1 == case.days:
            return 0.0
        rows = [list(row) for row in free]
        for part, row in zip(parts, rows, strict=True):
            row[today + 1] += row[today] * (part in case.stock)
            row[today] = 0
        return value(tuple(map(tuple, rows)), today + 1)

    @cache
    def served(free, today, name, price, units, days):
        best = -1e18 if units and case.is_whole else overnight(free, today)
        for day in days if units else ():
            for after, cost in _made(case, free, name, today, day):
                gain = price - cost - case.late_cost * (day - today)
                if gain > 0 or case.is_whole:
                    best = max(best, gain + served(after, today, name, price, units - 1, days))
        return best

    @cache
    def value(free, today):
        total = idle = overnight(free, today)
        for kind, size, chance in case.orders():
            days = range(today, today + min(kind.price // case.late_cost + 1, case.days))
            choices = [(day,) for day in days] if case.is_whole else [days]
            best = max(served(free, today, *kind[:2], size, each) for each in choices)
            total += chance * max(best - idle, 0)
        return total

    rows = (tuple(each.get(day, 0) for day in range(case.days)) for each in case.supply().values())
    return value(tuple(rows), 0)


def works_of(case, policy="dp"):
    common = {"late_cost": case.late_cost, "arrivals": "one_per_period", "policy": policy}
    resources = {name: {**common, "end_value": "none"} for name in case.stock}
    works = Works(
        {
            "planning": {"window": case.days, "frozen": case.days},
            "resources": resources | {name: {"model": "capacity"} for name in case.capacity},
            "products": {name: {**common, "ways": ways} for name, ways in case.products.items()},
        }
    )
    for part, by_day in case.supply().items():
        works.supply(part, by_day)
    for name in dict.fromkeys(kind.resource for kind in case.kinds):
        classes = {
            str(kind.price): {
                "unit_price": kind.price,
                "orders_per_period": kind.chance,
                "size": {
                    "law": "table",
                    "values": [*kind.sizes],
                    "chances": [*kind.sizes.values()],
                },
            }
            for kind in case.kinds
            if kind.resource == name
        }
        works.forecast(name, 0, case.days - 1, classes)
    works.plan()
    return works


def earned(case, policy="dp", *, plans_daily=False):
    """The expected profit of the engine's decisions, over every path."""
    known, terms = {}, {"partial": not case.is_whole, "split": not case.is_whole}

    def profit(answer, today):
        late = sum(
            float(line["quantity"]) * ((date.fromisoformat(line["date"]) - START).days - today)
            for line in answer["lines"]
        )
        return answer["explain"]["margin"] - case.late_cost * late if answer["lines"] else 0.0

    def value(works, today):
        if today == case.days:
            return 0.0
        works = works.branch()
        works.today = today
        for part in case.supply():
            works.send("clock.advanced", part)
        key = (today, *(works.states[part].position.uncommitted for part in case.supply()))
        if key not in known:
            if plans_daily and today:
                works.plan()
            total = idle = value(works, today + 1)
            for kind, size, chance in case.orders():
                after = works.branch()
                after.today = today
                answer = after.order(kind.resource, size, kind.price, **terms)
                if answer["lines"]:
                    total += chance * (profit(answer, today) + value(after, today + 1) - idle)
            known[key] = total
        return known[key]

    return value(works_of(case, policy), 0)

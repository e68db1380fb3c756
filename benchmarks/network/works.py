"""A plant with products in memory, planned when it is told to. Day 0 is Monday 2027-01-04."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import count

from decision_engine import MemoryRecords, Plant, ResourceState, parse_event, step_together
from planners.solving import solve_together

START = date(2027, 1, 4)


def day(offset):
    return (START + timedelta(offset)).isoformat()


class Works:
    def __init__(self, plant, states=()):
        self.plant = plant if isinstance(plant, Plant) else Plant.model_validate(plant)
        self.states, self.records = dict(states), defaultdict(MemoryRecords)
        self.today = 0
        self._numbers = count(1)

    def branch(self):
        """From these states on, without the orders so far."""
        return Works(self.plant, self.states)

    def take(self, event):
        joint = step_together(self.plant, self.states, self.records, event)
        for name, result in joint.results.items():
            self.states[name] = result.state
            self.records[name].apply(result)
        return joint.answers

    def send(self, kind, resource, **fields):
        common = {"id": f"e{next(self._numbers)}", "time": f"{day(self.today)}T12:00:00"}
        return self.take(parse_event({**common, "type": kind, "resource": resource, **fields}))

    def supply(self, part, by_day, **fields):
        lines = [{"date": day(offset), "quantity": each} for offset, each in by_day.items()]
        self.send("atp.updated", part, supply=lines, **fields)

    def forecast(self, resource, first, last, classes):
        days = {"from": day(first), "to": day(last)}
        self.send("forecast.updated", resource, classes=classes, **days)

    def order(self, resource, quantity, unit_price, **fields):
        terms = {"quantity": quantity, "unit_price": unit_price, **fields}
        answers = self.send("order.arrived", resource, order=f"SO-{next(self._numbers)}", **terms)
        return next(each for each in answers if each["type"] == "order.decided")

    def solve(self):
        """Each network's plans, not yet in force."""
        outcomes = {}
        for network in dict.fromkeys(self.plant.structure.networks.values()):
            members = {
                name: (self.states.get(name, ResourceState(name)), self.records[name].recent_orders)
                for name in (*network.parts, *network.products)
            }
            outcomes |= solve_together(self.plant, network, members)
        return {name: plan for name, plan in outcomes.items() if plan}

    def plan(self):
        for name in list(self.states):
            self.send("clock.advanced", name)
        plans = self.solve()
        for plan in plans.values():
            self.take(plan)
        return plans

"""Several resources and products driven through the engine, with days counted as on a ``Desk``."""

from collections import defaultdict
from itertools import count

from decision_engine import MemoryRecords, Plant, ledger, parse_event, step_together
from planners import solve
from tests.support.desk import START, day

BIKES = {
    "resources": {
        "FRAME": {"unit_cost": 100},
        "WHEEL": {"unit_cost": 20},
        "LINE": {"model": "capacity", "step": 0.5},
        "BIKE-HAM": {"unit_cost": 200},
    },
    "products": {
        "BIKE": {
            "ways": [
                {"name": "assemble", "uses": {"FRAME": 1, "WHEEL": 2, "LINE": 0.5}, "days": 1},
                {"name": "from-hamburg", "uses": {"BIKE-HAM": 1}, "cost": 12, "days": 3},
            ]
        },
        "KIT": {"ways": [{"name": "pack", "uses": {"FRAME": 1, "WHEEL": 2}}]},
    },
}


def dated(terms):
    return {key: day(each) if key in ("due", "latest") else each for key, each in terms.items()}


def line(resource, quantity, unit_price=100, **terms):
    return {"resource": resource, "quantity": quantity, "unit_price": unit_price, **dated(terms)}


class Workshop:
    def __init__(self, settings=BIKES, **more):
        self.plant = Plant.model_validate({**settings, **more})
        self.states, self.records = {}, defaultdict(MemoryRecords)
        self.today = 0
        self._numbers = count(1)

    def fields(self, kind, **fields):
        number = next(self._numbers)
        time = f"{day(self.today)}T09:00:00.{number:06}"
        return {"id": f"e{number}", "type": kind, "time": time, **dated(fields)}

    def take(self, event):
        answers, results = step_together(self.plant, self.states, self.records, event)
        for name, result in results.items():
            assert not [each for each in result.warnings if "could not be used" in each]
            self.states[name] = result.state
            self.records[name].apply(result)
        return answers

    def take_fields(self, kind, fields):
        """With dates as they are."""
        return self.take(parse_event(self.fields(kind) | fields))

    def send(self, kind, resource=None, **fields):
        named = {"resource": resource} if resource else {}
        return self.take(parse_event(self.fields(kind, **named, **fields)))

    def supply(self, resource, by_day, **fields):
        lines = [{"date": day(offset), "quantity": each} for offset, each in by_day.items()]
        return self.send("atp.updated", resource, supply=lines, **fields)

    def stock(self, **on_hand):
        for name, quantity in on_hand.items():
            self.supply(name, {0: quantity})
        return self

    def order(self, resource, quantity, unit_price=900, *, order="SO-1", **terms):
        terms |= {"order": order, "quantity": quantity, "unit_price": unit_price}
        answers = self.send("order.arrived", resource, **terms)
        return next(each for each in answers if each["type"] == "order.decided")

    def basket(self, *lines, kind="basket.arrived", basket="SO-9", **terms):
        named = [{"order": f"{basket}/{n}", **each} for n, each in enumerate(lines, 1)]
        return self.send(kind, basket=basket, lines=named, **terms)

    def solve_alone(self, resource):
        """For its own demand, as if no product used it."""
        plant = Plant(resources={resource: self.plant.settings_of(resource)})
        self.take(solve(plant, self.states[resource], self.records[resource].recent_orders))

    def free(self, resource):
        """What is uncommitted, by day."""
        lines = ledger.merged(self.states[resource].position.uncommitted)
        return {each - START.toordinal(): quantity for each, quantity in lines}

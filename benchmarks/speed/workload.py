"""The plant and the events that every speed run uses."""

import json
import random
from itertools import count

from tests.support.processes import in_days, live

PLANT = """
[defaults]
unit_cost = 40
holding_cost = 0.1
late_cost = 3
""" + "".join(
    f"""
[defaults.classes.{name}]
unit_price = {price}
orders_per_period = 0.35
size = {{ law = "negative_binomial", mean = 12, sd = 8, min = 1 }}
"""
    for name, price in (("key", 120), ("trade", 90), ("spot", 60))
)

AMPLE = 10**7  # so that every order is booked, which is the most work for the store
SCARCE = 120

_numbers = count(1)


def names(resources):
    return [f"ITEM-{number:05}" for number in range(resources)]


def supply(resource, quantity=AMPLE):
    lines = [{"date": in_days(14 * receipt), "quantity": quantity} for receipt in range(4)]
    return json.dumps(live(f"s{next(_numbers)}", "atp.updated", resource, supply=lines)).encode()


def orders(resources, how_many, **fields):
    chance = random.Random(how_many)
    for _ in range(how_many):
        number = next(_numbers)
        terms = {
            "class": chance.choice(["key", "trade", "spot"]),
            "quantity": chance.randint(1, 24),
        }
        event_id = f"{chance.getrandbits(64):016x}{number:016x}"  # as scattered as a UUID
        resource = chance.choice(resources)
        event = live(event_id, "order.arrived", resource, order=f"SO-{number:08}", **terms)
        yield json.dumps(event | fields).encode()

"""Generated worlds with fixed supply, and real runs of them."""

import random
from contextlib import closing, contextmanager
from itertools import count

from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.offline.replay import Replay
from connector.wire import codec
from decision_engine import Plant
from tests.support.desk import day

PRICES = {"key": 100, "trade": 60, "spot": 25}


def stock(**more):
    size = {"law": "uniform", "min": 1, "max": 9}
    classes = {
        name: {"unit_price": price, "orders_per_period": 1, "size": size}
        for name, price in PRICES.items()
    }
    return {"unit_cost": 10, "holding_cost": 0.2, "late_cost": 2, "classes": classes, **more}


def plant_of(resources, products=None, **more):
    tables = {"planning": {"window": 14}, "calendar": {"clock": "events"}, **more}
    return Plant.model_validate({"resources": resources, "products": products or {}, **tables})


def world(seed, supplied, ordered=None, days=14, cancelled=0.0, notice=2):
    """``supplied`` has each resource's quantity by day. An order is for one of ``ordered``."""
    chance, numbers = random.Random(seed), count(1)

    def event(kind, offset, **fields):
        number = next(numbers)
        time = f"{day(offset)}T{number // 3600 + 1:02}:{number // 60 % 60:02}:{number % 60:02}"
        return {"id": f"e{number}", "type": kind, "time": time, **fields}

    for name, lines in supplied.items():
        supply = [{"date": day(offset), "quantity": each} for offset, each in lines.items()]
        yield event("atp.updated", 0, resource=name, supply=supply)
    doomed = []
    for offset in range(days):
        yield from (event("order.cancelled", offset, **each) for each in doomed)
        doomed = []
        for name in chance.choices(ordered or list(supplied), k=3 * len(ordered or supplied)):
            kind, ahead = chance.choice(list(PRICES)), chance.randint(0, notice)
            about = {"resource": name, "order": f"SO-{next(numbers)}"}
            terms = {"quantity": chance.randint(1, 9), "class": kind, "due": day(offset + ahead)}
            yield event("order.arrived", offset, customer=f"{kind} Ltd", **about, **terms)
            if ahead and chance.random() < cancelled:
                doomed.append(about)


def feed(run, events):
    return [codec.decode(body) for each in events for body in run.feed(codec.encode(each))]


@contextmanager
def real_run(plant, events):
    with closing(SqliteStore(THROW_AWAY)) as store:
        answers = feed(Replay(plant, store), events)
        assert not [each for each in answers if each["type"] == "event.refused"]
        yield store

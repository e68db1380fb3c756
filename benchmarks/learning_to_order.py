"""What learning costs where work is made to order: generated histories for capacity and lots."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from connector.workbench.models.entry import at, on_day
from connector.workbench.trial import run_trial, with_policy
from decision_engine import Plant, parse_event
from decision_engine.schema.events import Event
from planners.run import hindsight_of, profit_of

_DAYS, _CHANGE_DAY = 182, 91
_HOURS_A_DAY = 16
# Price, share of the orders, the least and most hours, and lead time in units of the scenario's.
_JOBS = {"rush": (180, 0.25, 1, 5, 1), "usual": (100, 0.5, 2, 8, 2), "filler": (65, 0.25, 4, 16, 3)}
# Lead time, and share of the orders.
_CATEGORIES = {"urgent": (1, 0.2), "regular": (4, 0.5), "project": (8, 0.3)}
_SIZES = np.array([1, 2, 5, 12])
_SIZE_CHANCES = np.array([0.4, 0.3, 0.2, 0.1])


class Shop(NamedTuple):
    load: float  # hours asked for, over those there are
    lead_days: int = 3
    later_factor: float = 1  # on demand, from the day of the change
    one_price: int | None = None


class Line(NamedTuple):
    orders_a_day: float
    setup_cost: int
    later_factor: float = 1


SHOPS = {
    "50% over capacity": Shop(1.5),
    "50% over, due in 1 to 3 days": Shop(1.5, 1),
    "50% over, due the same day": Shop(1.5, 0),
    "20% over, one price": Shop(1.2, one_price=100),
    "just full": Shop(1),
    "30% idle": Shop(0.7),
    "30% idle, due the same day": Shop(0.7, 0),
    "50% over, then halves": Shop(1.5, 3, 0.5),
    "50% over, then a quarter, due the same day": Shop(1.5, 0, 0.25),
    "30% idle, then doubles": Shop(0.7, 3, 2),
}
LINES = {
    "steady": Line(2, 100),
    "dear set-ups": Line(2, 600),
    "cheap set-ups": Line(2, 5),
    "two orders a week": Line(0.3, 100),
    "demand doubles": Line(2, 100, 2),
    "demand falls to a fifth": Line(2, 100, 0.2),
    "cheap set-ups, two orders a week": Line(0.3, 15),
    "cheap set-ups, and orders nearly stop": Line(2, 15, 0.02),
}


def _event(kind: str, day: int, hour: float, **fields: Any) -> Event:
    return parse_event({"id": "e", "type": kind, "time": at(day, hour), "resource": "A", **fields})


def _factor(scenario: Shop | Line, day: int) -> float:
    return scenario.later_factor if day >= _CHANGE_DAY else 1


def _jobs(shop: Shop, day: int) -> dict[str, dict[str, Any]]:
    hours = sum(share * (least + most) / 2 for _, share, least, most, _ in _JOBS.values())
    return {
        name: {
            "unit_price": shop.one_price or price,
            "orders_per_period": shop.load * _factor(shop, day) * _HOURS_A_DAY / hours * share,
            "size": {"law": "uniform", "min": least, "max": most},
            "lead_time": lead * shop.lead_days,
        }
        for name, (price, share, least, most, lead) in _JOBS.items()
    }


def _shop_events(shop: Shop, seed: int, *, told: bool) -> Iterator[Event]:
    random = np.random.default_rng(seed)
    for first in (0, _CHANGE_DAY) if told else ():
        forecast = {"from": on_day(first), "classes": _jobs(shop, first)}
        yield _event("forecast.updated", 0, 0, **forecast)
    supply = [{"date": on_day(day), "quantity": _HOURS_A_DAY} for day in range(_DAYS)]
    yield _event("atp.updated", 0, 0, supply=supply)
    for day in range(_DAYS):
        orders = [
            (random.uniform(0, 24), job["unit_price"], int(size), job["lead_time"])
            for job in _jobs(shop, day).values()
            for size in random.integers(
                job["size"]["min"], job["size"]["max"] + 1, random.poisson(job["orders_per_period"])
            )
        ]
        for hour, price, size, lead in sorted(orders):
            terms = {"unit_price": price, "quantity": size, "due": on_day(day + lead)}
            yield _event("order.arrived", day, min(hour, 23.99), order=f"{day}/{hour}", **terms)


def shop_profits(shop: Shop, seed: int) -> list[float]:
    """Of fcfs, dp that learns, dp that is told, and hindsight."""
    plant = Plant.model_validate({"resources": {"A": {"model": "capacity", "unit_cost": 50}}})
    runs = [
        run_trial(with_policy(plant, policy), _shop_events(shop, seed, told=told))["A"]
        for policy, told in (("fcfs", False), ("dp", False), ("dp", True))
    ]
    return [float(profit_of(run)) for run in (*runs, hindsight_of(runs[0]))]


def _demand(orders_a_day: float) -> dict[str, Any]:
    """The compound Poisson law of a day's total."""
    jumps = np.bincount(_SIZES, _SIZE_CHANCES, 256)
    chances = np.fft.irfft(np.exp(orders_a_day * (np.fft.rfft(jumps) - 1)))
    values = np.flatnonzero(chances > 1e-6)
    return {"law": "table", "values": values.tolist(), "chances": chances[values].tolist()}


def _line_events(line: Line, seed: int, *, told: bool) -> Iterator[Event]:
    random = np.random.default_rng(seed)
    for day in range(_DAYS):
        rate = line.orders_a_day * _factor(line, day)
        if told and day in (0, _CHANGE_DAY):
            classes = {
                name: {"lead_time": lead, "demand": _demand(rate * share)}
                for name, (lead, share) in _CATEGORIES.items()
            }
            yield _event("forecast.updated", day, 0, classes=classes)
        for name, (_, share) in _CATEGORIES.items():
            sizes = random.choice(_SIZES, random.poisson(rate * share), p=_SIZE_CHANCES)
            for number, size in enumerate(sizes.tolist()):
                terms = {"order": f"{day}/{name}/{number}", "class": name, "quantity": size}
                yield _event("order.arrived", day, 12, **terms)
    yield _event("clock.advanced", _DAYS - 1, 23)


def line_profits(line: Line, seed: int) -> list[float]:
    """Of lot for lot, auto that learns, auto that is told, and hindsight. Each is minus a cost."""
    classes = {name: {"lead_time": lead} for name, (lead, _) in _CATEGORIES.items()}
    costs = {"setup_cost": line.setup_cost, "holding_cost": 1, "late_cost": 4}
    settings = {"model": "lots", "classes": classes, **costs}
    plant = Plant.model_validate({"resources": {"A": settings}})
    runs = [
        run_trial(with_policy(plant, policy), _line_events(line, seed, told=told))["A"]
        for policy, told in (("lot_for_lot", False), ("auto", False), ("auto", True))
    ]
    return [float(profit_of(run)) for run in (*runs, hindsight_of(runs[0]))]

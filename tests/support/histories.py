"""Small order histories, and backtests of them without files."""

from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from connector.files.records import OrderLine, Receipt
from connector.workbench.backtest.running import run_backtest
from connector.workbench.history.notes import Notes
from decision_engine import Plant

START = datetime(2027, 1, 4, 9)
COSTS = {"unit_cost": 4, "holding_cost": 0.1, "late_cost": 1}


def order(day, quantity, price=10, resource="A", name=None, **terms):
    price = None if price is None else Decimal(str(price))
    name = name or f"{resource}/{day}/{quantity}/{price}"
    return OrderLine(name, resource, START + timedelta(day), Decimal(str(quantity)), price, **terms)


def receipt(day, quantity, resource="A"):
    return Receipt(resource, (START + timedelta(day)).date(), Decimal(str(quantity)))


def busy(days, resource="A", seed=1):
    """About 20 units a day, half of them at 100 and half at 20."""
    random = np.random.default_rng(seed)
    return [
        order(day, random.integers(5, 16), random.choice([100, 20]), resource, f"{day}-{line}")
        for day in range(days)
        for line in range(2)
    ]


def backtest(orders, supply, policies=None, settings=None, **plant):
    """The findings, and all that the run said as one text."""
    said = []
    plant = Plant.model_validate(plant or {"defaults": settings or COSTS})
    result = run_backtest(plant, orders, supply, Notes(said.append), policies, in_detail=True)
    return result.findings, "\n".join(said)

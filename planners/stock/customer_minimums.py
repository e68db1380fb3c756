"""Customers who are behind a minimum fill rate of their own, as one more class of the plan."""

from dataclasses import replace

import numpy as np

from decision_engine.models.stock.fill_rate import OF_A_CUSTOMER, debts_in
from decision_engine.models.stock.settings import StockSettings
from planners.problem import Problem
from planners.quota_effects import recent_orders
from planners.stock.fill_rates import MOST_CLASSES
from planners.stock.outlook import Outlook

BEHIND = "customers behind their minimum"


def with_customers_behind(
    problem: Problem[StockSettings], outlook: Outlook
) -> tuple[Outlook, dict[str, float]]:
    """Their share of each class is split off. Also returns the units owed to each class."""
    debts, segments = debts_in(problem.state.position.model_state), outlook.segments
    minimums = {
        name: customer.min_fill_rate
        for key, owed in debts.items()
        if owed and (name := key.removeprefix(OF_A_CUSTOMER)) != key
        if (customer := problem.customers.get(name)) and customer.min_fill_rate
    }
    guarded = {each.name for each in segments if each.min_fill_rate}
    if not (minimums and segments) or len(guarded) >= MOST_CLASSES:
        return outlook, debts
    prices = np.array([each.unit_price for each in segments])
    asked, theirs, due = np.zeros((3, len(segments)))
    for terms in (order.terms for order in recent_orders(problem) if order.terms and not order.peg):
        place, units = np.abs(prices - float(terms.unit_price)).argmin(), float(terms.quantity)
        asked[place] += units
        if terms.customer and (minimum := minimums.get(terms.customer)):
            theirs[place] += units
            due[place] += minimum * units
    split = []
    for each, part, own, least in zip(
        segments, theirs / np.maximum(asked, 1e-9), theirs, due, strict=True
    ):
        if part < 1:
            split.append(replace(each, rates=each.rates * (1 - part)))
        if part:
            rates = each.rates * part
            split.append(replace(each, name=BEHIND, rates=rates, min_fill_rate=float(least / own)))
    owed = sum(debts[OF_A_CUSTOMER + name] for name in minimums)
    return replace(outlook, segments=split), debts | {BEHIND: owed}

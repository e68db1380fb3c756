"""A delivery date's price ladder: its price in each period left, if demand runs to its mean."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from decision_engine.models.priced.prices import opening_of, posted
from decision_engine.models.priced.settings import Dealer, PricedSettings
from decision_engine.models.priced.shapes import Ladder, Pricing, Rung
from planners.priced.demand import demands_of
from planners.problem import Problem

_MOST_LADDERS = 28
_MARGIN = 1e-4  # the share of the capacity over which a unit's worth is measured


def ladders_of(problem: Problem[PricedSettings], plan: Pricing) -> tuple[Ladder, ...]:
    """For the first dates that have capacity."""
    position, ladders = problem.state.position, []
    for day, free in [line for line in position.uncommitted if line[1] > 0][:_MOST_LADDERS]:
        stage = plan.stage_at(problem.periods_until(day))
        opening, last = opening_of(position.model_state, day, free)
        rungs = tuple(_rungs(problem.settings, plan, stage, float(opening), last))
        ladders.append(Ladder(date=date.fromordinal(day), capacity=float(opening), rungs=rungs))
    return tuple(ladders)


def short(number: float) -> float:
    return float(f"{number:.7g}")


def _rungs(
    settings: PricedSettings, plan: Pricing, first: int, capacity: float, last: Decimal | None
) -> Iterator[Rung]:
    demands = demands_of(settings)
    for stage in range(first, plan.stages):
        last = posted(settings, plan, stage, capacity, last)
        price, lead_time = float(last), plan.stages - 1 - stage
        elasticity = settings.elasticity[min(stage, len(settings.elasticity) - 1)]
        # In decimals, since a high floor under a large elasticity overflows a float.
        stock = float(Decimal(capacity) * last ** Decimal(elasticity))
        sales = capacity * float(demands[stage].sales(stock)) / stock if stock else capacity
        worth = _worth_of_a_unit(plan, stage, capacity)
        figures = {"expected_sales": sales, "max_discount": max(1 - worth / price, 0.0)}
        if settings.dealer:
            figures |= _dealer_terms(settings.dealer, lead_time, price, worth)
        yield Rung(lead_time=lead_time, price=price, **{k: short(v) for k, v in figures.items()})
        capacity = max(capacity - sales, float(settings.step) * _MARGIN)


def _worth_of_a_unit(plan: Pricing, stage: int, capacity: float) -> float:
    """What one more unsold unit adds to the revenue. Any side sale above it pays (section 5.3)."""
    more, less = (plan.revenue(stage, capacity * (1 + sign * _MARGIN)) for sign in (1, -1))
    return (more - less) / (2 * _MARGIN * capacity)


def _dealer_terms(dealer: Dealer, lead_time: int, price: float, worth: float) -> dict[str, float]:
    """Where each side of section 5.6 breaks even, given that a customer may drop out.

    A dealer who buys gains the markup if the customer stays, and else loses a share of the price.
    An agent is paid for every booking, but only one that stays earns more than the unit is worth.
    """
    stays = max((1 - dealer.cancel_chance) ** lead_time, 1e-12)
    return {
        "min_resale_price": price * (1 + dealer.unsold_loss * (1 - stays) / stays),
        "max_commission": stays * max(price - worth, 0.0),
    }

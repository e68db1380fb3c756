"""What a plan believes about the supply that the ERP does not show yet, and why."""

from typing import Any, NamedTuple

from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day, iso
from planners.fitting.supply import Learned, learn_supply
from planners.problem import Problem

REVIEW_DAYS = 7  # between the ERP's chances to order, until the snapshots tell

_DAYS_TO_SHOW = 21  # an ERP that reorders would have done so by now


class Belief(NamedTuple):
    chance: float  # that supply follows what is promised
    why: str
    days: int = 0  # until it does
    learned: Learned | None = None
    is_stated: bool = False
    is_cut: bool = False  # the supplier allocates, so the receipts say nothing about demand
    warning: str = ""

    def summary(self) -> dict[str, Any]:
        verdict = {0.0: "fixed", 1.0: "follows demand"}.get(self.chance, "unsure")
        days = {"replenish_days": self.days} if self.chance else {}
        return {"replenishment": verdict, **days, "replenishment_reason": self.why}


def belief_of(problem: Problem[StockSettings], *, is_learning: bool) -> Belief:
    """A forecast that is given, and not learned, is taken to go with the supply that is shown."""
    snapshot = problem.state.position.snapshot
    learned = learn_supply(problem.weeks)
    if snapshot and snapshot.is_allocated:
        return Belief(0.0, "The ERP says that the supplier is allocating.", 0, learned, is_cut=True)
    if (days := problem.settings.replenish_days_under(snapshot)) is not None:
        source = "ERP says" if snapshot and snapshot.replenish_days is not None else "settings say"
        unit = "workdays" if problem.workdays.has_days_off else "days"
        why = f"The {source} that any quantity can be had in {days} {unit}."
        belief = Belief(1.0, why, problem.workdays.after(problem.today, days) - problem.today)
        warning = ""
        if learned and learned.chance == 0:
            warning = (
                f"replenish_days is {days}, but supply has not followed what was promised since "
                f"{iso(learned.since)}; if the supplier is allocating, remove it or send null."
            )
        return belief._replace(learned=learned, is_stated=True, warning=warning)
    if learned is None:
        return _at_first_sight(problem, is_learning=is_learning)
    days = round(learned.lead + learned.review)
    if days >= 2 * problem.planning.window * problem.calendar.days_a_period:
        why = f"New supply takes {days} days, which is further than a plan looks."
        return Belief(0.0, why, learned=learned)
    chance, since = learned.chance, iso(learned.since)
    if chance == 1:
        why = f"Since {since}, new supply has made up for what was promised."
    elif chance == 0:
        why = f"Since {since}, new supply has not depended on what was promised."
    else:
        why = (
            f"The additions to the supply so far give it a chance of {chance:.0%} that it follows."
        )
    is_cut = learned.has_followed and chance < 0.5
    return Belief(chance, why, days, learned, is_cut=is_cut)


def _at_first_sight(problem: Problem[StockSettings], *, is_learning: bool) -> Belief:
    why = "The ERP has added no supply to its first picture yet"
    first = next((week.supply.day for week in problem.weeks if week.supply), 0)
    next_receipt = last_receipt(problem) + REVIEW_DAYS
    is_short_view = next_receipt - first <= problem.planning.window * problem.calendar.days_a_period
    if is_learning and is_short_view and problem.today - first < _DAYS_TO_SHOW:
        why += ", and shows little, as one that reorders does."
        return Belief(0.5, why, next_receipt - problem.today)
    return Belief(0.0, f"{why}.")


def last_receipt(problem: Problem[StockSettings]) -> Day:
    """Of those that the ERP shows; today if there is none."""
    shown = (day for day, quantity in problem.state.position.uncommitted if quantity > 0)
    return max(shown, default=problem.today)

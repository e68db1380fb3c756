"""An order is taken whole, for its due date, if it fits and is worth the capacity."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, supply
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.lifecycle.days_off import on_workdays, periods_later
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.policies import FirstCome, InForce, policy_in_force
from decision_engine.lifecycle.orders.reasons import Facts, promised, unless_at_a_loss
from decision_engine.lifecycle.orders.terms import dates_to_try
from decision_engine.lifecycle.rules import Repromising, Rules
from decision_engine.lifecycle.view import View
from decision_engine.models.capacity import upkeep
from decision_engine.models.capacity.bid_prices import BidPrices
from decision_engine.models.capacity.bookings import (
    as_fields,
    first_day_with,
    free_days,
    latest_first,
    open_days,
)
from decision_engine.models.capacity.model_state import service_of
from decision_engine.models.capacity.protection import NestedProtection
from decision_engine.models.capacity.rebooking import WorkRebooked, book_unmade_work
from decision_engine.models.capacity.requests import Rationing, Request, Verdict
from decision_engine.models.capacity.settings import CapacityClass, CapacitySettings
from decision_engine.schema.calendar import SECONDS_A_DAY, Day, iso
from decision_engine.schema.values import ZERO

_TAKEN = Verdict(is_taken=True, protected=0.0, figures={})


def decide(view: View[CapacitySettings], terms: Terms, held: Lines) -> Promise:
    policy, free = policy_in_force(view), free_days(view.uncommitted)
    yesterday = open_days(view)[0] - 1
    done, _ = ledger.split_at(tuple(ledger.through(view.replaced, yesterday)), terms.quantity)
    made = ledger.total(done)
    kept = max(min(ledger.total(held), terms.quantity), made)
    to_make = terms.quantity - made
    dates, next_workday = on_workdays(view, terms, early=True), view.workdays.on_or_after
    wanted = max(dates.due, view.today)
    last_day = dates.latest or wanted
    earliest = first_day_with(free, to_make) if to_make else wanted
    earliest = earliest and next_workday(earliest)
    explain = _explain(view, terms)
    facts = Facts(done + free, last_day, is_whole=True)
    if earliest is None or max(wanted, earliest) > last_day:
        explain |= {"available": ledger.total_by(free, last_day), "protected": 0.0}
        if earliest:
            explain["earliest"] = iso(earliest)
        return promised(view, terms, policy, (), facts, explain)

    ready, parts = max(wanted, earliest), (kept - made, terms.quantity - kept)
    verdict = _judge(view, policy, terms, ready, free, parts)
    if not verdict.is_taken and terms.unit_price >= view.settings.unit_cost:
        days = [next_workday(day) for day, room in free if ready < day <= last_day and room]
        for day in dates_to_try(days):
            if (later := _judge(view, policy, terms, day, free, parts)).is_taken:
                ready, verdict = day, later
                break
    figures = {"protected": verdict.protected, **verdict.figures}
    explain |= {name: round(figure, 4) + 0.0 for name, figure in figures.items()}
    explain["available"] = ledger.total_by(free, ready)
    if not verdict.is_taken:
        return promised(view, terms, policy, (), facts, explain)
    bookings = done + latest_first(free, ready, to_make)
    explain |= {"ready": iso(ready), "bookings": as_fields(bookings)}
    promise = promised(view, terms, policy, ((ready, terms.quantity),), facts, explain, bookings)
    return unless_at_a_loss(view, promise, terms, held)


def _judge(
    view: View[CapacitySettings],
    policy: InForce,
    terms: Terms,
    ready: Day,
    free: Lines,
    parts: tuple[Decimal, Decimal],
) -> Verdict:
    """``parts`` is the work that a changed order keeps, and the work that is new."""
    kept, new = parts
    rationing: Rationing | None = policy.parameters
    if rationing is None or not new or terms.ignores_plan:
        return _TAKEN
    if kept:
        free = view.settled(free + ledger.negated(latest_first(free, ready, kept)))
    calendar = view.calendar
    seconds = view.now - calendar.midnight(calendar.first_day(view.period))
    request = Request(
        customer_class=terms.customer_class,
        margin=float(terms.unit_price - view.settings.unit_cost),
        quantity=float(new),
        step=float(view.settings.step),
        ready=ready,
        free=free,
        model_state=view.model_state,
        calendar=calendar,
        period=view.period,
        row=policy.row,
        elapsed=min(max(seconds / (SECONDS_A_DAY * calendar.days_a_period), 0.0), 0.999),
    )
    return rationing.judge(request)


def _explain(view: View[CapacitySettings], terms: Terms) -> dict[str, Any]:
    margin = (terms.unit_price - view.settings.unit_cost) * terms.quantity or ZERO
    explain: dict[str, Any] = {"margin": float(margin)}
    service = service_of(view.model_state, terms.customer_class)
    if service.asked:
        explain["service_so_far"] = round(service.level, 4)
    return explain


def _default_due(view: View[CapacitySettings], name: str | None, day: Day) -> Day:
    customer_class: CapacityClass | None = find_class(view, name)
    lead_time = customer_class.lead_time if customer_class else None
    return periods_later(view.calendar, view.workdays, day, lead_time or 0)


CAPACITY = Rules(
    settings=CapacitySettings,
    shapes=(FirstCome, NestedProtection, BidPrices),
    supply=supply.CAPACITY,
    decide=decide,
    answers={"work.rebooked": WorkRebooked},
    default_due=_default_due,
    on_order=upkeep.on_order,
    on_new_day=upkeep.on_new_day,
    on_days_over=book_unmade_work,
    on_supply=upkeep.on_supply,
    repromising=Repromising(
        bookings=latest_first,
        tidy=lambda txn: upkeep.on_supply(txn, None),
    ),
)

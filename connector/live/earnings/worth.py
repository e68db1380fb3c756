"""What a change to an order adds to the totals, and takes of the supply."""

from decimal import Decimal

from connector.live.earnings.books import Figures
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import units
from decision_engine.ledger.orders import Order
from decision_engine.ledger.supply import Supply
from decision_engine.schema.calendar import Calendar, Day
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO


def worth_of_change(
    plant: Plant, resource: str, settings: ResourceSettings, old: Order | None, new: Order
) -> Figures:
    if old is None and new.shipped and not new.open:
        return Figures()  # a past sale, which is only there to learn from
    cost = old_cost = settings.unit_cost
    if resource in plant.products:
        costs = [_cost_of_builds(plant, resource, each) for each in (old, new)]
        cost = old_cost = costs[0] or costs[1] or plant.least_cost(resource)
        if not (old and old.promise and new.promise) or old.promise.lines != new.promise.lines:
            cost = costs[1] or cost
    before = _worth(plant.calendar, settings, old, old_cost)
    change = _worth(plant.calendar, settings, new, cost).minus(before)
    if old and new.cancelled > old.cancelled:
        # Units that were turned down stay asked for, even if the ERP then strikes them out.
        change = change._replace(asked=min(change.confirmed, 0))
    return change


def _worth(
    calendar: Calendar, settings: ResourceSettings, order: Order | None, unit_cost: Decimal
) -> Figures:
    if order is None or (terms := order.terms) is None or order.peg:
        return Figures()
    lines = order.shipped + order.open
    confirmed = ledger.total(lines) + order.excess
    margin = (terms.unit_price - unit_cost) * (confirmed - order.returned)
    if late_cost_for := getattr(settings, "late_cost_for", None):
        late_cost = late_cost_for(settings.classes.get(terms.customer_class or ""))
        due = calendar.period_of(terms.due)
        margin -= sum(late_cost * n * max(calendar.period_of(day) - due, 0) for day, n in lines)
    asked = max(terms.quantity - order.cancelled - order.repeated, ZERO)
    return Figures(1, float(asked), float(confirmed), float(margin))


def _cost_of_builds(plant: Plant, product: str, order: Order | None) -> Decimal | None:
    """Of one unit. None once nothing is left to build."""
    builds = order.promise.builds if order and order.promise else ()
    if not builds:
        return None
    settings, cost = plant.products[product], ZERO
    of_way = {way.name: way.cost for way in settings.ways}
    for build in builds:
        cost += build.quantity * (settings.unit_cost + of_way.get(build.way, ZERO))
        cost += sum(x.quantity * plant.settings_of(x.resource).unit_cost for x in build.needs)
    return cost / units(builds)


def units_broken(old: Order, new: Order, today: Day, *, is_customers_wish: bool) -> float:
    """Those that leave after their date, or are put off or taken back."""
    left = ledger.minus(new.shipped, old.shipped)
    late = max(ledger.total_by(left, today - 1), ZERO)
    if is_customers_wish or old.open == new.open:
        return float(late)
    lost = ledger.minus(old.shipped + old.open, new.shipped + new.open)
    return float(late + max((ZERO, *(each for _, each in ledger.running_totals(lost)))))


def supply_taken(supply: Supply, old: Order | None, new: Order) -> Lines:
    """A shipment takes nothing more: its units were taken when they were promised."""
    if supply.keeps:
        return ledger.minus(_booked(new) + new.shipped, _booked(old) + (old.shipped if old else ()))
    return () if old and old.shipped != new.shipped else ledger.minus(_booked(new), _booked(old))


def _booked(order: Order | None) -> Lines:
    return () if order is None else order.bookings + (order.hold.bookings if order.hold else ())

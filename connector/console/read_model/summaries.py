"""An order or a resource as its row in the read model."""

from connector.console.outlook import Outlook
from connector.console.read_model import queries
from connector.console.read_model.database import ReadModel
from connector.console.read_model.demand import demand_ahead
from connector.console.read_model.tables import OrderRow, ResourceRow
from connector.wire import codec
from decision_engine.ledger.orders import Order, Terms, outcome_of
from decision_engine.lifecycle.supply.recovery import awaits_supply
from decision_engine.models.stock.settings import StockSettings
from decision_engine.replanning import plan_due
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO

ROUTINE = "frozen interval ended"
OTHER_MODEL = "model changed"


def order_row(
    outlook: Outlook, order: Order, first_recent_day: Day, proposal: bytes | None
) -> OrderRow:
    terms, promise = order.terms, order.promise
    day = outlook.calendar.day_at(order.arrived)
    asked = max(terms.quantity - order.cancelled, ZERO) if terms else ZERO
    return OrderRow(
        resource=outlook.state.resource,
        name=order.name,
        is_part=order.peg is not None,
        customer=terms.customer if terms else order.hold.terms.customer if order.hold else None,
        arrived=order.arrived,
        day=day,
        expires=order.expires,
        is_recent=day >= first_recent_day,
        outcome=outcome_of(terms, promise.lines) if terms and promise else None,
        asked=float(max(asked - order.repeated, ZERO)),
        confirmed=float(asked - order.unconfirmed()),
        unit_price=float(terms.unit_price) if terms else 0.0,
        minimum=_minimum(outlook, terms, day) if terms else 0.0,
        differs=promise.advice.lines != promise.lines if promise and promise.advice else None,
        lines=codec.encode(order.open).decode(),
        open_on=order.open[0][0] if order.open else None,
        short_on=(order.short_on or order.open)[0][0] if order.short and order.open else None,
        proposal=proposal,
    )


def _minimum(outlook: Outlook, terms: Terms, day: Day) -> float:
    name = terms.customer_class or ""
    found = outlook.classes_on(day).get(name) or outlook.settings.classes.get(name)
    return _minimum_of(found)


def _minimum_of(found: object) -> float:
    return getattr(found, "min_fill_rate", None) or getattr(found, "service_level", 0.0)


def basis_of(settings: ResourceSettings) -> str:
    """All that its orders' rows take from a resource's settings."""
    minimums = ((name, _minimum_of(each)) for name, each in settings.classes.items())
    return repr(sorted(each for each in minimums if each[1]))


def resource_row(read_model: ReadModel, outlook: Outlook) -> ResourceRow:
    state, days = outlook.state, min(days_ahead(outlook), read_model.recent_days)
    position, name = state.position, state.resource
    plan = state.plan.version if state.plan else None
    due = _plan_due(read_model, outlook, plan)
    row = ResourceRow(name, outlook.settings.model, None, None, None, days, 0.0, None, plan, *due)
    if outlook.settings.retired:  # it needs neither supply nor a plan
        return row._replace(plan_due_at=None)
    if not outlook.supply.is_limited or row.plan_due == OTHER_MODEL:
        return row
    snapshot = None if awaits_supply(position, outlook.supply) else position.snapshot
    free, expected = (
        outlook.free_by(outlook.today + days - 1),
        demand_ahead(read_model, outlook, days),
    )
    is_short = snapshot and expected.units - free >= outlook.settings.step
    return row._replace(
        free_today=outlook.free_by(outlook.today),
        free=free,
        expected=expected.units or None,
        # Demand that names no price still ranks, after all that does.
        lack=max(expected.revenue * (1 - free / expected.units), 1e-9) if is_short else 0.0,
        supply_at=snapshot.time if snapshot else 0.0,
        doubt=position.doubt.reason if position.doubt else None,
    )


def days_ahead(outlook: Outlook) -> int:
    """The plan's window, or as long as it takes to get more."""
    days, settings = (
        outlook.plant.planning.window * outlook.calendar.days_a_period,
        outlook.settings,
    )
    if isinstance(settings, StockSettings):
        lead_time = settings.replenish_days_under(outlook.state.position.snapshot)
        return days if lead_time is None else min(days, max(lead_time, 1))
    return days


def _plan_due(
    read_model: ReadModel, outlook: Outlook, plan: int | None
) -> tuple[Instant | None, str]:
    """Since when, or from when on, and why. The store does not say when a plan fell due."""
    plant, state = outlook.plant, outlook.state
    if state.position.model not in ("", outlook.settings.model):
        return 0.0, OTHER_MODEL
    if not state.position.today:
        return None, ""
    why, times = plan_due(plant, state), []
    if state.plan:
        ended = plant.calendar.first_day(state.plan.first_period + plant.planning.frozen)
        times.append(plant.calendar.midnight(ended))
    if why:
        times.append(state.position.now)
        known = queries.resource(read_model, state.resource)
        if known and known.plan == plan and known.plan_due_at:
            times.append(known.plan_due_at)
    return min(times, default=None), why or ROUTINE

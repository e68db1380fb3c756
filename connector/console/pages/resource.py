"""A resource: its supply, what its plan keeps back and asks, and its demand."""

from dataclasses import replace
from functools import cache
from typing import Any

from connector.console.outlook import Outlook
from connector.console.pages import charts
from connector.console.pages.rationing import Rationing
from connector.console.pages.today import at_risk, doubts_of, overdue
from connector.console.pages.visit import NotFoundError, Page, Visit
from connector.console.read_model import queries
from connector.console.read_model.queries import Listed
from connector.console.read_model.summaries import resource_row
from connector.live.application.enquiry import Enquiry
from connector.live.application.standing import Promised, promised_of
from connector.live.store import formats
from connector.workbench.models import MODELS
from connector.workbench.models.entry import TextTable
from connector.workbench.views.quotas import quota_table
from decision_engine import RefusalError
from decision_engine.ledger.orders import Order
from decision_engine.models.lots.settings import LotsClass
from decision_engine.schema.calendar import Day, Instant
from planners.capacity.forecast import Forecast as CapacityForecast
from planners.fitting.sources import expects_nothing
from planners.lots.forecast import learned_demand
from planners.problem import Problem
from planners.quota_costs import summary_of
from planners.stock.forecast import Forecast

_ROWS = 10
_MOST_ORDERS_LEARNED_FROM = 2000
_MOST_USERS = 30
_LEARNED = "The forecast is learned from these very orders, so expect a looser fit ahead."


def known(visit: Visit) -> Outlook:
    name, plant = visit.field("name"), visit.settings
    outlook = visit.outlook(name) if plant.plant.knows(name) else None
    is_listed = name in plant.plant.resources or name in plant.plant.products
    if outlook is None or not (is_listed or outlook.state.position.today):
        raise NotFoundError(
            "No resource has this name",
            "Find it under Resources. One that is new appears with its first event.",
        )
    settings = outlook.settings
    if outlook.state.position.model not in ("", settings.model):
        raise NotFoundError(
            "This resource's model has changed",
            f"Its ledger is of the {outlook.state.position.model} model, but the settings say "
            f"{settings.model}. Restore the model, or use a new name.",
        )
    return outlook


def promised_on(visit: Visit, name: str, today: Day) -> Promised:
    own, taken = (queries.open_lines(visit.read_model, name, is_part=x) for x in (False, True))
    return promised_of(own, today, taken)


def tables_of(outlook: Outlook) -> list[TextTable]:
    model, plan = MODELS.get(outlook.settings.model), outlook.state.plan
    return model.tables(plan, outlook.settings, outlook.calendar) if model and plan else []


def show(visit: Visit) -> Page:
    name, plant, read_model = visit.field("name"), visit.settings, visit.read_model
    outlook = known(visit)
    row, settings, plan = resource_row(read_model, outlook), outlook.settings, outlook.state.plan
    classes, note = _forecast(visit, outlook)
    promised, first = queries.promised(read_model, name, 0), read_model.first_recent_day
    past = queries.demand(read_model, name, first)
    ways = plant.plant.products[name].ways if name in plant.plant.products else ()
    return {
        "row": row,
        "resource": settings,
        "plan": plan,
        "promised": promised_on(visit, name, outlook.today),
        "doubts": doubts_of(visit, name) if ways else Listed([row] if row.doubt else [], 0),
        "overdue": overdue(visit, _ROWS, name),
        "asked": sum(each.asked for each in past if not each.is_part),
        "confirmed": sum(each.confirmed for each in past if not each.is_part),
        "at_risk": at_risk(visit, _ROWS, name),
        "supply_chart": charts.supply_chart(outlook, promised),
        "demand_chart": charts.demand_chart(outlook, classes, past, first, note),
        "tables": tables_of(outlook),
        "quotas": _quotas(visit, outlook),
        "users": plant.plant.structure.users.get(name, [])[:_MOST_USERS],
        "used": {part: queries.resource(read_model, part) for way in ways for part in way.uses},
        "lines": visit.lines(queries.newest_on(read_model, name, _ROWS)),
        **_rationing(visit, outlook, classes),
    }


def _quotas(visit: Visit, outlook: Outlook) -> TextTable | None:
    if not outlook.settings.quotas:
        return None
    enquiry, name = Enquiry(visit.deciding, visit.store, visit.now), outlook.state.resource
    try:  # a step counts the open orders for a quota that is new
        state = enquiry.ask(name, {"type": "clock.advanced"}).results[name].state
    except RefusalError:
        return None
    return quota_table(summary_of(replace(_problem(visit, outlook), state=state)))


def _problem(visit: Visit, outlook: Outlook) -> Problem[Any]:
    plant, state = outlook.plant, outlook.state

    def history(since: Instant, limit: int) -> list[Order]:
        most = min(limit, _MOST_ORDERS_LEARNED_FROM)
        bodies = visit.store.recent_orders(state.resource, since, most)
        return list(map(formats.decode_order, bodies))

    calendar, planning = plant.calendar, plant.planning
    return Problem(outlook.settings, state, calendar, planning, cache(history), plant.customers)


def _forecast(visit: Visit, outlook: Outlook) -> tuple[charts.Classes, str]:
    """The classes expected on each day, and where they come from."""
    settings = outlook.settings
    if settings.model == "priced":
        return outlook.classes_on, "The forecast is what the plan expects to sell at its prices."
    if settings.model not in ("stock", "capacity", "lots") or not outlook.state.position.today:
        return outlook.classes_on, ""
    problem = _problem(visit, outlook)
    if settings.model == "stock":
        forecast = Forecast(problem)
        forecast(outlook.today)
        return forecast, _LEARNED if forecast.is_learned else ""
    if learned := _learned_to_order(problem):
        return lambda day: {} if expects_nothing(problem, day) else learned, _LEARNED
    return outlook.classes_on, ""


def _learned_to_order(problem: Problem[Any]) -> dict[str, Any]:
    if problem.settings.model == "capacity":
        return {name: each.demand for name, each in CapacityForecast(problem).learned.items()}
    laws = learned_demand(problem)
    return {str(lead): LotsClass(lead_time=lead, demand=law) for lead, law in laws.items()}


def _rationing(visit: Visit, outlook: Outlook, classes: charts.Classes) -> Page:
    page: Page = {"shares": [], "price_chart": None, "refusal": ""}
    if outlook.state.position.doubt:
        return page
    rationing = Rationing(Enquiry(visit.deciding, visit.store, visit.now), outlook)
    try:
        if outlook.settings.model == "priced":
            page["price_chart"] = rationing.price_by_date()
        elif outlook.settings.model != "lots":
            page["shares"] = rationing.shares(classes(outlook.today) or outlook.settings.classes)
            page["price_chart"] = rationing.price_by_size(page["shares"])
    except RefusalError as error:
        page["refusal"] = str(error)
    return page

"""The demand that a resource will meet in the days ahead, by which the scarcest are found."""

from connector.console.outlook import Demand, Outlook
from connector.console.read_model import queries
from connector.console.read_model.database import ReadModel
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.calendar import Day

_FEWEST_DAYS_SEEN = 7  # a store's first orders are not taken for a rate


def demand_ahead(read_model: ReadModel, outlook: Outlook, days: int) -> Demand:
    """Its own, and that of the products which it is a part of."""
    plant, name = outlook.plant, outlook.state.resource
    if outlook.settings.model == "priced":
        return Demand()  # its price makes demand fit
    own = _own(read_model, outlook, days)
    if name not in plant.structure.users:
        return own
    units = revenue = 0.0
    for product in plant.structure.users[name]:
        if amount := _taken_by(plant, product, name):
            wanted = _own(read_model, Outlook(plant, ResourceState(product), outlook.today), days)
            units, revenue = units + amount * wanted.units, revenue + wanted.revenue
    # A part of later ways shows only in what has been taken of it.
    more = max(Demand(units, revenue), _as_before(read_model, outlook, days, is_part=True))
    return Demand(own.units + more.units, own.revenue + more.revenue)


def _taken_by(plant: Plant, product: str, part: str) -> float:
    """For one unit, by the first way at each level."""
    return sum(
        float(amount) * (_taken_by(plant, used, part) if used in plant.products else used == part)
        for used, amount in plant.products[product].ways[0].uses.items()
    )


def _own(read_model: ReadModel, outlook: Outlook, days: int) -> Demand:
    given = _given(read_model, outlook, outlook.today + days - 1)
    return given if given.units else _as_before(read_model, outlook, days, is_part=False)


def _as_before(read_model: ReadModel, outlook: Outlook, days: int, *, is_part: bool) -> Demand:
    found = queries.demand(read_model, outlook.state.resource, read_model.first_recent_day)
    past = [each for each in found if each.is_part == is_part]
    age = outlook.today + 1 - min((each.day for each in past), default=outlook.today)
    seen = max(min(age, days), _FEWEST_DAYS_SEEN)
    last = [each for each in past if each.day > outlook.today - seen]
    units, revenue = sum(each.asked for each in last), sum(each.worth for each in last)
    return Demand(units * days / seen, revenue * days / seen)


def _given(read_model: ReadModel, outlook: Outlook, last_day: Day) -> Demand:
    """Adding up a forecast is most of a row's cost, and an order does not change it."""
    state, settings, plant = outlook.state, outlook.settings, outlook.plant
    if settings.model == "accounts":  # there it does
        return outlook.expected_by(last_day)
    is_listed = state.resource in plant.resources or state.resource in plant.products
    forecast = (is_listed and state.resource, hash(repr(state.forecasts)), settings.step)
    if (found := read_model.forecasts.get(key := (forecast, outlook.today, last_day))) is None:
        found = read_model.forecasts[key] = outlook.expected_by(last_day)
    return found

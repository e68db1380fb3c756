"""How sure a product's dates are: as sure as it is that all its parts are in."""

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import Builds
from decision_engine.ledger.orders import Chances
from decision_engine.lifecycle.supply.confidence import chances_of
from decision_engine.models.product.sourcing import Sourced, Sourcing
from decision_engine.schema.calendar import Day


def chances_for(sourcing: Sourcing, builds: Builds) -> Chances:
    """For new builds, by the parts as they were before those took any."""
    needs = [(build.day, need) for build in builds for need in build.needs]
    chances: dict[Day, float] = {}
    for name in dict.fromkeys(need.resource for _, need in needs):
        view = sourcing.part(name, Sourced()).view
        if view.lateness is None:
            continue
        own = [(day, need) for day, need in needs if need.resource == name]
        taken: Lines = view.settled(line for _, need in own for line in need.bookings)
        by_day, least = dict(chances_of(view, taken)), dict[Day, float]()
        for day, need in own:
            for needed_on, _ in ledger.merged(need.bookings, view.today):
                if needed_on in by_day:
                    least[day] = min(least.get(day, 1.0), by_day[needed_on])
        chances |= {day: chances.get(day, 1.0) * chance for day, chance in least.items()}
    return tuple(sorted((day, round(chance, 2)) for day, chance in chances.items()))

import numpy as np
import pytest

from decision_engine.models.capacity.model_state import Service, with_service
from tests.support.desk import Desk, day
from tests.support.make_to_order import table, three_classes

PAPERS_SERVICE = {"high": (770, 400), "medium": (1440, 800), "low": (2520, 1300)}


def worked_example(service=PAPERS_SERVICE, **resource):
    """Hour 5 of 8 on day 275, with 220 hours free by the end of day 339."""
    desk = Desk(**three_classes(**resource))
    desk.go_to(275)
    desk.supply({312: 4} | dict.fromkeys(range(313, 340), 8))
    book = {"days": 275}
    for name, record in service.items():
        book = with_service(book, name, Service(*record))
    desk.state = desk.state._replace(position=desk.state.position._replace(model_state=book))
    desk.solve()
    return lambda size, name: desk.order(size, name, due=day(339), time=f"{day(275)}T15:00:00")


@pytest.mark.parametrize(
    ("policy", "formula", "protected"),
    [("dcap", "printed", 109), ("dcap", "corrected", 122), ("service_level", "corrected", 122)],
)
def test_the_worked_example_protects_the_recomputed_hours(policy, formula, protected):
    """The paper's order sizes are not whole hours, though its protection levels are."""
    answer = worked_example(policy=policy, protection_formula=formula, step="0.1")(4, "medium")
    assert (answer["outcome"], answer["explain"]["available"]) == ("accepted", 220)
    assert np.ceil(answer["explain"]["protected"]) == protected


def test_levels_are_nested_and_the_dearest_class_may_take_everything():
    order = worked_example(policy="dcap")
    low, medium, high = (order(220, name) for name in ("low", "medium", "high"))
    assert low["explain"]["protected"] > medium["explain"]["protected"] > 0
    assert [each["outcome"] for each in (low, medium, high)] == ["rejected", "rejected", "accepted"]


def test_a_penalty_shifts_protection_towards_the_class_that_is_about_to_miss_its_level():
    def protected(**levels):
        service = {name: (1000, 1000 * levels.get(name, 0.9)) for name in PAPERS_SERVICE}
        return worked_example(service, policy="service_level")(4, "medium")["explain"]["protected"]

    assert protected(medium=0.765) < protected() == 122 < protected(high=0.59)


def test_two_classes_protect_the_quantile_of_a_simulated_compound_poisson_demand():
    sizes, random = (1, 2, 9), np.random.default_rng(1)
    classes = {
        "dear": {"unit_price": 10, "orders_per_period": 2, "size": table(*sizes)},
        "cheap": {"unit_price": 3, "orders_per_period": 900, "size": table(1)},
    }
    desk = Desk(plant={"planning": {"window": 5}}, model="capacity", policy="dcap", classes=classes)
    desk.supply(dict.fromkeys(range(5), 30))
    desk.solve()
    demand = random.poisson(2 * (5 - 9 / 24) / 3, (100_000, 3)) @ sizes
    protected = desk.order(1, "cheap", due=day(4))["explain"]["protected"]
    assert protected == pytest.approx(np.quantile(demand, 1 - 3 / 10), abs=1)

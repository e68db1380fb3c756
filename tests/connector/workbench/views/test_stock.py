import pytest

from connector.workbench.models.stock.tables import tables
from tests.support.desk import Desk, day
from tests.support.plants import two_classes
from tests.support.stock import PLANNED_POLICIES


def shown(policy, supply):
    desk = Desk(plant={"planning": {"window": 4}}, **two_classes(policy=policy))
    desk.supply(supply)
    desk.solve()
    return desk, tables(desk.state.plan, desk.plant.settings_of("PUMP"), desk.plant.calendar)


@pytest.mark.parametrize("supply", [{}, {0: 20, 2: 10}])
@pytest.mark.parametrize("policy", ["fcfs", *PLANNED_POLICIES])
def test_every_row_fills_its_columns(policy, supply):
    _, found = shown(policy, supply)
    assert all(len(row) == len(table.columns) for table in found for row in table.rows)
    if supply and policy != "fcfs":
        assert found[0].rows[0][0] == day(0)


@pytest.mark.parametrize(("policy", "column"), [("dp", 1), ("sdp", 2), ("dynamic_bid", 1)])
def test_the_price_shown_is_the_one_quoted_for_the_next_unit(policy, column):
    desk, found = shown(policy, {0: 30})
    quoted = float(desk.quote(1, "spot")["unit_price"])
    assert float(found[0].rows[0][column]) == pytest.approx(quoted, abs=0.01)


def test_the_level_shown_is_the_one_kept_back():
    desk, found = shown("sm2", {0: 100})
    assert desk.order(100, "spot")["confirmed"] == int(100 - float(found[0].rows[0][2]))

from connector.workbench.trial import run_trial
from planners.run import profit_of
from tests.support.desk import Desk, day


def test_profit_is_margin_less_lateness_and_holding():
    desk = Desk(policy="fcfs_backorder", unit_cost=10, holding_cost=1, late_cost=3)
    supply = [{"date": day(0), "quantity": 4}, {"date": day(3), "quantity": 5}]
    events = [desk.event("atp.updated", supply=supply)]
    desk.today = 1
    events.append(desk.event("order.arrived", order="a", quantity=6, unit_price=30))
    desk.today = 4
    events.append(desk.event("clock.advanced"))
    on_hand_each_night = [4, 0, 0, 3, 3]
    [run] = run_trial(desk.plant, events).values()
    assert profit_of(run) == 6 * 20 - 2 * 2 * 3 - sum(on_hand_each_night)

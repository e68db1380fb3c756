from benchmarks.lots_cases import TABLE_1
from connector.workbench.trial import run_trial
from decision_engine import parse_event
from planners.run import profit_of
from tests.support.desk import day


def test_a_run_costs_its_setups_holding_and_lateness():
    story = [
        (0, "order.arrived", {"order": "late", "class": "c1", "quantity": 2}),
        (0, "order.arrived", {"order": "on time", "class": "c2", "quantity": 1}),
        (0, "order.arrived", {"order": "early", "class": "c4", "quantity": 5}),
        (3, "order.arrived", {"order": "left", "class": "c1", "quantity": 2}),
        (5, "order.cancelled", {"order": "left", "quantity": 1}),
        (7, "clock.advanced", {}),
    ]
    events = [
        parse_event({"id": n, "type": kind, "time": f"{day(at)}T09:00", "resource": "PIPE", **more})
        for n, (at, kind, more) in enumerate(story)
    ]
    run = run_trial(TABLE_1[3].plant("xt"), events)["PIPE"]
    assert profit_of(run) == -(16 + 3 * 2 + 1 * 5 * 2 + 3 * (2 + 4))

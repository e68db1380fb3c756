from connector.live.bus import Queues
from connector.live.bus.jobs import job_for, read_job
from connector.settings import BusSettings
from decision_engine.replanning import plan_due
from tests.support.desk import Desk
from tests.support.plants import THESIS_SUPPLY, thesis

SCENARIO = (4 / 3, (100, 80, 60), 0.22, (1, 1, 1), (10, 8, 6))


def is_routine(plant, state):
    why = plan_due(plant, state)
    assert why
    return read_job(job_for(Queues(BusSettings()), state.resource, why).body)[1]


def test_only_the_weekly_plan_and_new_settings_are_routine():
    desk = Desk(**thesis(*SCENARIO, policy="dp"))
    desk.supply(THESIS_SUPPLY)
    assert not is_routine(desk.plant, desk.state)
    desk.solve()
    later = desk.state.position._replace(today=desk.state.position.today + 100)
    assert is_routine(desk.plant, desk.state._replace(position=later))
    assert is_routine(Desk(**thesis(*SCENARIO, policy="sm1")).plant, desk.state)
    more_supply = later._replace(drift=later.drift + 1000)
    assert not is_routine(desk.plant, desk.state._replace(position=more_supply))


def test_a_job_with_no_reason_is_urgent():
    assert read_job(b'{"type":"plan.requested","resource":"A"}') == ("A", False)
    assert read_job(b"{oops") == (None, False)

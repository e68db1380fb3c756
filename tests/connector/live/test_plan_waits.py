from contextlib import closing

from connector.live.service.draft import load_committed
from connector.live.service.plan_waits import PlanWaits
from connector.settings import load_settings
from planners.solving import solve
from tests.support.plants import PUMP_TOML
from tests.support.worker import Worker, supply


def test_a_wait_ends_when_another_worker_adopts_the_plan(tmp_path):
    (config := tmp_path / "plant.toml").write_text(PUMP_TOML)
    settings, waits = load_settings(config), PlanWaits()
    with closing(Worker(settings)) as other:
        other.handle(supply("s", 50))
        state = load_committed(settings, other.store, "PUMP").state
        waits.begin(state)
        list(waits.review(settings, other.store))
        assert waits.longest() > 0
        other.handle(solve(settings, state).as_message())
        list(waits.review(settings, other.store))
        assert waits.longest() == 0

from contextlib import closing

from connector.live.monitoring.plan_waits import PlanWaits
from connector.live.store.drafts import load_committed
from connector.settings import load_settings
from planners.solving import solve
from tests.support.plants import PUMP_TOML
from tests.support.worker import Worker, supply


def test_a_wait_ends_when_another_worker_adopts_the_plan(tmp_path):
    (config := tmp_path / "plant.toml").write_text(PUMP_TOML)
    settings, waits = load_settings(config), PlanWaits()
    with closing(Worker(settings)) as other:
        other.handle(supply("s", 50))
        state = load_committed(settings.plant, other.store, "PUMP").state
        waits.begin(state)
        list(waits.review(settings.plant, other.store))
        assert waits.longest() > 0
        other.handle(solve(settings.plant, state).as_message())
        list(waits.review(settings.plant, other.store))
        assert waits.longest() == 0

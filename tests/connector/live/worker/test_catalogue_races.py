"""Two workers that change the catalogue at once."""

from contextlib import closing

from connector.live.store.sqlite import SqliteStore
from connector.live.worker.clock import EventClock
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from connector.wire import codec
from decision_engine.catalogue import Plant


def test_the_loser_of_the_race_for_the_first_change_makes_the_second(tmp_path):
    plant, versions = Plant.model_validate({}), []
    intake = Intake(plant, EventClock(plant.calendar))
    with closing(SqliteStore(str(tmp_path / "atp.db"))) as store:
        workers = {name: Processor(plant, store) for name in ("PUMP", "VALVE")}
        for name, worker in workers.items():
            event = {"id": name, "type": "resource.updated", "time": "2027-01-04T06:00:00"}
            event |= {"resource": name, "settings": {"unit_cost": 5}}
            [handled] = worker.process([intake.read(codec.encode(event))]).handled
            versions.append(handled.answers[0]["version"])
    assert versions == [1, 2]
    assert set(workers["VALVE"].plant.resources) == {"PUMP", "VALVE"}

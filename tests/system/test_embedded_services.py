"""The services and commands as real processes on the embedded bus."""

import json
import random
import time
from contextlib import closing

import pytest

from connector.live.application.submission import submit
from connector.live.bus import ExpiredCursorError, Queues, open_bus
from connector.settings import load_settings
from tests.support.processes import Sidecar, atp, in_days, json_lines, live, wait_until

PLANT = '[resources.PUMP]\npolicy = "fcfs"\n'


@pytest.fixture
def sidecar(tmp_path, prefix):
    with Sidecar(tmp_path, "sqlite:///atp-bus.db", prefix) as running:
        yield running.configure(PLANT)


class Client:
    def __init__(self, sidecar):
        settings = load_settings(sidecar.config).bus
        self.bus, self.queues = open_bus(settings), Queues(settings)
        self.cursor, self.answers = None, []
        self.close = self.bus.close
        self.read()

    def send(self, *events):
        submit(self.bus, self.queues, [json.dumps(each).encode() for each in events])

    def read(self):
        while page := self.bus.answers_after(self.cursor, 500, 0):
            self.cursor = page[-1][0]
            self.answers += [json.loads(body) for _, body in page]
        return self.answers

    def answer_to(self, name):
        def find():
            return [each for each in self.read() if each.get("in_reply_to") == name]

        return wait_until(find)[-1]


def supply(name, quantity, day=0):
    return live(name, "atp.updated", supply=[{"date": in_days(day), "quantity": quantity}])


def order(name, quantity=1, resource="PUMP"):
    return live(name, "order.arrived", resource, order=name, quantity=quantity, unit_price=9)


def test_kills_under_load_lose_no_order_and_promise_no_unit_twice(sidecar):
    chance, sent = random.Random(1), 0
    active = sidecar.start("serve")
    with closing(Client(sidecar)) as client:
        client.send(supply("s", 2000))
        for _ in range(4):
            standby = sidecar.start("serve")
            for _ in range(8):
                client.send(*(order(f"o{sent + number}") for number in range(100)))
                sent += 100
                time.sleep(chance.random() / 100)
            active.kill()
            active = standby
        client.answer_to(f"o{sent - 1}")
    decided = {}
    for answer in client.answers:
        if answer["type"] == "order.decided":
            assert decided.setdefault(answer["order"], answer) == answer
    assert [decided[f"o{n}"]["confirmed"] for n in range(sent)] == [1] * 2000 + [0] * 1200
    assert len(list((sidecar.folder / "atp-bus.db-bells").iterdir())) <= 1


def test_each_command_works_beside_the_services(sidecar):
    worker = sidecar.start("serve")
    events = (supply("s", 10), order("a", 4), order("b", 1, "VALVE"))
    answers = json_lines(sidecar.run("send", "--wait", 30, *map(json.dumps, events)).stdout)
    assert [each["type"] for each in answers] == ["order.decided", "event.refused"]
    assert json_lines(sidecar.run("tail", "--seconds", 0).stdout) == answers
    with closing(Client(sidecar)) as client:
        client.send(supply("later", 10, day=7) | {"through_seq": 0})
        wait_until(lambda: "promise.at_risk" in [each["type"] for each in client.read()])
        [change] = json_lines(sidecar.run("backlog", "--apply", "--json").stdout)
        assert change["lines"] == [{"date": in_days(7), "quantity": 4}]

        worker.stop()
        for file in sidecar.folder.glob("atp.db*"):
            file.unlink()
        assert "it is empty, but promises have been made" in sidecar.run("check").stdout
        sidecar.configure(PLANT + PLANT.replace("PUMP", "VALVE"))
        accepted = atp("store", "accept", "-c", sidecar.config)
        assert "Accepted the store" in accepted.stdout
        sidecar.start("serve")
        client.send(supply("fresh", 5) | {"resource": "VALVE"})
        assert sidecar.run("resend").stdout == "Sent again: 1.\n"
        wait_until(lambda: client.answer_to("b").get("confirmed") == 1)


def test_the_manuals_steps_move_it_to_a_broker_with_nothing_lost(sidecar, bus_url):
    first = order("a", 4)
    with closing(Client(sidecar)) as old:
        old.send(supply("s", 10), first, order("b", 3), order("odd", 1, "VALVE"))
        worker = sidecar.start("serve")
        old.answer_to("odd")
        assert sidecar.run("resend", "--discard", "odd").returncode == 0
        wait_until(lambda: ", 0 events waiting" in sidecar.run("check").stdout)
        assert (worker.stop(), old.bus.backlog(old.queues.refused)) == (0, 0)
        before = [old.answer_to(name) for name in "ab"]
        assert [each["confirmed"] for each in before] == [4, 3]

    sidecar.bus_url = bus_url
    assert sidecar.configure(PLANT).run("check").returncode == 0
    sidecar.start("serve")
    with closing(Client(sidecar)) as new:
        new.send(first, order("c", 9))
        assert (new.answer_to("a"), new.answer_to("c")["confirmed"]) == (before[0], 3)
        with pytest.raises(ExpiredCursorError):
            new.bus.answers_after(old.cursor, 1, 0)

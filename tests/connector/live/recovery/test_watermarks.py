from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from connector.live.bus import Outgoing, Queues, open_bus
from connector.settings import BusSettings


@pytest.fixture
def settings(bus_url, prefix):
    return BusSettings(url=bus_url, prefix=prefix, shards=2)


def mark(name, number):
    return Outgoing(name, "mark", b"%150d" % number)


def test_a_mark_replaces_that_of_its_shard_and_is_no_answer(settings):
    first, second = Queues(settings).watermarks.values()
    with closing(open_bus(settings)) as bus, closing(open_bus(settings)) as other:
        other.watch()
        assert bus.read_watermark(first) is None
        bus.publish([mark(first, 1), mark(first, 2)])
        assert [int(other.read_watermark(first)) for _ in range(2)] == [2, 2]
        assert other.read_watermark(second) is None
        assert other.receive(0.05) == []


def test_a_mark_is_never_missing_or_stale_while_others_read_and_write(settings):
    name, _ = Queues(settings).watermarks.values()
    confirmed = 0

    def read():
        with closing(open_bus(settings)) as bus:
            for _ in range(15):
                at_least = confirmed
                assert int(bus.read_watermark(name)) >= at_least

    with closing(open_bus(settings)) as bus, ThreadPoolExecutor() as pool:
        bus.publish([mark(name, 0)])
        readers = [pool.submit(read) for _ in range(3)]
        while not all(each.done() for each in readers):
            bus.publish([mark(name, confirmed + 1)])
            confirmed += 1
        for each in readers:
            each.result()

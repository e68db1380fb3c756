"""What the bus can still do on a broker that was killed, or is full."""

import time
from contextlib import closing, suppress

import pytest
import redis

from connector.errors import FullError, UnavailableError
from connector.live.bus import Outgoing, open_bus
from connector.settings import BusSettings
from tests.support.instances import OwnRedis
from tests.support.processes import wait_until
from tests.support.servers import unique_prefix


def test_a_mark_survives_a_kill_of_rabbitmq(strict_node):
    settings = BusSettings(url=strict_node.url, prefix=unique_prefix())
    name = f"{settings.prefix}.marks"
    with closing(open_bus(settings)) as bus:
        for number in range(600):  # so many that the stream drops its oldest
            bus.publish([Outgoing(name, "mark", b"%150d" % number)])
    time.sleep(2)  # RabbitMQ saves its list of new queues with a delay; see docs/brokers.md
    strict_node.kill()
    strict_node.start()

    def read():
        # The broker takes connections before its streams are back. Until then it must fail.
        with suppress(UnavailableError), closing(open_bus(settings)) as bus:
            return [bus.read_watermark(name)]

    assert wait_until(read, what="a reading") == [b"%150d" % 599]


def test_a_full_redis_lets_a_new_worker_in_to_acknowledge_and_trim(tmp_path):
    with OwnRedis(tmp_path / "redis") as server, redis.Redis.from_url(server.url) as client:
        for _ in range(20):
            client.xadd("atp.events", {"data": bytes(200_000)})
        client.config_set("maxmemory", client.info("memory")["used_memory"] - 1_500_000)
        with closing(open_bus(BusSettings(url=server.url))) as bus:
            answer = [Outgoing("atp.answers", "order.decided", b"1")]
            with pytest.raises(FullError):
                bus.publish(answer)
            bus.listen(["atp.events"], batch=19)
            bus.finish(bus.receive(1))
            bus.trim(0)
            bus.publish(answer)
        assert (client.xlen("atp.events"), client.xlen("atp.answers")) == (1, 1)

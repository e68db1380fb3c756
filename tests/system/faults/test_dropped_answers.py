"""No limit on a queue costs the ERP an answer unseen."""

import pika
import pytest

from tests.support import servers
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, live, wait_until
from tests.support.strict_rabbit import MOST_ANSWERS, SHORT


def quote(name):
    return live(name, "quote.requested", quantity=1, unit_price=100)


def test_a_full_answers_queue_holds_the_events_back(strict_node, tmp_path):
    names = {f"q{number}" for number in range(6 * MOST_ANSWERS)}
    with Sidecar(tmp_path, strict_node.url, SHORT + servers.unique_prefix()) as sidecar:
        sidecar.configure(PUMP_TOML, bus="batch = 8").start("serve")
        erp = sidecar.erp
        for name in names:
            erp.send(quote(name))
        answers = f"{sidecar.prefix}.answers"
        wait_until(lambda: erp.channel.queue_declare(answers, True).method.message_count >= 10)
        erp.connection.sleep(0.5)  # time enough to push the oldest out
        wait_until(lambda: {each["in_reply_to"] for each in erp.read()} == names, 30, "all answers")


@pytest.mark.parametrize("queue", ["answers", "refused"])
def test_the_erps_queues_are_declared_past_the_default_delivery_limit(on_strict_node, queue):
    on_strict_node.configure(PUMP_TOML).run("refused")
    arguments = {"x-queue-type": "quorum", "x-overflow": "reject-publish"}
    with pytest.raises(pika.exceptions.ChannelClosedByBroker, match=r"delivery-limit.*1000000000"):
        on_strict_node.erp.channel.queue_declare(
            f"{on_strict_node.prefix}.{queue}", durable=True, arguments=arguments
        )


def test_an_answers_queue_without_these_arguments_is_used_with_a_warning(on_strict_node):
    erp, answers = on_strict_node.erp, f"{on_strict_node.prefix}.answers"
    erp.channel.queue_declare(answers, durable=True, arguments={"x-queue-type": "quorum"})
    erp.send({"id": "earlier"}, "answers")
    connector = on_strict_node.configure(PUMP_TOML).start("serve")
    erp.send(quote("later"))
    erp.wait_for(in_reply_to="later")
    assert erp.read()[0] == {"id": "earlier"}
    [warning] = [each for each in connector.logs() if answers in each["event"]]
    assert (warning["level"], "max-length" in warning["event"]) == ("warning", True)

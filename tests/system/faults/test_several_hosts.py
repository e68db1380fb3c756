"""A RabbitMQ URL with several hosts fails over."""

import pytest

from tests.support.instances import Relay
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, live
from tests.support.servers import free_port, unique_prefix

ME = "me:s3;cret@"


def test_a_connector_moves_to_the_next_host_when_its_own_goes(strict_node, on_strict_node):
    sidecar = on_strict_node.configure(PUMP_TOML)
    with Relay(strict_node.port) as second:
        with Relay(strict_node.port) as first:
            ports = (free_port(), first.port, second.port)
            url = ";".join(f"amqp://{ME}127.0.0.1:{port}" for port in ports)
            sidecar.start("serve", env={"ATP_BUS__URL": url})
        sidecar.erp.send(live("after", "quote.requested", quantity=1, unit_price=100))
        sidecar.erp.wait_for(in_reply_to="after")


def test_each_host_must_show_a_certificate_for_its_own_name(strict_node, tmp_path):
    def check(*hosts):
        url = f"amqps://{ME}" + ",".join(f"{host}:{strict_node.tls_port}" for host in hosts)
        sidecar = Sidecar(tmp_path, url, unique_prefix())
        return sidecar.configure(PUMP_TOML, bus=f'ca_file = "{strict_node.ca_file}"').run("refused")

    assert check("127.0.0.1", "localhost").returncode == 0
    failed = check("127.0.0.1", "127.0.0.1")
    assert (failed.stderr.count("mismatch"), "cret" in failed.stderr) == (2, False)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("amqp://{me}127.0.0.1:{port};amqp://you:s3cret@localhost:{port}", "you:***@localhost"),
        ("redis://{me}127.0.0.1:{port},localhost:{port}", "one host"),
    ],
)
def test_hosts_that_cannot_be_used_are_explained_without_a_password(tmp_path, url, expected):
    sidecar = Sidecar(tmp_path, url.format(me=ME, port=free_port()), "atp").configure(PUMP_TOML)
    result = sidecar.run("refused")
    assert (expected in result.stderr, "cret" in result.stderr) == (True, False)

"""``atp up`` with the environment of its container, on the loopback and in a test's folder."""

import json
import re
from urllib.request import ProxyHandler, Request, build_opener

from tests.support import servers
from tests.support.deploy import containers
from tests.support.http import fetch
from tests.support.processes import Service, wait_until
from tests.support.prometheus import assert_firing, held, rules, scrape

SECRET = "0123456789abcdef"
PORT_KEYS = {
    "web": "CONSOLE__PORT",
    "metrics-serve": "MONITORING__PORT",
    "metrics-planner": "MONITORING__PLANNER_PORT",
    "metrics-api": "MONITORING__API_PORT",
}


def test_it_answers_its_probes_and_a_quote_and_has_the_metrics_that_the_alerts_use(tmp_path):
    [container] = [each for each in containers() if each["args"] == ["up"]]
    ports = {each["name"]: servers.free_port() for each in container["ports"]}
    (state := tmp_path / "state").mkdir()
    (config := tmp_path / "plant.toml").write_text('[defaults]\npolicy = "fcfs"\n')
    environment = {
        each["name"]: each["value"]
        .replace("/var/lib/atp", str(state))
        .replace("/tmp/matplotlib", str(tmp_path))
        .replace("0.0.0.0", "127.0.0.1")
        for each in container["env"]
    }
    environment |= {f"ATP_{PORT_KEYS[name]}": str(port) for name, port in ports.items()}
    environment |= {
        "ATP_CONFIG": str(config),
        "ATP_CONSOLE__TOKEN": SECRET[::-1],
        "ATP_API__TOKENS__ERP__SECRET": SECRET,
        "ATP_API__TOKENS__ERP__RIGHTS": "full",
    }
    service = Service(container["args"], tmp_path / "log", environment)
    try:
        wait_until(lambda: len(service.logs("ready")) >= 3)
        for kind in ("readinessProbe", "livenessProbe"):
            probe = container[kind]["httpGet"]
            assert fetch(ports[probe["port"]], probe["path"])[0] == 200
        quote = Request(
            f"http://127.0.0.1:{ports.pop('web')}/v1/quotes",
            json.dumps({"resource": "A", "order": "Q", "quantity": 1, "unit_price": 9}).encode(),
            {"Authorization": f"Bearer {SECRET}", "Content-Type": "application/json"},
        )
        with build_opener(ProxyHandler({})).open(quote) as response:
            assert json.load(response)["type"] == "quote.answered"
        scraped = [scrape(port) for port in ports.values()]
        assert service.stop() == 0
    finally:
        service.kill()
    assert {"atp.db", "atp-bus.db"} <= {each.name for each in state.iterdir()}
    used = set(re.findall(r"atp_api_\w+", " ".join(rule["expr"] for rule in rules())))
    assert used <= {series.partition("{")[0] for series in scraped[-1]}
    assert_firing([], *map(held, scraped), minute=20)

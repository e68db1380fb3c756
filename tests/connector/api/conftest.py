import uuid

import pytest

from tests.support.api import PLANT, Api, port_of, secret_of, with_tokens
from tests.support.processes import Sidecar


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    with Sidecar(tmp_path_factory.mktemp("api"), "sqlite:///atp-bus.db", "atp") as sidecar:
        sidecar.configure(with_tokens(PLANT))
        worker, sidecar.api = sidecar.launch("serve"), sidecar.launch("api", "--port", 0)
        sidecar.worker, sidecar.port = worker.wait_until_ready(), port_of(sidecar.api)
        yield sidecar


@pytest.fixture
def client(site):
    return lambda name: Api(site.port, secret_of(name))


@pytest.fixture
def erp(client):
    return client("erp")


@pytest.fixture
def shop(client):
    return client("shop")


@pytest.fixture
def item(erp):
    """A new resource, with 10 in stock."""
    name = uuid.uuid4().hex
    assert erp.stock(name, 10) == {"answers": []}
    return name

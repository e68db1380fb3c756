import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests.support import servers
from tests.support.processes import Sidecar

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_overrides(monkeypatch):
    for name in list(os.environ):
        if name.startswith("ATP_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session", autouse=True)
def _own_cache_folder(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def prefix():
    name = servers.unique_prefix()
    yield name
    servers.clean_up(name)


@pytest.fixture(params=["rabbitmq", "redis"])
def bus_url(request):
    return servers.url_of(request.param)


@pytest.fixture(params=servers.STORES)
def store_url(request, tmp_path):
    return servers.store_url(request.param, tmp_path)


@pytest.fixture
def sidecar(tmp_path, bus_url, prefix):
    """Real processes on each broker. Call ``configure``, then ``start``."""
    with Sidecar(tmp_path, bus_url, prefix) as running:
        yield running

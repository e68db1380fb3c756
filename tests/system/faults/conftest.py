import pytest

from tests.support import servers
from tests.support.processes import Sidecar
from tests.support.strict_rabbit import strict_rabbit


@pytest.fixture(scope="session")
def strict_node(tmp_path_factory):
    with strict_rabbit(tmp_path_factory.mktemp("strict")) as node:
        yield node


@pytest.fixture
def on_strict_node(strict_node, tmp_path):
    """A sidecar under a fresh prefix. Call ``configure``, then ``start``."""
    with Sidecar(tmp_path, strict_node.url, servers.unique_prefix()) as sidecar:
        yield sidecar

"""These run against a real Tryton, under make test-tryton."""

import re

import pytest

from benchmarks.tryton import audit, install
from benchmarks.tryton.site import Site
from tests.support import servers


@pytest.fixture(scope="session")
def template():
    return install.prepare().company


@pytest.fixture(scope="module")
def site(template, tmp_path_factory):
    """A running company. Its tests share it, each with products of its own."""
    with Site(tmp_path_factory.mktemp("site"), template, servers.url_of("rabbitmq")) as site:
        site.start_relay()
        yield site


@pytest.fixture
def stocked(site, request):
    """Makes a product that is switched on. In the end, its two ledgers must be equal."""
    names = []

    def stock(on_hand, receipts=(), **values):
        code = f"{re.sub(r'[^a-z]+', '-', request.node.name.lower())[5:60]}-{len(names)}"
        product = site.admin.product(code, atp_enabled=True, **values)
        if on_hand:
            site.clerk.count(product, on_hand)
        stock.moves = [site.clerk.buy(product, *each) for each in receipts]
        stock.name = f"{code}@WH"
        names.append(stock.name)
        return product

    yield stock
    site.settle()
    site.wait_for(lambda: not any(audit.differences(site, name) for name in names), 20)
    assert "Traceback" not in site.server.log_file.read_text()

"""What a planner does in the sidecar, Tryton books."""

import json

from benchmarks.tryton import audit
from benchmarks.tryton.site import Site
from tests.support import servers
from tests.support.processes import atp

PLANT = '[defaults]\npolicy = "fcfs_backorder"\nsafety_stock = 5\n'


def test_tryton_books_a_fixing_new_dates_an_override_and_a_gift(tmp_path, template):
    with Site(tmp_path, template, servers.url_of("rabbitmq"), PLANT) as site:
        site.start_relay()

        def sold(quantity):
            before = {name for (name,) in site.sql("SELECT name FROM atp_order")}
            sale = site.clerk.sell((product, quantity))
            site.settle()
            [name] = {name for (name,) in site.sql("SELECT name FROM atp_order")} - before
            return sale, name

        def act(*arguments):
            done = atp("act", *arguments, "-c", site.sidecar.config, "--yes", "--json")
            assert json.loads(done.stdout or "{}").get("done"), done.stderr

        def planned(*sales):
            return [site.clerk.planned(each) for each in sales]

        product = site.admin.product("PUMP", atp_enabled=True)
        site.clerk.count(product, 5)
        early, _ = site.clerk.buy(product, 10, 3), site.clerk.buy(product, 10, 3)
        (one, first), (two, second), (three, refused), (four, last) = map(sold, (10, 10, 5, 4))
        assert planned(one, two, three, four) == [{3: 10}, {3: 10}, {}, {}]

        act("confirm", refused)
        site.wait_for(lambda: planned(three) == [{0: 5}])
        site.clerk.delay(early, 9)
        site.settle()
        act("fix", second)
        act("dates")
        site.wait_for(lambda: planned(one, two) == [{9: 10}, {3: 10}])
        act("confirm", last, "--from", first)
        site.wait_for(lambda: planned(one, four) == [{9: 6}, {9: 4}])
        site.settle()
        site.wait_for(lambda: not audit.differences(site), 20)

"""A release while many orders are at risk reads few of them."""

from contextlib import closing

import pytest

from connector.live.store import formats
from connector.settings import Settings
from tests.support.worker import Worker, event, supply

ORDERS = 300


@pytest.mark.parametrize(
    ("kind", "fields"),
    [("cancelled", {}), ("shipped", {"quantity": 1}), ("changed", {"quantity": 1})],
)
def test_releases_during_a_shortage_do_not_read_the_whole_book_each(
    kind, fields, tmp_path, monkeypatch
):
    store = {"url": f"sqlite:///{tmp_path}/atp.db"}
    settings = Settings.model_validate({"store": store, "defaults": {"policy": "fcfs"}})
    with closing(Worker(settings)) as worker:
        worker.handle(
            supply("full", 2 * ORDERS),
            *(
                event(f"o{n}", "order.arrived", order=n, quantity=2, unit_price=n + 1)
                for n in range(ORDERS)
            ),
        )
        assert len(worker.handle(supply("slip", -ORDERS))) == ORDERS // 2
        read, decode = [], formats.decode_order
        monkeypatch.setattr(formats, "decode_order", lambda body: read.append(1) or decode(body))
        for n in range(20):
            answers = worker.handle(event(f"r{n}", f"order.{kind}", order=n, **fields))
            assert answers[0]["type"] != "event.refused"
    assert len(read) <= 2 * 20

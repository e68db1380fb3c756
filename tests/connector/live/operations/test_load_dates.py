"""The columns for shelf life, delivery dates and call-offs."""

from datetime import time

import pytest

from connector.errors import UsageError
from tests.connector.live.operations.test_load import PURCHASES, SALES, Site

BATCHES = "SKU,Batch,On hand,Best before\nA,1,40,2027-01-08\nA,2,60,{}\n"


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.worker.close()


def test_batches_and_purchases_expire_and_a_new_date_alone_is_news(site):
    purchases = "PO,SKU,Qty,ETA,Expiry date\n7,A,5,2027-01-06,2027-03-01\n"
    files = {"stock": BATCHES.format("2027-01-30"), "purchases": purchases, "sales": SALES}
    site.load(**files)
    assert site.look(**files).draft.changes == []
    site.load(**files | {"stock": BATCHES.format("2027-01-10")})
    assert site.order("X", 100, min_shelf_days=14) == 5


def test_expiry_dates_are_not_lost_unnoticed(site):
    site.load(stock=BATCHES.format(""), purchases=PURCHASES, sales=SALES)
    assert "expiry dates" in site.look(stock="SKU,On hand\nA,100\n").doubts[0]
    with pytest.raises(UsageError, match="soon"):
        site.load(stock=BATCHES.format("soon"))


def test_items_and_customers_bring_their_days(site):
    site.load(
        items="SKU,Cut-off,Min shelf days\nA,14:00,3\n",
        customers="Customer,Transit days,Sellable days\nC,2,10\n",
    )
    item, customer = site.plant.resources["A"], site.plant.customers["C"]
    assert (item.cutoff, item.min_shelf_days) == (time(14), 3)
    assert (customer.transit_days, customer.min_shelf_days) == (2, 10)
    assert site.look(items="SKU,Cut-off,Min shelf days\nA,14:00,3\n").draft.changes == []


def test_a_listed_call_off_draws_on_its_blanket_order(site):
    site.load(stock="SKU,On hand\nA,100\n", purchases=PURCHASES, sales=SALES)
    schedule = [{"date": "2027-01-05", "quantity": 80}]
    site.order("B", 80, blanket=True, until="2027-03-01", schedule=schedule)
    site.load(sales=f"{SALES.strip()},Blanket order\nSO,1,A,30,2027-01-05,B\n")
    assert (site.free(), site.order("X", 80, against="B")) == (20, 50)


def test_blanket_orders_are_agreed_once_and_changed_when_they_differ(site):
    header = "Blanket order,SKU,Agreed qty,Price,Valid until,Delivery date\n"
    rows = "B,A,50,7,2027-03-01,2027-01-05\nB,A,{},7,2027-03-01,\nOLD,A,9,7,2026-12-01,\n"
    sales = f"{SALES.strip()},Blanket order\nSO,1,A,30,2027-01-05,B\n"
    files = {"stock": "SKU,On hand\nA,100\n", "purchases": PURCHASES, "sales": sales}
    site.load(blanket_orders=header + rows.format(10), **files)
    assert site.free() == 50
    assert site.look(blanket_orders=header + rows.format(10)).draft.changes == []
    site.load(blanket_orders=header + rows.format(20))
    assert site.order("X", 80, against="B") == 40

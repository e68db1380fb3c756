"""What a load sends, decided by a worker on a real store. tests/system has the bus."""

import os
import time
from datetime import datetime
from itertools import count

import pytest

from connector.errors import UsageError
from connector.files.options import ReadOptions
from connector.live.application.submission import read_events
from connector.live.operations.load import reading, supply
from connector.live.operations.load.command import Request, load
from connector.live.store.catalogue import catalogue_in
from connector.settings import load_settings
from connector.wire import codec
from tests.support import distributor
from tests.support.worker import Worker

NOW = "2027-01-04T09:00:00"
EVENT_TIME = 'clock = "events"'
STOCK = "SKU,On hand\nA,100\n"
SALES = "Order,Line,SKU,Open qty,Ship date\n"
PURCHASES = "PO,SKU,Qty,ETA\n"


class Site:
    def __init__(self, folder, plant='[defaults]\npolicy = "fcfs_backorder"', calendar=EVENT_TIME):
        self.folder, self._ids = folder, count()
        (folder / "plant.toml").write_text(f"{plant}\n[calendar]\n{calendar}\n")
        self.settings = load_settings(folder / "plant.toml")
        self.worker = Worker(self.settings)

    def look(self, *, at=NOW, skip=False, **files):
        for name, text in files.items():
            (self.folder / f"{name}.csv").write_text(text)
        names = [str(self.folder / f"{name}.csv") for name in files]
        as_of = at and datetime.fromisoformat(at)
        options = ReadOptions(skip_bad_rows=skip)
        return load(self.settings, Request(names, options, {}, as_of, is_dry_run=True))

    def load(self, **files):
        summary = self.look(**files)
        assert summary.doubts == []
        now = self.settings.plant.calendar.local(summary.draft.now).isoformat()
        for stage in summary.draft.staged():
            answers = self.send(*({"time": now, **change.event} for change in stage))
            assert [each["reason"] for each in answers if each["type"] == "event.refused"] == []
        return summary

    def send(self, *events):
        bodies = (codec.encode({"id": f"e{next(self._ids)}", "time": NOW, **e}) for e in events)
        return self.worker.handle(*bodies)

    def order(self, name, quantity, **fields):
        event = {"type": "order.arrived", "resource": "A", "order": name, "quantity": quantity}
        return self.send(event | {"unit_price": 9} | fields)[0]["confirmed"]

    def free(self, item="A"):
        quote = {"type": "quote.requested", "quantity": 9999, "unit_price": 9, "firm": True}
        return self.send(quote | {"resource": item})[0]["confirmed"]

    @property
    def plant(self):
        return catalogue_in(self.settings.plant, self.worker.store)


@pytest.fixture
def site_with(tmp_path):
    sites = []
    yield lambda *plant, **options: sites.append(Site(tmp_path, *plant, **options)) or sites[-1]
    for site in sites:
        site.worker.close()


@pytest.fixture
def site(site_with):
    return site_with()


def lines(count, text):
    return "".join(f"{text.format(number)}\n" for number in range(count))


def test_the_shipped_example_is_the_generated_one(tmp_path):
    for path in distributor.write(tmp_path, distributor.exports()):
        assert path.read_bytes() == (distributor.EXAMPLE / path.name).read_bytes()
    assert len((distributor.EXAMPLE / "plant.toml").read_text().splitlines()) <= 10


def test_the_same_files_again_change_nothing(site):
    files = {path.stem: path.read_text() for path in distributor.EXAMPLE.glob("*.csv")}
    counts = site.load(**files).counts
    assert (counts["new items"], counts["new products"], counts["new customers"]) == (4, 1, 9)
    assert counts["past sales"] == len(distributor.exports()["history"]) - 1
    promised = sum(row[4] for row in distributor.exports()["sales"] if row[3] == "PUMP-40")
    assert site.free("PUMP-40") == 120 + 60 - promised
    assert site.look(**files).draft.changes == []


def test_only_the_keys_that_differ_are_sent(site_with):
    site = site_with("[resources.A]\nunit_cost = 4\n[resources.B]")
    site.load(items="SKU,Name,Cost\nA,Axe,5\nB,Bolt,2\n")
    [change] = site.load(items="SKU,Name,Cost\nA,Axe,\n").draft.changes
    assert (change.event["settings"], change.detail) == ({"unit_cost": None}, "unit_cost 4 (was 5)")
    assert [(s.description, s.unit_cost) for s in site.plant.resources.values()] == [
        ("Axe", 4),
        ("Bolt", 2),
    ]


def test_nested_products_come_after_their_parts_and_take_them(site):
    site.load(
        items="SKU,Cost\nA,1\nKIT,7\n",
        boms="Parent,Component,Qty\nBOX,KIT,2\nKIT,A,3\n",
        stock=STOCK + "KIT,50\n",
        sales=SALES + "1,10,BOX,5,2027-01-05\n",
    )
    assert (site.free(), site.plant.products["KIT"].unit_cost) == (70, 0)


def test_the_faults_of_all_files_come_at_once(site_with):
    site = site_with("")
    with pytest.raises(UsageError) as error:
        site.look(
            items="SKU,Policy,Step\n007,dp,1\nB,hindsight,1\n007,fcfs,1\nC,dp,1\n",
            boms="Parent,Component,Qty\nKIT,NONE,1\n",
            stock="SKU,Qty\n7,5\nZ,5\n007,x\nC,1\n",
            sales=SALES + "1,10,Y,5,2027-01-05\n",
        )
    for fault in (
        "items.csv: line 3: 'B': policy",
        "items.csv: line 4: '007' is also in line 2",
        "boms.csv: line 2: 'NONE' is not an item",
        "stock.csv: line 2: '7' is not an item, but '007' is",
        "stock.csv: line 3: 'Z' is not an item",
        "stock.csv: line 4, column 'Qty'",
        "sales.csv: line 2: 'Y' is not an item",
    ):
        assert fault in str(error.value)


def test_a_product_that_is_made_of_itself_is_refused(site):
    with pytest.raises(UsageError, match=r"boms\.csv: .*made of itself"):
        site.look(boms="Parent,Component,Qty\nX,Y,1\nY,X,1\n")


def test_a_code_that_lost_its_zeros_frees_no_stock(site):
    with pytest.raises(UsageError, match="'7' is not an item, but '007' is"):
        site.look(stock="SKU,Qty\n007,5\n", sales=SALES + "1,10,7,5,2027-01-05\n")


def test_a_bad_open_sale_is_never_skipped(site):
    sales = SALES + "1,10,A,5,2027-01-05\n2,10,A,some,2027-01-05\n"
    with pytest.raises(UsageError, match="No row of sales is skipped"):
        site.look(stock=STOCK, sales=sales, skip=True)
    assert "skipped" in site.load(stock=STOCK + "B,x\n", skip=True).warnings[0]


def test_an_item_that_the_stock_no_longer_lists_has_none(site):
    site.load(stock="SKU,Qty\n" + lines(10, "I{},5"))
    [doubt] = site.look(stock="SKU,Qty\n" + lines(7, "I{},5")).doubts
    assert "3 of the 10 items would lose all their stock" in doubt
    site.load(stock="SKU,Qty\n" + lines(8, "I{},5"))
    assert (site.free("I7"), site.free("I8")) == (5, 0)


def test_retiring_many_items_needs_force(site):
    def items(retired):
        return "SKU,Active\n" + "".join(f"I{n},{n >= retired}\n" for n in range(10))

    site.load(items=items(0))
    assert "3 of the 10 items would be retired" in site.look(items=items(3)).doubts[0]
    assert site.load(items=items(2)).counts == {"retired items": 2}


def test_a_cut_off_list_of_sales_frees_nothing_unnoticed(site):
    def sales(count):
        return SALES + lines(count, "SO{},10,A,2,2027-01-05")

    site.load(stock=STOCK, sales=sales(20))
    assert "10 of the 20 open sales lines" in site.look(stock=STOCK, sales=sales(10)).doubts[0]
    assert "1 of the 20 open sales lines" in site.load(stock=STOCK, sales=sales(19)).warnings[0]
    shipped = site.load(stock="SKU,Qty\nA,62\n", sales=sales(0))
    assert (shipped.warnings, site.free()) == ([], 62)


def test_sales_that_go_with_no_new_stock_have_been_shipped(site):
    site.load(stock=STOCK, sales=SALES + "1,10,A,30,2027-01-05\n2,10,A,9,2027-01-05\n")
    rest = SALES + "2,10,A,4,2027-01-05\n"
    assert "taken as shipped" in site.load(sales=rest).warnings[0]
    assert (site.free(), site.look(sales=rest).draft.changes) == (61, [])


def test_a_purchase_that_has_arrived_counts_once(site):
    site.load(stock=STOCK, purchases=PURCHASES + "7,A,50,2027-01-04\n8,A,20,2027-01-20\n")
    assert "taken off the purchases" in site.load(stock="SKU,Qty\nA,150\n").warnings[0]
    assert site.free() == 170


def test_a_promise_is_matched_to_its_line_under_the_name_that_it_has(site):
    site.load(stock=STOCK, sales=SALES)
    assert (site.order("1/10", 10), site.order("2", 20), site.order("3", 5)) == (10, 20, 5)
    site.load(stock=STOCK, sales=SALES + "1,10,A,10,2027-01-04\n2,10,A,20,2027-01-04\n")
    assert site.free() == 65


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        ({"stock": STOCK, "stock_copy": STOCK}, "is also in"),
        (
            {
                "stock": "SKU,Qty,UoM\nA,1,EA\n",
                "purchases": "SKU,Qty,Unit,ETA\nA,1,box,2027-01-13\n",
            },
            "units",
        ),
    ],
)
def test_supply_that_may_be_overstated_needs_force(site, files, doubt):
    summary = site.look(**files)
    assert summary.needs_force
    assert doubt in summary.doubts[0]


def test_a_snapshot_is_as_old_as_its_file(site_with):
    site = site_with(calendar="")
    site.load(stock=STOCK, at=None)
    path, yesterday = site.folder / "stock.csv", time.time() - 86_400
    path.write_text("SKU,Qty\nA,500\n")
    os.utime(path, (yesterday, yesterday))
    summary = load(site.settings, Request([str(path)], ReadOptions(), {}, is_dry_run=True))
    assert "older than the snapshot in force" in summary.doubts[0]


def test_old_files_free_no_promise_and_new_ones_that_never_list_it_do(site):
    site.load(stock=STOCK, sales=SALES)
    site.order("SO-1", 10)
    assert site.look(stock=STOCK, sales=SALES, at="2027-01-06T09:00:00").counts == {}
    site.load(stock=STOCK, sales=SALES, at="2027-01-08T09:00:00")
    assert site.free() == 100


def test_a_past_sale_counts_once_and_never_touches_a_promise(site):
    site.load(stock=STOCK)
    site.order("SO-3", 10)
    head = "Order,Order date,SKU,Qty,Price\n"
    old, new = "SO-1,2026-12-01,A,1,9\n" * 2, "SO-2,2026-12-02,A,1,9\nSO-3,2026-12-03,A,10,9\n"
    assert site.load(history=head + old).counts == {"past sales": 2}
    assert site.load(history=head + new + old).counts == {"past sales": 1}
    assert (site.free(), site.order("SO-1", 5)) == (90, 5)


def test_a_forecast_is_sent_when_it_differs(site):
    forecast = "SKU,2026-W50,2027-W02,2027-W03\nA,7,100,{}\n"
    [change] = site.load(forecast=forecast.format(90)).draft.changes
    assert [each["quantity"] for each in change.event["demand"]] == [100, 90]
    assert site.look(forecast=forecast.format(90)).counts == {}
    assert site.look(forecast=forecast.format(91)).counts == {"forecasts": 1}
    with pytest.raises(UsageError, match="overlap"):
        site.look(forecast="SKU,Period,Qty\nA,2027-01,1\nA,2027-W02,1\n")


def test_limits_are_refused_before_anything_is_sent(site, monkeypatch):
    monkeypatch.setattr(supply, "MOST_SUPPLY_LINES", 2)
    with pytest.raises(UsageError, match="'A' is over the limit of 2 lines"):
        site.look(sales=SALES + lines(3, "SO{},10,A,2,2027-01-05"))
    monkeypatch.setattr(reading, "MOST_FILES", 1)
    with pytest.raises(UsageError, match="limited to 1 files"):
        site.look(stock=STOCK, sales=SALES)


@pytest.mark.parametrize("text", [STOCK, '{"sku": "A", "type": "Goods"}\n', "PK\x03\x04\x00"])
def test_a_table_is_not_sent_as_events(save, text):
    with pytest.raises(UsageError, match=r"does not hold events.*atp load"):
        read_events(save(text))


def test_a_damaged_line_among_events_is_left_to_be_refused(save):
    assert len(read_events(save('{"type": "order.arrived", "quantity": NaN}\n{cut\n'))) == 2


@pytest.mark.parametrize("calendar", ["", 'period = "week"', 'workdays = ["mon", "tue"]'])
def test_overdue_split_and_undated_lines_are_not_sent_twice(site_with, calendar):
    site = site_with(calendar=f'{EVENT_TIME}\n{calendar}\ntimezone = "Asia/Tokyo"')
    lines = "1,10,A,5,2026-12-20\n2,10,A,1,2027-01-09\n2,10,A,2,2027-01-20\n3,10,A,0.5,\n"
    files = {
        "boms": "Parent,Component,Qty\nKIT,A,2\n",
        "stock": STOCK,
        "sales": SALES + lines + "4,10,KIT,3,2026-12-30\n5,10,KIT,1,2027-01-09\n",
        "purchases": PURCHASES + "7,A,50,2026-12-28\n8,A,-4,2027-01-09\n9,A,9,2027-01-09\n",
    }
    assert "purchases are overdue" in site.load(**files).warnings[0]
    assert (site.free(), site.look(**files).counts) == (88, {})

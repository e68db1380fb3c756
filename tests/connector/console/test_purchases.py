import json

import pytest

from tests.support.console import section, text_of
from tests.support.desk import day
from tests.support.processes import atp

_DEMAND = {
    "unit_price": 100,
    "orders_per_period": 1,
    "size": {"law": "uniform", "min": 4, "max": 6},
}
_PLANT = {"defaults": {"unit_cost": 40, "late_cost": 8, "classes": {"all": _DEMAND}}}
_SUPPLIER = "=Slow <b>& Co"


def state(site, item, on_hand, **receipts):
    listed = [
        {"id": name, "date": day(offset), "quantity": 100, "supplier": _SUPPLIER}
        for name, offset in receipts.items()
    ]
    site.send("supply.stated", item, on_hand=on_hand, receipts=listed, open_orders=[])


@pytest.fixture
def site(start):
    site = start(_PLANT)
    state(site, "PUMP", 0, A=2, B=20)
    site.today = 2
    state(site, "PUMP", 0, A=8, B=20)
    return site


def test_the_suppliers_page_and_its_csv_show_the_record_as_text(site):
    assert f"{_SUPPLIER} 1 1 0.0% 6.0" in section(site.page("suppliers"), "by-supplier")
    supplier, item = site.console.download("suppliers.csv")
    assert (supplier["supplier"], item["resource"]) == (f"'{_SUPPLIER}", "PUMP")


def test_an_item_with_no_record_borrows_its_suppliers(site):
    state(site, "HOSE", 0, C=4)
    [line] = site.order("SO-1", 5, "all", "HOSE", firm=True)["lines"]
    assert 0.3 < line["on_time_chance"] < 0.7


def test_the_expedite_page_names_the_receipt(site):
    assert f"PUMP A {_SUPPLIER} {day(8)}" in section(site.page("expedite"), "expedite")
    first = site.console.download("expedite.csv?resource=PUMP")[0]
    assert (first["action"], first["resource"]) == ("expedite", "PUMP")
    assert "no such stocked item" in text_of(site.page("expedite", status=404, resource="X"))


def test_the_commands_read_the_same_store(site, tmp_path):
    (tmp_path / "plant.toml").write_text(
        f'[store]\nurl = "{site.settings.store.url}"\n[defaults]\nunit_cost = 40\nlate_cost = 8\n'
        "[defaults.classes.all]\nunit_price = 100\norders_per_period = 1\n"
        'size = { law = "uniform", min = 4, max = 6 }'
    )
    record = json.loads(atp("suppliers", "--json", cwd=tmp_path).stdout.splitlines()[0])
    assert (record["supplier"], record["on_time"], record["mean_days_late"]) == (_SUPPLIER, 0, 6)
    hints = atp("expedite", "-r", "PUMP", cwd=tmp_path).stdout
    assert hints.startswith("Worth bringing forward")
    assert _SUPPLIER in hints

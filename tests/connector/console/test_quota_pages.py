from connector.figures import NOTHING
from tests.support.console import section

ONE = {"law": "table", "values": [1], "chances": [1]}


def test_a_resource_shows_each_quotas_use_and_cost(start):
    classes = {"dear": {"unit_price": 100, "orders_per_period": 10, "size": ONE}}
    pump = {"classes": classes, "quotas": {"<b>": {"class": "dear", "at_most": 20}}}
    site = start({"planning": {"window": 7}, "resources": {"PUMP": pump}})
    site.supply({0: 500})
    site.order("SO-1", 5, "dear")
    shown = section(site.page("resource", name="PUMP"), "quotas")
    assert f"<b> 2027-01-04 to 2027-01-10 5 {NOTHING} 0 20 15 5,500.00" in shown

import pytest

from connector.live.earnings.counting import Counter
from tests.support.console import section, text_of
from tests.support.desk import day
from tests.support.worlds import stock

SPOT = "=Spot <b>& Co"


@pytest.fixture
def site(start):
    site = start({"resources": {"PUMP": stock(holding_cost=0)}})
    site.supply({0: 30})
    site.order("SO-1", 20, "spot", customer=SPOT)
    site.today = 1
    site.order("SO-2", 30, "key", customer="Key")
    return site


def test_the_page_shows_what_the_planner_has_counted(site):
    assert "Nothing has been counted yet" in text_of(site.page("earned"))
    Counter(site.settings.plant).post_all(site.store)

    page = site.page("earned")

    assert "earned 1,500.00 more (+125.0%)" in text_of(page)
    assert f"{SPOT} 1 0 300 -300" in section(page, "by-customer")
    assert "300.00 less" in text_of(site.page("earned", to=day(0)))
    rows = site.console.download("earned-customers.csv")
    assert [(x["customer"], x["gain"]) for x in rows] == [("Key", "1800"), (f"'{SPOT}", "-300")]


@pytest.mark.parametrize("span", [{"to": "soon"}, {"from": day(1), "to": day(0)}])
def test_a_bad_span_is_named(site, span):
    assert "day" in text_of(site.page("earned", status=404, **span))

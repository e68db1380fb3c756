"""The pages under a catalogue that events change."""

from connector.console.catalogue import deciding
from connector.console.read_model import queries
from decision_engine.catalogue import Plant
from tests.support.console import section, text_of

VALVE = {"policy": "fcfs", "description": "Valve <8 mm>, Brass"}
ONE_ITEM = {"resources": {"PUMP": {"policy": "fcfs", "description": "=Pump, steel"}}}


def update(site, resource, **settings):
    answers = site.send("resource.updated", resource, settings=settings)
    assert answers[-1]["type"] == "settings.changed", answers


def test_an_item_and_a_customer_that_events_made_are_shown_found_and_downloaded(start):
    site = start(ONE_ITEM)
    site.console.catch_up()
    update(site, "V-8", **VALVE, classes={"key": {"unit_price": 9}})
    for name, text in (("K1", "Hansen & Söhne"), ("K2", "Hansen Marine")):
        site.send(
            "customer.updated", None, customer=name, settings={"class": "key", "description": text}
        )
    site.supply({0: 10}, "V-8")
    site.order("SO-1", 4, resource="V-8", customer="K1")

    assert "SO-1 K1 Hansen & Söhne V-8 Valve <8 mm>, Brass" in section(site.page(), "decisions")
    assert "Valve &lt;8 mm&gt;, Brass" in site.page("resource", name="V-8")
    assert "Valve <8 mm>" in section(site.page("orders", q="brass VALVE"), "resources")
    assert "PUMP =Pump, steel" in text_of(site.page("resources", q="steel"))
    found = section(site.page("orders", q="hansen"), "customers")
    assert "K1 Hansen & Söhne 1 order K2 Hansen Marine 0 orders" in found
    assert "Hansen Marine The store has no order" in text_of(site.page("orders", customer="K2"))
    assert "No resource's name" in text_of(site.page("resources", q="brass steel"))
    asked = site.page("what-if", resource="V-8", quantity=6, customer="K1")
    assert 'id="fault"' not in asked
    (order,) = site.console.download("orders.csv")
    assert order["resource_description"] == VALVE["description"]
    assert order["customer_description"] == "Hansen & Söhne"
    assert site.console.download("resources.csv?q=steel")[0]["description"] == "'=Pump, steel"
    assert [x["customer"] for x in site.console.download("customers.csv?q=SÖHNE")] == ["K1"]


def test_a_change_reaches_the_rows_of_an_item_that_has_had_no_event_since(start):
    site = start({"defaults": {"classes": {"key": {"unit_price": 9}}}})
    site.supply({0: 10})
    site.order("SO-1", 20, "key", customer="K1")
    read_model = site.console.catch_up().read_model
    assert queries.customer(read_model, "K1").minimum is None

    rate = {"orders_per_period": 50, "size": {"law": "poisson", "mean": 2}, "min_fill_rate": 0.9}
    update(site, "PUMP", classes={"key": rate})
    site.console.catch_up()
    before = queries.resource(read_model, "PUMP").expected
    assert queries.customer(read_model, "K1").minimum == 0.9
    update(site, "PUMP", classes={"key": {"orders_per_period": 100}})
    site.console.catch_up()
    assert queries.resource(read_model, "PUMP").expected == 2 * before


def test_a_retired_item_is_marked_and_asks_for_no_attention(start):
    site = start(ONE_ITEM)
    site.supply({0: 10})
    site.today = 30
    update(site, "V-8", **VALVE)
    site.supply({30: 1}, "V-8")
    assert "PUMP" in section(site.page(), "scarcest")
    update(site, "PUMP", retired=True)
    assert "PUMP" not in section(site.page(), "scarcest")
    assert "PUMP =Pump, steel Retired" in text_of(site.page("resources"))
    assert "It is retired" in site.page("resource", name="PUMP")
    assert site.console.download("resources.csv?q=PUMP")[0]["retired"] == "true"


def test_a_product_that_an_event_made_is_quoted_as_if_its_advice_decided(start):
    site = start({"defaults": {"mode": "advise"}})
    site.supply({0: 10})
    update(site, "SET", ways=[{"uses": {"PUMP": 4}}], mode="advise")
    assert "PUMP" in text_of(site.page("what-if", resource="SET", quantity=2, unit_price=5))
    assert "SET" in text_of(site.page("resource", name="PUMP"))


def test_deciding_shares_the_plants_structure_and_plans():
    kit = {"ways": [{"uses": {"A": 1}}], "mode": "advise"}
    plant = Plant.model_validate({"resources": {"A": {"mode": "advise"}}, "products": {"KIT": kit}})
    view = deciding(plant)
    assert [view.settings_of(name).mode for name in ("A", "KIT")] == ["decide", "decide"]
    assert view.structure is plant.structure
    assert view.fingerprint("A") == plant.fingerprint("A")
    assert not view.knows("B")

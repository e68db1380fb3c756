"""What a shop's token cannot do, and cannot see."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from jsonschema import Draft202012Validator

from connector.api.shops import FIELDS_IN, Shop
from connector.settings.api import Rights
from decision_engine.schema.events import EVENT_TYPES
from tests.support.processes import in_days

HIDDEN = ("margin", "cost", "price", "explain", "policy", "plan", "seq", "777", "secret_key")


def line(item, quantity=4, **fields):
    return {"resource": item, "order": item, "quantity": quantity, **fields}


def in_minutes(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def leaks(*answers):
    """Random names and stamps can hold any digits."""

    def kept(pairs):
        random = ("id", "in_reply_to", "time", "resource", "order", "orders", "basket", "cursor")
        return {key: value for key, value in pairs if key not in random}

    text = str(json.loads(json.dumps(answers, default=str), object_pairs_hook=kept))
    return [word for word in HIDDEN if word in text]


def test_a_shop_orders_at_its_class_and_sees_no_money(erp, shop, item):
    erp.stock("DEAR", 6)
    answers = [
        shop.ok("quotes", line(item)),
        shop.ok("quotes", {"lines": [line(item), line("DEAR")]}),
        shop.ok("orders", {"basket": item, "lines": [line(item, customer="WEB-7")]}),
        shop.ok(f"orders/{item}"),
        shop.ok("events", line(item, 5, type="order.changed")),
        shop.ok(f"availability?resource={item}&resource=DEAR"),
        below_cost := shop.ok("orders", line("DEAR", order=f"{item}-2")),
        shop.follow()[0],
    ]
    assert leaks(*answers) == []
    assert (below_cost["code"], answers[2]["orders"]) == ("reserved", [item])
    assert [each["total"] for each in answers[5]["availability"]] == [5, 0]
    whole = erp.ok(f"orders/shop:{item}")
    assert (whole["unit_price"], whole["confirmed"], whole["customer"]) == (100, 5, "WEB-7")
    assert leaks(erp.ok(f"orders/shop:{item}-2")) != []


def test_what_a_shop_sees_fits_the_schema(shop, item):
    document, lines = shop.ok("openapi.json"), [line(item, 1, order="in a basket")]
    for route, path, answer in (
        ("post", "quotes", shop.ok("quotes", line(item, hold_until=in_minutes(1)))),
        ("post", "quotes", shop.ok("quotes", {"lines": lines})),
        ("post", "orders", shop.ok("orders", line(item))),
        ("post", "orders", shop.ok("orders", {"basket": item, "lines": lines})),
        ("post", "events", shop.ok("events", [line(item, type="order.cancelled")] * 2)),
        ("post", "events", shop.ok("events", [line(item, 0, type="order.changed")])),
        ("get", "orders/{order}", shop.ok(f"orders/{item}")),
        ("get", "availability", shop.ok(f"availability?resource={item}&resource=NONE")),
        ("get", "answers", {"answers": shop.follow()[0], "cursor": ""}),
    ):
        content = document["paths"][f"/v1/{path}"][route]["responses"]["200"]["content"]
        schema = content["application/json"]["schema"] | {"components": document["components"]}
        Draft202012Validator(schema).validate(answer)


@pytest.mark.parametrize(
    "term",
    [
        {"firm": True},
        {"unit_price": 0},
        {"unit_price": 1000},
        {"class": "samples"},
        {"customer_class": "samples"},
        {"customer": "GIFTS"},
        {"min_delivery": 0},
        {"fixed": True},
        {"blanket": True},
        {"against": "SO-1"},
        {"a_later_term": True},
    ],
    ids=str,
)
def test_a_closed_term_is_closed_wherever_it_stands(erp, shop, item, term):
    shop.ok("orders", line(item, 1))
    new = line(item, order="new")
    for route, body in (
        ("orders", new | term),
        ("quotes", new | term),
        ("orders", {"basket": "b", "lines": [new | term]}),
        ("orders", {"basket": "b", "lines": [new], **term}),
        ("orders", {"specversion": "1.0", "data": new | term}),
        ("events", [new | {"type": "order.arrived"}, line(item, type="order.changed", **term)]),
    ):
        assert shop.post(route, body).status == 403, body
    assert erp.free(item) == 9


@pytest.mark.parametrize("kind", sorted(EVENT_TYPES.keys() - FIELDS_IN.keys()))
def test_other_events_are_closed(shop, kind):
    assert shop.post("events", {"type": kind, "resource": "A"}).status == 403


def test_no_class_customer_or_price_makes_goods_free(client, erp, item):
    portal, sales = client("portal"), client("sales")
    assert portal.post("orders", line(item, customer="GIFTS")).status == 403
    assert portal.post("orders", line(item)).status == 403
    for price in (0, "0.0", "1e-400"):
        assert sales.post("orders", line(item, unit_price=price)).status == 403
    assert erp.free(item) == 10
    assert portal.ok("orders", line(item, customer="C1"))["confirmed"] == 4
    assert sales.ok("orders", line(item, unit_price=90))["confirmed"] == 4


def test_the_catalogue_in_force_gives_the_price(client, erp, item):
    def update(kind, settings, **name):
        event = {"type": f"{kind}.updated", "settings": settings, **name}
        assert erp.ok("events", event)["answers"]

    portal, order = client("portal"), line(item, customer="C1")
    assert client("shop").free(item) == 10
    update("resource", {"safety_stock": 2}, resource=item)
    assert client("shop").free(item) == 8
    update("customer", {"class": "samples"}, customer="C1")
    assert portal.post("orders", order).status == 403
    update("customer", {"class": None}, customer="C1")
    assert portal.ok("orders", order)["confirmed"] == 4
    assert erp.get("/v1/orders/customer/C1").status == 404


def test_a_forecast_does_not_make_goods_free(erp, shop, item):
    classes = {"web": {"unit_price": 0}}
    erp.ok("events", {"type": "forecast.updated", "resource": item, "classes": classes})
    assert shop.post("orders", line(item)).status == 403


@pytest.mark.parametrize("term", [{"firm": True}, {"fixed": True}, {"unit_price": 0}], ids=str)
def test_an_order_that_the_plant_favours_cannot_grow(erp, shop, item, term):
    shop.ok("orders", line(item))
    erp.ok("events", line(item, type="order.changed", order=f"shop:{item}", **term))
    assert shop.post("events", line(item, 9, type="order.changed")).status == 403
    assert shop.ok("events", line(item, type="order.cancelled"))["answers"][0]["quantity"] == 4


def test_a_blanket_order_in_its_name_cannot_grow(erp, shop, item):
    terms = {"blanket": True, "until": in_days(30), "unit_price": 90}
    erp.ok("orders", line(item, order=f"shop:{item}", **terms))
    for kind in ("order.changed", "order.arrived", "quote.requested"):
        assert shop.post("events", line(item, 9, type=kind)).status == 403


def test_a_hold_ends_in_time(erp, shop, item):
    far = {"hold_until": in_minutes(31), "time": in_minutes(30)}
    assert shop.post("quotes", line(item, **far)).status == 403
    assert shop.post("quotes", {"lines": [line(item)], **far}).status == 403
    assert erp.free(item) == 10
    assert "hold_until" in shop.ok("quotes", line(item, hold_until=in_minutes(5)))
    assert "hold_until" in shop.ok("quotes", line(item, hold_until=in_minutes(29)))
    assert shop.post("quotes", line(item, hold_until=in_minutes(30))).status == 403


def test_a_shop_cannot_reach_the_orders_or_ids_of_others(client, erp, shop, item):
    rival = client("rival")
    erp.ok("orders", line(item, 3, id=item, unit_price=90))
    rival.ok("orders", line(item, 2, id=item), key=item)
    for name in (item, f"rival:{item}", "7"):
        assert shop.get(f"/v1/orders/{name}?resource={item}").status == 404
        assert shop.get(f"/v1/events/{name}").status == 404
        assert shop.post("events", line(item, type="order.changed", order=name)).status == 422
        shop.ok("events", line(item, type="order.cancelled", order=name))
    as_a_float = json.dumps(line(item, type="order.cancelled", order=7.0))
    assert shop.post("events", as_a_float).status == 422
    assert erp.free(item) == 5
    assert erp.ok("orders", line(item, 4, order="7", unit_price=90))["confirmed"] == 4
    assert shop.ok("orders", line(item, 1, order="own", id=item), key=item)["confirmed"] == 1


def test_a_shop_follows_only_its_own_orders(client, erp, shop, item):
    _, cursor = erp.follow()
    client("rival").ok("orders", line(item, order="theirs"))
    shop.ok("orders", line(item, order="mine"))
    supply = [{"date": "2020-01-01", "quantity": -8}]
    erp.ok("events", {"id": "count-9", "type": "atp.updated", "resource": item, "supply": supply})
    released = shop.ok("events", line(item, type="order.cancelled", order="mine"))["answers"]
    assert [each["order"] for each in released] == ["mine"]
    assert "rival:theirs" in str(erp.follow(cursor)[0][-2:])
    seen, _ = shop.follow(cursor)
    assert [each["type"] for each in seen] == ["order.decided", "promise.at_risk", "order.released"]
    assert [word for word in ("theirs", "count-9", "shop:") if word in str(seen)] == []


def test_a_backdated_order_is_not_taken_for_one_that_a_count_holds(erp, shop, item):
    counted = in_minutes(0)
    shop.ok("orders", line(item, time="2020-01-01T00:00:00"))
    supply = [{"date": "2020-01-01", "quantity": 9}]
    erp.ok("events", {"type": "atp.updated", "time": counted, "resource": item, "supply": supply})
    assert erp.free(item) == 5


def test_a_shop_cannot_make_up_a_resource(erp, shop):
    assert "unknown" in shop.post("quotes", line("MADE-UP")).json["detail"]
    assert "unknown" in erp.ok("availability?resource=MADE-UP")["availability"][0]["reason"]


def test_a_refusal_does_not_list_the_classes(erp, item):
    shop = Shop("shop", Rights(own_prices=True))
    refusal = erp.post("orders", line(item, **{"class": "gold"})).json["detail"]
    assert "secret_key" in refusal
    assert leaks(shop.worded(refusal), shop.worded(f"lines.0.{refusal}")) == []
    assert shop.worded("order: 'shop:1' is not known") == "order: '1' is not known"

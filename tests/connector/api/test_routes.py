"""What a client with full rights can do."""

import json
import shutil
import socket
from contextlib import closing
from decimal import Decimal

import pytest
from playwright.sync_api import expect, sync_playwright

from connector.live.store import formats, open_store
from connector.settings import load_settings
from tests.support import servers
from tests.support.api import secret_of
from tests.support.processes import in_days


def line(item, quantity=4, **fields):
    return {"resource": item, "order": item, "quantity": quantity, "class": "web", **fields}


def problem(response):
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json["status"] == response.status
    return response.status, response.json["type"].partition("#")[2]


def test_an_order_is_quoted_held_placed_shipped_and_read(erp, item):
    assert erp.ok("quotes", line(item, 12))["confirmed"] == 10
    erp.ok("quotes", line(item, order="SO/1?", hold_until=f"{in_days(2)}T00:00:00"))
    path = f"orders/SO/1%3F?resource={item}"
    assert (erp.ok(path)["status"], erp.free(item)) == ("held", 6)
    assert erp.ok("orders", line(item, order="SO/1?"))["outcome"] == "accepted"
    shipment = {"type": "order.shipped", "resource": item, "order": "SO/1?", "quantity": 1}
    assert [each["open"] for each in erp.ok("events", shipment)["answers"]] == [3]
    standing = erp.ok(path)
    assert (standing["status"], standing["shipped"], standing["confirmed"]) == ("accepted", 1, 4)
    assert erp.ok("orders", line(item, 7, partial=False))["outcome"] == "rejected"
    assert erp.ok(f"orders/{item}")["status"] == "rejected"


def test_a_basket_has_the_answer_of_each_line(erp, item):
    erp.stock(other := f"{item}-2", 1)
    lines = [line(item), line(other, order=item)]
    assert erp.ok("quotes", {"lines": lines})["outcome"] == "partial"
    basket = erp.ok("orders", {"basket": item, "lines": lines})
    assert [each["confirmed"] for each in basket["lines"]] == [4, 1]
    both = erp.get(f"/v1/orders/{item}")
    assert (problem(both), both.json["resources"]) == ((409, "ambiguous"), [item, other])


def test_quantities_stay_exact(erp, item):
    exact = "123456789012345.123456789"
    erp.stock(item, "999999999999999")
    body = json.dumps(line(item, "?")).replace('"?"', exact)
    assert erp.ok("orders", body)["confirmed"] == Decimal(exact)
    assert erp.ok(f"orders/{item}")["confirmed"] == Decimal(exact)
    assert erp.free(item) == 999999999999999 - Decimal(exact)


def test_each_event_of_a_list_stands_alone(erp, item):
    events = [
        line(item, 0, type="order.arrived"),
        line(item, type="order.changed"),
        line(item, type="order.arrived"),
        {"type": "clock.advanced"},
    ]
    answers = erp.ok("events", events)["answers"]
    assert [each["reason"][:6] for each in answers] == ["quanti", "order:", "All 4 "]
    assert erp.ok("events", []) == {"answers": []}


def test_a_key_gives_the_first_answer_and_only_for_the_same_content(erp, item):
    erp.ok("orders", line(item))
    cancel = {"type": "order.cancelled", "resource": item, "order": item, "quantity": 1}
    first = erp.ok("events", cancel, key=f'"{item}"')
    assert erp.ok("events", dict(reversed(cancel.items())), key=item) == first
    for other in (cancel | {"quantity": 2}, [cancel, cancel]):
        assert problem(erp.post("events", other, key=item)) == (422, "key-reused")
    assert erp.free(item) == 7
    assert erp.ok("events", cancel) != erp.ok("events", cancel)
    assert erp.free(item) == 9


def test_a_key_repeats_a_refusal_and_an_id_does_not(erp, item):
    change = line(item, 5, type="order.changed")
    assert problem(erp.post("events", change, key=item)) == (422, "refused")
    assert erp.post("events", change | {"id": item}).status == 422
    erp.ok("orders", line(item))
    assert problem(erp.post("events", change, key=item)) == (422, "refused")
    assert erp.ok("events", change | {"id": item})["answers"][0]["confirmed"] == 5


def test_an_id_is_repeated_though_its_time_was_filled_in(erp, item):
    first = erp.ok("orders", line(item, id=item))
    assert erp.ok("orders", line(item, id=item)) == first
    assert erp.ok(f"events/{item}") == {"answers": [first]}
    assert "already used" in erp.post("orders", line(item, 5, id=item)).json["detail"]


def test_a_count_under_a_used_id_is_taken_once(erp, item):
    def count(quantity):
        supply = [{"date": "2020-01-01", "quantity": quantity}]
        erp.ok("events", {"id": item, "type": "atp.updated", "resource": item, "supply": supply})

    count(9)
    count(5)
    erp.ok("orders", line(item))
    count(5)
    assert erp.free(item) == 1


@pytest.mark.parametrize(
    ("quantity", "form", "status"), [("null", "{}", 422), ("NaN", "{}", 400), ("NaN", "[{}]", 400)]
)
def test_a_count_that_cannot_be_read_puts_its_resource_in_doubt(erp, item, quantity, form, status):
    supply = [{"date": "2020-01-01", "quantity": "?"}]
    body = json.dumps({"type": "atp.updated", "resource": item, "supply": supply})
    assert erp.post("events", form.format(body.replace('"?"', quantity))).status == status
    assert erp.ok("orders", line(item))["code"] == "supply_in_doubt"
    assert erp.free(item) == 0
    erp.stock(item, 3)
    assert erp.free(item) == 3


def test_the_journal_names_the_token_whatever_the_client_says(site, erp, item):
    forged = line(item, type="order.arrived", id=item, by="boss", time="2020-01-01T00:00:00")
    wrapped = {"specversion": "1.0", "data": {**forged, "specversion": "1.0", "data": forged}}
    erp.ok("events", wrapped)
    with closing(open_store(load_settings(site.config), read_only=True)) as store:
        fields = json.loads(formats.decode_entry(store.entries([item])[item]).body)
    assert (fields["by"], "specversion" in fields) == ("erp", False)


def test_availability_counts_safety_stock_parts_capacity_and_price(erp):
    for name, quantity in (("SAFE", 10), ("LEFT", 5), ("RIGHT", 8), ("DEAR", 6)):
        erp.stock(name, quantity)
    erp.stock("MILL", 8, in_days(3))
    query = "&".join(f"resource={name}" for name in ("SAFE", "KIT", "MILL", "DEAR", "NONE"))
    found = erp.ok(f"availability?{query}")["availability"]
    assert [each["total"] for each in found] == [7, 4, 8, 6, 0]
    assert found[2]["lines"] == [{"date": in_days(3), "quantity": 8}]
    assert "unknown" in found[4]["reason"]
    erp.stock("RIGHT", 2)
    assert erp.free("KIT") == 1
    priced = [erp.ok(f"availability?resource=DEAR&unit_price={each}") for each in (100, 800)]
    assert [each["availability"][0]["total"] for each in priced] == [0, 6]


def test_availability_says_from_when_any_quantity_can_be_ordered_in(erp):
    erp.stock("ORDERED", 5)
    [found] = erp.ok("availability?resource=ORDERED")["availability"]
    assert (found["total"], found["unlimited_from"]) == (5, in_days(21))


def test_a_cursor_gives_each_answer_once_and_in_order(erp, item):
    _, cursor = erp.follow()
    sent = [erp.ok("orders", line(item, 1, order=number)) for number in range(3)]
    page = erp.ok(f"answers?after={cursor}&limit=2")
    assert page["answers"] + erp.follow(page["cursor"])[0] == sent


@pytest.mark.parametrize(
    ("method", "path", "body", "headers", "expected"),
    [
        ("POST", "orders", "{", {}, (400, "malformed")),
        ("POST", "events", "[" * 5000, {}, (400, "malformed")),
        ("POST", "events", [1], {}, (400, "malformed")),
        ("POST", "orders", {}, {"Idempotency-Key": "a b"}, (400, "malformed")),
        ("POST", "orders", {}, {"Content-Type": "text/plain"}, (415, "not-json")),
        ("POST", "orders", {"type": "order.cancelled"}, {}, (422, "refused")),
        ("POST", "events", {"type": "store.accepted"}, {}, (403, "forbidden")),
        ("POST", "events", [{}] * 1001, {}, (413, "too-large")),
        ("GET", "availability?" + "resource=A&" * 201, None, {}, (413, "too-large")),
        ("GET", "availability", None, {}, (400, "malformed")),
        ("GET", "answers?after=x", None, {}, (400, "malformed")),
        ("GET", "answers?after=0-1", None, {}, (410, "cursor-expired")),
        ("GET", "answers?wait=6", None, {}, (400, "malformed")),
        ("GET", "orders/none", None, {}, (404, "not-found")),
        ("GET", "events/none", None, {}, (404, "not-found")),
        ("GET", "none", None, {}, (404, "not-found")),
        ("GET", "orders", None, {}, (405, "wrong-method")),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_wrong_is_a_problem(erp, method, path, body, headers, expected):
    assert problem(erp.request(method, f"/v1/{path}", body, headers)) == expected


def test_a_large_body_is_refused_before_it_is_sent(site):
    with socket.create_connection(("127.0.0.1", site.port), 5) as link:
        link.sendall(
            f"POST /v1/events HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {secret_of('erp')}\r\n"
            "Content-Type: application/json\r\nContent-Length: 1048577\r\n\r\n".encode()
        )
        assert link.recv(100).startswith(b"HTTP/1.1 413")


def test_each_token_has_its_rights_and_its_rate(site, client, item):
    assert problem(client("nobody").get("/v1/answers")) == (401, "no-token")
    assert client("crm").free(item) == 10
    assert problem(client("crm").post("orders", line(item))) == (403, "forbidden")
    client("slow").free(item)
    late = client("slow").get("/v1/answers")
    assert (problem(late), int(late.headers["retry-after"]) > 60) == ((429, "too-fast"), True)
    assert "the-secret" not in site.api.log_file.read_text()


def test_the_page_sends_its_examples_and_loads_nothing_from_outside(site):
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        servers.lacking("needs chromium on the PATH (apt install chromium)")
    with sync_playwright() as playwright:
        page, asked = playwright.chromium.launch(executable_path=path).new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"http://127.0.0.1:{site.port}/v1")
        page.fill("#token", secret_of("erp"))
        for form in ("send", "quote", "order", "standing", "availability"):
            page.click(f"#{form} [type=submit]")
            expect(page.locator(f"#{form} pre")).to_contain_text("200 OK", timeout=30_000)
        assert '"total": 98' in page.inner_text("#availability pre")
    assert all(url.startswith(f"http://127.0.0.1:{site.port}/") for url in asked)

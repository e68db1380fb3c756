"""A planner acts in a real browser and a terminal, beside a running sidecar."""

import json
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from re import findall
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from playwright.sync_api import expect

from tests.connector.console.test_browser import MARKUP, browser, check  # noqa: F401
from tests.support.console import text_of
from tests.support.instances import OwnRedis
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, atp, in_days, live, wait_until

TOKENS = {name: f"the-secret-of-{name}-xx" for name in ("anna", "ben", "erp", "shop")}
SETTINGS = f"""
[console]
writers = ["anna", "ben"]
[api.tokens]
anna = {{ secret = "{TOKENS["anna"]}", rights = "full" }}
ben = {{ secret = "{TOKENS["ben"]}", rights = "full" }}
erp = {{ secret = "{TOKENS["erp"]}", rights = "full" }}
shop = {{ secret = "{TOKENS["shop"]}", class = "spot" }}
{PUMP_TOML}
[resources.VALVE]
policy = "fcfs"
"""


def supply(name, by_day, item="PUMP", **fields):
    lines = [{"date": in_days(ahead), "quantity": size} for ahead, size in by_day.items()]
    return live(name, "atp.updated", item, supply=lines, **fields)


def order(name, quantity, price, item="PUMP", **terms):
    terms = {"order": name, "quantity": quantity, "unit_price": price, "customer": "ACME"} | terms
    return live(name, "order.arrived", item, **terms)


def start_console(sidecar):
    sidecar.console = sidecar.start("console", "--port", 0)
    sidecar.address = sidecar.console.logs("ready")[0]["address"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("acting")
    with OwnRedis(folder / "redis") as server, Sidecar(folder, server.url, "atp") as sidecar:
        sidecar.configure(SETTINGS)
        sidecar.worker = sidecar.start_both()[0]
        start_console(sidecar)
        yield sidecar


def signed_in(browser, name):  # noqa: F811
    context = browser.new_context(http_credentials={"username": "x", "password": TOKENS[name]})
    page = context.new_page()
    page.clock.install()
    return page


def click(page, name):
    page.get_by_role("link", name=name).or_(page.get_by_role("button", name=name)).first.click()
    page.wait_for_load_state()


def test_a_receipt_slips_and_the_planner_fixes_applies_and_overrides(browser, site):  # noqa: F811
    erp, page = site.erp, signed_in(browser, "anna")
    erp.send(supply("s1", {2: 30}, "VALVE"))
    for name, price in (("V-dear", 90), ("V-middle", 50), ("V-cheap", 20)):
        erp.send(order(name, 10, price, "VALVE", due=in_days(2)))
    erp.send(supply("s2", {2: 10, 6: 20}, "VALVE", through_seq=0))
    erp.send(supply("s3", {0: 20}))
    erp.wait_for(type="plan.published", resource="PUMP")
    erp.send(order("P-spot", 10, 20, partial=False, **{"class": "spot"}))
    assert erp.wait_for(type="order.decided", order="P-spot")["outcome"] == "rejected"

    def today_shows(text):
        page.goto(site.address)
        return page.locator("#at-risk").count() and text in page.inner_text("#at-risk")

    wait_until(lambda: today_shows("V-cheap"))
    check(page)
    click(page, "V-cheap")
    click(page, "Fix its dates")
    expect(page.locator("#preview tr", has_text="V-dear")).to_contain_text("Loses")
    expect(page.locator("#preview tr", has_text="V-cheap")).to_contain_text("Gains")
    check(page)
    page.get_by_label("Note").fill(MARKUP)
    click(page, "Fix the order")
    expect(page.locator("h1")).to_have_text("Done")
    check(page)
    erp.wait_for(type="promise.restored", order="V-cheap")

    wait_until(lambda: today_shows("V-dear"))
    click(page, "Choose orders")
    check(page)
    for name in ("V-dear", "V-middle"):
        page.get_by_label(f"Choose {name}").check()
    click(page, "Preview the chosen")
    click(page, "Apply these dates")
    for name in ("V-dear", "V-middle"):
        moved = erp.wait_for(type="promise.changed", order=name)
        assert [(x["date"], x["quantity"]) for x in moved["lines"]] == [(in_days(6), 10)]

    page.goto(f"{site.address}order?resource=PUMP&name=P-spot")
    click(page, "Confirm it anyway")
    shown = page.locator(".cards div", has_text="Expected loss").locator("dd").first.inner_text()
    click(page, "Confirm anyway")
    confirmed = erp.wait_for(type="order.decided", order="P-spot", outcome="accepted")
    assert confirmed["explain"]["override"] == float(shown.replace(",", "")) > 0

    site.worker.stop(), site.console.stop()
    site.worker = site.launch("serve")
    start_console(site)
    for item, name, what in (
        ("PUMP", "P-spot", "It was confirmed anyway"),
        ("VALVE", "V-dear", "Its proposed dates were applied"),
        ("VALVE", "V-cheap", "It was fixed"),
    ):
        page.goto(f"{site.address}order?resource={item}&name={name}")
        expect(page.locator(".history li", has_text=what)).to_contain_text("by anna")
    assert MARKUP in page.inner_text("#history")
    check(page)

    erp.send(order("V-none", 10, 30, "VALVE"))
    erp.wait_for(type="order.decided", order="V-none")
    page.goto(f"{site.address}act?do=confirm&resource=VALVE&order=V-none")
    click(page, "Give it another order's supply")
    check(page)
    click(page, "Take from V-middle")
    ben = signed_in(browser, "ben")
    ben.goto(page.url)
    click(page, "Give the supply")
    click(ben, "Give the supply")
    expect(ben.locator("#refused")).to_contain_text("The last action on V-none was by anna")
    check(ben)

    page.goto(f"{site.address}resource?name=PUMP")
    click(page, "Change its quotas")
    for label, text in (("Name", "chain"), ("At most", "4"), ("Customers", "ACME")):
        page.get_by_label(label).fill(text)
    click(page, "Preview")
    check(page)
    click(page, "Set the quota")
    erp.send(order("P-key", 2, 100))
    assert erp.wait_for(type="order.decided", order="P-key")["code"] == "over_quota"
    page.goto(f"{site.address}orders?customer=ACME")
    click(page, "Change their class")
    page.get_by_label("Class", exact=True).fill("key")
    click(page, "Preview")
    check(page)
    click(page, "Change the class")
    assert erp.wait_for(type="settings.changed", customer="ACME")["keys"] == ["class"]


def ask(site, path, form=None, token=None, **headers):
    headers = {key.replace("_", "-"): each for key, each in headers.items()}
    headers |= {"Authorization": f"Bearer {TOKENS[token]}"} if token else {}
    request = Request(site.address + path, form and urlencode(form).encode(), headers)
    try:
        with build_opener(ProxyHandler({})).open(request) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()


def form_of(site, path):
    hidden = findall(r'name="(events|key)" value="([^"]*)"', ask(site, path)[1])
    return {name: unescape(value) for name, value in hidden}


def an_order(site, item):
    site.erp.send(supply(f"s-{item}", {0: 10}, item))
    site.erp.send(order(f"{item}-1", 10, 50, item))
    site.erp.wait_for(type="order.decided", order=f"{item}-1")
    return f"act?do=fix&resource={item}&order={item}-1"


def fixings(site, name):
    return [each for each in site.erp.read() if each.get("order") == name and "fixed" in each]


def test_two_planners_at_once_get_one_change_and_one_clear_message(site):
    path = an_order(site, "HOSE")
    forms = {name: form_of(site, path) for name in ("anna", "ben")}
    with ThreadPoolExecutor() as pool:
        sent = {name: pool.submit(ask, site, path, forms[name], name) for name in forms}
    replies = {name: each.result() for name, each in sent.items()}
    first, second = sorted(replies, key=replies.get)
    assert (replies[first][0], replies[second][0]) == (200, 409)
    told = text_of(replies[second][1])
    assert "things have changed since your preview" in told
    assert f"was by {first}" in told
    assert ask(site, path, forms[first], first) == replies[first]  # a second click
    assert len(fixings(site, "HOSE-1")) == 1


def test_only_a_writer_acts_only_from_the_console_and_only_as_previewed(site):
    path = an_order(site, "SEAL")
    form = form_of(site, path)
    assert [ask(site, path, form, name)[0] for name in (None, "shop", "erp")] == [401] * 3
    for elsewhere in (
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert ask(site, path, form, "anna", **elsewhere)[0] == 403
    [event] = json.loads(form["events"])
    for other in (
        event | {"type": "order.cancelled"},
        event | {"quantity": 1},
        event | {"by": "ben"},
        event | {"previewed": None},
        "text",
    ):
        assert ask(site, path, form | {"events": json.dumps([other])}, "anna")[0] == 400
    assert fixings(site, "SEAL-1") == []
    assert ask(site, path, form, "anna", Origin=site.address.rstrip("/"))[0] == 200


def test_a_terminal_shows_first_and_acts_only_when_told_to(site):
    def act(*arguments):
        return atp("act", *arguments, "-c", site.config)

    an_order(site, "BELT")
    site.erp.send(order("BELT-2", 4, 20, "BELT"))
    site.erp.wait_for(type="order.decided", order="BELT-2")
    shown = act("confirm", "BELT-2", "--from", "BELT-1")
    assert "expects to lose 120.00" in shown.stdout
    assert "Add --yes" in shown.stderr
    done = json.loads(act("confirm", "BELT-2", "--from", "BELT-1", "--yes", "--json").stdout)
    assert [(x["order"], x["confirmed"]) for x in done["answers"]] == [("BELT-1", 6), ("BELT-2", 4)]
    again = act("confirm", "BELT-2", "--yes")
    assert (again.returncode, "lacks nothing" in again.stderr) == (2, True)
    assert act("mode", "BELT", "advise", "--yes").stdout.endswith("Done.\n")
    site.erp.wait_for(type="settings.changed", resource="BELT", keys=["mode"])

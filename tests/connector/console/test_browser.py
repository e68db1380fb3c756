"""The console in a real browser, beside a running sidecar."""

import csv
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support import servers
from tests.support.http import fetch
from tests.support.instances import OwnRedis
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, in_days, live, wait_until

MARKUP = "</title><img src=x onerror=\"document.title='broken'\">{{ 7*7 }}&amp;?#/../" + "W" * 60
ITEM, ORDER, CUSTOMER = (f"{start} {MARKUP}" for start in ("Pump", "SO-1", "Acme"))
TOKEN = "a-token-for-the-test"

expect.set_options(timeout=60_000)


def supply(name, by_day, **fields):
    lines = [{"date": in_days(ahead), "quantity": size} for ahead, size in by_day.items()]
    return live(name, "atp.updated", ITEM, supply=lines, **fields)


def order(name, quantity, of, **terms):
    terms |= {"order": name, "quantity": quantity, "class": of, "customer": CUSTOMER}
    return live(name, "order.arrived", ITEM, **terms)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        servers.lacking("needs chromium on the PATH (apt install chromium)")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    with OwnRedis(folder / "redis") as server, Sidecar(folder, server.url, "atp") as sidecar:
        sidecar.configure(f'[console]\ntoken = "{TOKEN}"\n{PUMP_TOML}', store_url=server.url)
        sidecar.server, sidecar.console = server, sidecar.launch("console", "--port", 0)
        sidecar.start_both()
        sidecar.address = sidecar.console.wait_until_ready().logs("ready")[0]["address"]
        erp = sidecar.erp
        erp.send(supply("s1", {0: 60}))
        erp.wait_for(type="plan.published")
        erp.send(order(ORDER, 40, "key"))
        erp.send(order("SO-2", 10, "spot"))
        erp.send(supply("s2", {0: 25, 6: 60}, through_seq=0))
        erp.wait_for(type="promise.at_risk")
        yield sidecar


@pytest.fixture
def page(browser, site):
    """Afterwards, checks that it asked for nothing outside and broke no rule."""
    context = browser.new_context(http_credentials={"username": "planner", "password": TOKEN})
    page, noise = context.new_page(), []
    page.on("request", lambda each: each.url.startswith(site.address) or noise.append(each.url))
    page.on("console", lambda each: "Failed to load" in each.text or noise.append(each.text))
    page.on("pageerror", noise.append)
    page.clock.install()

    def has_news():
        page.goto(site.address)
        return "at risk" in page.inner_text("h1") and "SO-2" in page.inner_text("main")

    wait_until(has_news)
    yield page
    context.close()
    assert noise == []


def check(page):
    """Wide and narrow: no markup came alive, nothing spills, and axe finds nothing serious."""
    assert page.locator("img").count() == 0
    assert page.title().endswith("atp console")
    for width in (360, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.clock.resume()
    violations = Axe().run(page).response["violations"]
    assert [(each["id"], each["nodes"][0]["html"]) for each in violations] == []


def refreshed(page, condition):
    def has_come():
        page.clock.fast_forward(5000)
        return condition()

    wait_until(has_come)


def test_a_planner_walks_from_today_to_an_order_its_item_and_a_what_if(page):
    expect(page.locator("h1")).to_have_text("1 promise is at risk")
    expect(page.locator("#at-risk tbody tr")).to_contain_text([CUSTOMER])
    check(page)

    page.locator("#at-risk").get_by_role("link", name=ORDER).click()
    expect(page.locator("h1")).to_contain_text(ORDER)
    expect(page.locator("#at-risk")).to_contain_text("no longer covers 15")
    expect(page.locator("#history")).to_contain_text("The ERP reported its supply")
    check(page)

    page.get_by_role("link", name=ITEM).click()
    expect(page.locator("h1")).to_have_text(ITEM)
    expect(page.locator("#kept")).to_contain_text("kept for key")
    assert [each.bounding_box()["height"] > 100 for each in page.locator("svg").all()] == [True] * 3
    check(page)

    page.get_by_role("link", name="Try an order").click()
    page.get_by_label("Quantity").fill("10")
    page.get_by_label("Unit price").fill("20")
    page.keyboard.press("Enter")
    expect(page.locator("#answer h2")).to_contain_text("Turned down")
    expect(page.get_by_label("Item", exact=True)).to_have_value(ITEM)
    check(page)
    page.get_by_role("link", name="Ask at").click()
    expect(page.locator("#answer")).to_contain_text("10 of 10")


def test_the_sales_desk_finds_an_order_by_its_customer_with_the_keyboard_alone(page):
    def tab_to(wanted):
        for _ in range(20):
            page.keyboard.press("Tab")
            if wanted.evaluate("each => each === document.activeElement"):
                return
        pytest.fail("Tab does not reach it")

    tab_to(page.get_by_role("searchbox"))
    page.keyboard.insert_text(CUSTOMER)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(CUSTOMER)
    check(page)
    tab_to(page.get_by_role("link", name="SO-2"))
    page.keyboard.press("Enter")
    expect(page.locator("#why")).to_contain_text("kept for orders expected to earn more")


def test_a_decision_appears_by_itself_and_the_keyboard_keeps_its_place(page, site):
    link = page.locator("#decisions").get_by_role("link", name="SO-2")
    link.focus()
    site.erp.send(order("SO-3", 1, "spot"))
    refreshed(page, lambda: "SO-3" in page.inner_text("#decisions"))
    expect(link).to_be_focused()


def test_a_list_is_downloaded_and_a_refused_order_is_found_with_its_reason(page, site):
    with page.expect_download() as download:
        page.locator("#at-risk").get_by_role("link", name="as CSV").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        assert [(row["order"], row["at_risk"]) for row in csv.DictReader(file)] == [(ORDER, "15")]
    site.erp.send(order(f"BAD {MARKUP}", -1, "spot"))
    wait_until(
        lambda: page.goto(f"{site.address}orders?q=bad") and page.locator("#refused").count()
    )
    expect(page.locator("#refused")).to_contain_text("quantity")
    check(page)


def test_without_the_token_there_is_only_the_probe(site):
    port = int(site.address.rstrip("/").rpartition(":")[2])
    assert [fetch(port, path)[0] for path in ("/", "/console.css", "/healthz")] == [401, 401, 200]


def test_with_the_store_down_each_page_says_so_and_comes_back(page, site):
    site.server.kill()
    for path in ("resource?name=x", "order?resource=x&name=x", "what-if", ""):
        assert page.goto(site.address + path).status == 503
        expect(page.locator("h1")).to_have_text("The store cannot be read")
    check(page)
    site.server.start()
    refreshed(page, lambda: "at risk" in page.inner_text("h1"))
    assert site.console.stop() == 0
    refreshed(page, lambda: "does not answer" in page.inner_text("#contact"))
    assert TOKEN not in site.console.log_file.read_text()

"""The report in a real browser."""

import re
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from connector.workbench.report.page import Background, render
from connector.workbench.report.protection import Protection
from tests.support.histories import backtest, busy, order, receipt
from tests.support.plants import two_classes
from tests.support.servers import lacking

HOSTILE = "</script><img src=x onerror=\"document.title='broken'\">{{ 7*7 }}&amp;" + "W" * 150


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        lacking("needs chromium on the PATH (apt install chromium)")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def findings():
    orders = [
        each._replace(order=each.order + HOSTILE, customer=f"{each.unit_price}{HOSTILE}")
        for each in busy(80, HOSTILE)
    ]
    orders[5] = orders[5]._replace(customer_class=HOSTILE, unit_price=orders[5].unit_price / 20)
    supply = [receipt(day, 150, HOSTILE) for day in range(0, 80, 14)]
    return backtest(orders, supply, settings=two_classes())[0]


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and afterwards checks that it asked for nothing and logged nothing."""
    page, file, noise = browser.new_page(offline=True), tmp_path / "report.html", []
    page.on("request", lambda request: request.url == file.as_uri() or noise.append(request.url))
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", noise.append)

    def opened(findings, width=1200, protection=None):
        about = Background(HOSTILE, HOSTILE, [HOSTILE], [HOSTILE])
        file.write_bytes(render(findings, about, protection))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(file.as_uri())
        return page

    yield opened
    page.close()
    assert noise == []


@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_shows_the_findings_with_names_as_text_and_fits_the_screen(show, findings, width):
    page, findings = show(findings, width), findings.judged
    assert f"{findings.gain('dp'):,.0f} more" in page.inner_text("h1")
    assert f"{findings.interval.low:+,.0f} to" in page.inner_text(".cards")
    assert f"{findings.profit('hindsight'):,.2f}" in page.inner_text("#policies")
    assert "kept for orders expected to earn more" in page.inner_text("#causes")
    assert "Customers accept part of an order" in page.inner_text("#assumptions")
    for place in ("title", "#classes", "#every-item", "summary", "#shortfalls", "#assumptions"):
        assert HOSTILE in page.text_content(place)
    assert f"100{HOSTILE}" in page.text_content("#every-customer")
    assert "with the most revenue would lose" in page.inner_text(".cautions")
    assert page.locator("img").count() == 0
    boxes = [chart.bounding_box() for chart in page.locator("svg").all()]
    assert [box["width"] > 200 and box["height"] > 100 for box in boxes] == [True] * 3
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_orders_turned_down_are_found_by_their_customer(show, findings):
    page, shortfalls = show(findings), findings.judged.shortfalls
    theirs = [each for each in shortfalls if each.customer == f"20{HOSTILE}"]
    page.get_by_label("Find an order, customer").fill(f"20{HOSTILE}")
    assert f"of {len(theirs)} shown" in page.inner_text("#orders")
    assert page.locator("#shortfalls tbody td").first.inner_text() == f"20{HOSTILE}"


def test_all_rows_charts_and_settings_are_printed_and_fit_the_paper(show, findings):
    judged = findings.judged
    judged = replace(judged, pictured=judged.pictured * 3, rival=None)
    settings = "".join(f"line_{number} = '{'x' * 200}'\n" for number in range(60))
    protection = Protection([f"20{HOSTILE}"], 0.5, {}, judged.profit("dp"), 0.5, settings, False)
    page = show(judged, width=718, protection=protection)  # A4, less its margins
    rows, charts = page.locator("#shortfalls tbody tr"), page.locator("details[open]")
    page.evaluate(
        """addEventListener("beforeprint", () => {
            window.printed = ["#shortfalls tbody tr", "details[open]"]
                .map(each => document.querySelectorAll(each).length)
        })"""
    )
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) > 10
    assert page.evaluate("printed") == [len(judged.shortfalls), 3]
    assert (rows.count(), charts.count()) == (10, 1)

    page.emulate_media(media="print")
    rows.nth(len(judged.shortfalls) - 1).wait_for()
    is_cut = "each => each.scrollHeight > each.clientHeight || each.scrollWidth > each.clientWidth"
    assert not any(each.evaluate(is_cut) for each in page.locator("pre, .scroll").all())


def test_the_page_says_when_a_plain_baseline_did_better(findings):
    about = Background("", "", [])
    orders = [order(0, 40, 20), order(9, 1, 20)]
    kept_in_vain, _ = backtest(orders, [receipt(0, 41)], settings=two_classes())
    assert b"dp loses: it earns less than fcfs" in render(kept_in_vain, about)
    assert b"dp loses" not in render(findings, about)


def test_one_of_5000_items_can_be_found_and_the_worst_sorted_first(show):
    findings, _ = backtest([order(0, 1)], [receipt(0, 1)], "fcfs")
    [item] = findings.items
    findings.items = [item._replace(name=f"P{n}", gain=item.gain + n - 2000) for n in range(5000)]
    page = show(findings)
    names = page.locator("#every-item tbody th")
    assert names.all_inner_texts() == [f"P{n}" for n in range(4999, 4989, -1)]
    assert "too little history" in page.inner_text(".cards")
    for _ in range(2):
        page.click("#every-item >> text=Gain")
    assert names.first.inner_text() == "P0"
    page.click("#items >> text=Show more")
    assert names.count() == 110
    page.get_by_label("Find an item").fill("p4321")
    assert names.all_inner_texts() == ["P4321"]

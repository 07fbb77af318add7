"""kvdump's HTML report, in a real browser."""
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from datasets import FAR_MS, kvdump, kvdump_json
from harness import encode

pytestmark = pytest.mark.once

MARKUP = "<img/src=x/onerror=alert(1)>'\"</style></title>&amp;"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    commands = [("SET", f"session:{n}", "x" * 300, "PXAT", FAR_MS) for n in range(200)]
    commands += [("SET", f"shop:{kind}:{n}", "x" * size)
                 for kind, size in [("cart", 200), ("price", 50)] for n in range(100)]
    commands += [("RPUSH", f"{MARKUP}:{MARKUP}:", "x" * 9000)]
    (path / "<b>.aof").write_bytes(b"".join(encode(*command) for command in commands))
    kvdump("report", path / "<b>.aof", "-o", path / "report.html")
    return path


@pytest.fixture(scope="module")
def browser(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 "host-resolver-rules=MAP * ~NOTFOUND", f"user-data-dir={folder}/profile",
                 *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture
def page(browser, folder):
    browser.set_window_size(1280, 900)
    browser.get((folder / "report.html").as_uri())
    return browser


def shown(page, selector):
    return [each for each in page.find_elements(By.CSS_SELECTOR, selector) if each.is_displayed()]


def tiles(page):
    return {tile.get_attribute("title").split("\n")[0]: tile for tile in shown(page, ".tile")}


def area(element):
    return element.rect["width"] * element.rect["height"]


def test_tiles_have_the_area_of_their_memory(page, folder):
    tree = kvdump_json("prefixes", folder / "<b>.aof")
    (whole,) = shown(page, ".map")
    assert {name: area(tile) / area(whole) for name, tile in tiles(page).items()} == pytest.approx(
        {child["prefix"]: child["memory"] / tree["memory"] for child in tree["children"]},
        abs=0.005)


def test_a_click_opens_a_prefix_and_the_trail_leads_back(page):
    tiles(page)["shop:"].click()
    assert list(tiles(page)) == ["shop:cart:", "shop:price:"]
    shown(page, "nav a")[0].click()
    assert "session:" in tiles(page)


def test_the_charts_show_the_counts(page):
    def counts(chart):
        rows = [row.find_elements(By.TAG_NAME, "td") for row in shown(page, f"#{chart} tr")[1:]]
        return {cells[0].text: cells[1].text for cells in rows if cells[1].text != "0"}

    assert counts("types") == {"string": "400", "list": "1"}
    assert counts("ttls") == {"no TTL": "201", "30 days or more": "200"}
    assert counts("sizes") == {"under 256 B": "200", "under 1 KiB": "200", "under 16 KiB": "1"}
    bar = shown(page, "#ttls .bar.keys")[0]
    assert area(bar.find_element(By.TAG_NAME, "i")) / area(bar) == pytest.approx(0.5, abs=0.02)


def test_keys_stay_text_and_nothing_is_fetched(page):
    assert shown(page, "#largest code")[0].text == f"{MARKUP}:{MARKUP}:"
    assert "<b>.aof" in shown(page, "h1")[0].text
    assert page.find_elements(By.CSS_SELECTOR, "img, b, script, link, [src]") == []
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert page.get_log("browser") == []


def test_it_fits_a_narrow_window(page):
    page.set_window_size(500, 800)
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_an_empty_input_gives_a_page_that_says_so(browser, folder):
    kvdump("report", folder / "<b>.aof", "--db", 9, "-o", folder / "empty.html")
    browser.get((folder / "empty.html").as_uri())
    assert shown(browser, "main")[0].text == "There are no keys to show."

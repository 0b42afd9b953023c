"""The real server on the demo, in headless Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")


@pytest.fixture
def page(firm):
    firm("demo")
    server = firm.start("serve", "--port", 0, "--config", "marginwatch-demo/marginwatch.toml")
    try:
        address = re.search(r"http://\S+", server.stdout.readline())[0]
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
            troubles = []
            page.on("console", lambda message: troubles.append(message.text))
            page.on("request", lambda r: r.url.startswith(address) or troubles.append(r.url))
            page.goto(address)
            yield page
            assert troubles == []
    finally:
        server.terminate()
        server.communicate()


def test_from_the_front_page_to_an_account_and_a_whatif(page):
    expect(page.locator("#run")).to_contain_text("No figure is stale or incomplete")
    page.locator("#sheet").locator("tr", has_text="DEMO-BITCOIN").get_by_role("link").first.click()
    expect(page.locator("svg:visible")).to_contain_text("Call issued")
    expect(page.locator("#whatif")).to_contain_text("would clear the call")

    page.get_by_label("Trades").fill("XBT Oct 2018 = -20")
    page.get_by_role("button", name="Work it out").click()
    after = page.locator("#whatif tr", has_text="after")
    expect(after.locator(".maintenance")).to_have_text("0.00")
    expect(after.locator(".open_calls")).to_have_text("0.00")

    page.get_by_label("Trades").fill("XBT/V18=half")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator("#whatif")).to_contain_text("'half' is not a number")

    page.get_by_label("Find an account").fill("pays")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert download.value.path().read_text().splitlines()[1].startswith("2018-08-31,DEMO-PAYS,")

    page.get_by_role("link", name="Night", exact=True).click()
    page.get_by_label("Night").fill("2018-08-09")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#sheet")).to_contain_text("DEMO-PAYS")

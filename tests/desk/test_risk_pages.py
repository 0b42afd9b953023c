"""The pages for now, a stress and the exposure."""

import html
import re

from tests.support.books import DAYS, midday_book, write_live
from tests.support.dashboard import client


def words(page):
    body = page.text.partition("<main>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def downloaded(site, page):
    return site.get(html.unescape(re.search(r'href="([^"]+)">Download CSV', page.text)[1])).text


def test_the_page_for_now_shows_who_is_short_and_what_it_could_not_price(firm):
    site = client(midday_book(firm))
    assert "under [intraday]" in words(site.get("/now"))
    assert 'href="/now"' not in site.get("/runs").text
    firm.settings('[intraday]\nprices = "live.csv"')
    site = client(firm)
    write_live(firm, "VX/Q21,33")
    page = site.get("/now")
    # A has lost 26,000 of its 25,000, against 20,000 of maintenance.
    assert "Below maintenance $21,000.00 1 account In debit $1,000.00 1 account" in words(page)
    assert "left at the last settlement: VX/U21" in words(page)
    assert downloaded(site, page) == firm("now", "--format", "csv", status=3).out
    assert "-21,000.00" not in words(site.get("/now?q=b"))
    write_live(firm, "VX/Q21,<b>")
    page = site.get("/now")
    assert "There are no live figures" in words(page)
    assert "&lt;b&gt;" in page.text
    assert 'http-equiv="refresh"' in page.text


def test_the_page_for_a_stress_gives_what_the_command_does(firm):
    site = client(midday_book(firm))
    assert "Below maintenance" not in words(site.get("/stress?shocks=&replay="))
    page = site.get("/stress", params={"shocks": "VX:1=+3, VX/Q21 = +4", "replay": ""})
    assert "New calls would be $5,000.00 1 account" in words(page)
    assert "left unmoved: VX/U21" in words(page)
    assert downloaded(site, page) == firm("stress", "VX/Q21=+4", "--format", "csv").out
    assert "needs a sign" in words(site.get("/stress?shocks=VX=8"))


def test_the_exposure_is_charted_on_its_page_and_in_the_report(firm):
    midday_book(firm).ingest("prices", f"{DAYS[1]},VX/Q21,33", f"{DAYS[1]},VX/U21,21")
    firm.run(DAYS[1])
    report = (firm.folder / firm("report").out.strip()).read_text()
    for text in (client(firm).get("/exposure").text, report):
        tiles = re.findall(r"<b>(\$[\d,.]+)</b>", text.partition('id="exposure"')[2])
        # The night's own call is current, so nothing is charged yet.
        assert tiles[:3] == ["$1,000.00", "$20,000.00", "$0.00"]
        assert ">Capital charge</text>" in text

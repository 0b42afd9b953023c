"""Every change in what nights run on is told and kept, and old rates stay in sight."""

from datetime import date

import pytest

from monitor.rates.rulebook import Rulebook
from monitor.rates.terms import term_changes
from tests.support.margins import rulebook
from tests.support.notices import SHORT

pytestmark = pytest.mark.store
HISTORY = ("date product item old_maintenance new_maintenance restated", "rates", "history")
SCHEDULE = "rates/2026-11-02-CFE.toml"


def long_two_ibhy(firm, *days):
    firm.ingest("prices", *(f"{day},IBHY/H27,150" for day in days))
    firm.ingest("positions", f"{days[0]},A,IBHY/H27,2")
    firm.ingest("equity", f"{days[0]},A,8500")


def alerts_of(firm, kind):
    return [row for row in firm.rows("alerts") if row["kind"] == kind]


def test_an_edit_and_its_undoing_are_both_alerts_and_history(firm):
    firm("rates", "import", firm.write("notice.txt", SHORT))
    long_two_ibhy(firm, "2026-11-02", "2026-11-03", "2026-11-04")
    firm.run("2026-11-02")
    path, imported = firm.folder / SCHEDULE, (firm.folder / SCHEDULE).read_text()
    path.write_text(imported.replace("4400, maintenance = 4000", "2200, maintenance = 2000"))
    assert "edited after it was imported" in firm("rates", "check").out
    firm.run("2026-11-04")
    then = firm.rows("runs")[-1]["published"]
    path.write_text(imported)
    firm.settings("[house]\nIBHY = 1.5\n[products.IBHY]\nmultiplier = 500")
    firm.run("2026-11-04", "--restate-from", "2026-11-03", "--reason", "undone")

    edit = ("2026-11-03", "IBHY", "outright", "4000.00", "2000.00", False)
    assert firm.column(*HISTORY) == [
        edit,
        ("2026-11-03", "IBHY", "outright", "2000.00", "4000.00", True),
        ("2026-11-03", "IBHY", "dollars a point", "1000", "500", True),
        ("2026-11-03", "IBHY", "house multiplier", "1", "1.5", True),
    ]
    assert firm.column(*HISTORY, "--known-at", then) == [edit]
    first, second = (row["details"] for row in alerts_of(firm, "rates-change"))
    assert "edited by hand since notice.txt" in first
    assert "IBHY outright: 4400.00 / 4000.00 to 2200.00 / 2000.00" in first
    assert "edited" not in second
    as_run = ("maintenance", "rates", "show", "--product", "ibhy", "--as-run")
    assert firm.column(*as_run) == ["4000.00", "900.00"]
    assert firm.column(*as_run, "--known-at", then) == ["2000.00", "900.00"]


def test_a_setting_that_joins_the_rulebook_is_compared_too():
    class Wider(Rulebook):
        calls: dict[str, int]

    old, new = (Wider(**dict(rulebook()), calls={"due_days": days}) for days in (1, 2))
    day = date(2021, 7, 22)
    assert list(map(str, term_changes(old, day, new, day))) == ["Setting calls.due_days: 1 to 2"]

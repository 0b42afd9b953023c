from tests.support.books import DAYS, long_one_vx, prices


def lose(firm):
    for path in firm.folder.glob("marginwatch.db*"):
        path.rename(path.with_name(f"lost-{path.name}"))


def test_under_cron_a_dead_database_is_told_once_for_each_outage(firm, web, mail):
    firm.settings(web.destination() + mail.destination())
    long_one_vx(firm, 20)
    firm.run(DAYS[0])
    lose(firm)
    for mail.refusing in (True, False, False):
        firm.run(DAYS[0], status=1)
    assert (len(web.messages), len(mail.messages)) == (1, 1)
    (firm.folder / "lost-marginwatch.db").rename(firm.address)
    firm.run(DAYS[0])
    lose(firm)
    firm.run(DAYS[0], status=1)
    assert len(web.messages) == 2


def test_a_book_that_never_used_the_inbox_is_not_made_anew_either(firm, web):
    firm.settings(f"[files]\nsettle_seconds = 0\n[night]\nthrough = {DAYS[1]}\n{web.destination()}")
    long_one_vx(firm, 20)
    firm.run(DAYS[0])
    lose(firm)
    waiting = firm.file("prices", *prices("VX/Q21", None, 15), folder="inbox")
    assert "Restore it from a backup" in firm("run", status=1).err
    assert waiting.exists()
    # A script that ingests before it runs does make one.
    firm("ingest", waiting)
    firm("run")
    assert f"a book was run from this folder through {DAYS[0]}" in web.bodies[-1]
    assert ("record", "failed") in firm.column("check state", "health", status=1)

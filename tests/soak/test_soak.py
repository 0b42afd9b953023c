"""Seeded books in which everything goes wrong, against the second model.

`make test` runs one short book, and `make soak` many. A test's name ends in its seed.
"""

import os
import random
import shlex
from collections import Counter, defaultdict
from datetime import date, timedelta

import pytest

from tests.model import exchange
from tests.soak.troubled import TroubledFirm, first_release
from tests.support.firm import ROOT
from tests.support.later_office import LaterOffice

NIGHTS = int(os.environ.get("MARGINWATCH_SOAK_NIGHTS", "8"))
FIRST_SEED = int(os.environ.get("MARGINWATCH_SOAK_SEED", "0"))
BOOK_NIGHTS = min(NIGHTS, 50)
# Every fourth book is on PostgreSQL, where there is one.
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.store] if seed % 4 == 0 else [])
    for seed in range(FIRST_SEED, FIRST_SEED + NIGHTS // BOOK_NIGHTS)
]
READERS = ("desk@example.com", "boss@example.com")


class Soak:
    def __init__(self, firm, chance, web, mail):
        self.firm, self.chance, self.web, self.mail = firm, chance, web, mail
        # In the past, since only a day that has closed can be passed with --allow-stale.
        first = date(2022, 2, 1) + timedelta(chance.randrange(4 * 365))
        hook = web.destination().replace("/hook", "/hook?rto=0.5")
        destinations = hook + mail.destination(to=",".join(READERS))
        self.office = LaterOffice(
            firm,
            chance,
            exchange.business_days(first, BOOK_NIGHTS),
            destinations,
            is_upgraded=False,
        )
        self.late, self.met = defaultdict(list), Counter()

    def night(self, number):
        office, chance, day = self.office, self.chance, self.office.days[number]
        for file in office.days_files(day):
            delay = chance.choice((0,) * 12 + (1, 3))
            self.late[min(number + delay, BOOK_NIGHTS - 1)].append(file)
        for file in self.late.pop(number, ()):
            file.daily_ids = office.daily_ids
            self.firm.write(f"inbox/{file.name}", file.text())
            office.sent.append(file)
        self.web.status, self.web.delay = chance.choice(
            [(200, 0)] * 6 + [(500, 0)] * 3 + [(500, 1)]
        )
        self.mail.dead = {address for address in READERS if chance.random() < 0.25}
        # The release wrote calls that it could not deliver, so there only the webhook fails.
        self.mail.dead = self.mail.dead if office.is_upgraded else set()
        self.strike("run", "--through", day, *chance.choice(([], ["--allow-stale"])))
        assert office.run(day).status in (0, 3)
        # Alerts name an account by its id of the time, so none is renamed here.
        # The release had no `--replaces`, and did not store a price after an early expiry.
        lacking = (
            (office.rename,)
            if office.is_upgraded
            else (office.replace_whole, office.move_an_expiry)
        )
        for _ in range(chance.choice((0, 1, 1, 2))):
            mischief = chance.choice([each for each in office.mischief() if each not in lacking])
            mischief(office.days[max(0, number - 4) : number + 1])

    def strike(self, *arguments):
        outage = "dropped connection" if "://" in self.firm.database else "full disk"
        fault = self.chance.choice(("kill", "kill", outage, "doubled job"))
        results = self.firm.under(fault, self.chance.randrange(5, 400), *arguments)
        self.met[fault] += fault == "doubled job" or results[0].status not in (0, 3)

    def upgrade(self):
        self.firm.install(ROOT)
        self.office.is_upgraded = True
        self.strike("files")
        self.office.run(self.office.last_run)
        command = self.firm("verify").out.partition("To restate them: marginwatch run ")[2]
        self.office.run(self.office.last_run, *shlex.split(command))

    def recover(self):
        self.web.status, self.web.delay, self.mail.dead = 200, 0, set()
        self.office.run(self.office.last_run)


def has_heard(bodies, call):
    issued, account, amount = call[:3]
    amount = f"${float(amount):,.2f}"
    return any(
        line.startswith(f"{account}: {amount} called")
        or (line.startswith(f"{account}: call of {issued}") and amount in line.rpartition("now")[2])
        for body in bodies
        for line in map(str.strip, body.splitlines())
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_no_cent_differs_and_everyone_has_heard_of_every_call(
    new_firm, web, mail, tmp_path, record_property, seed
):
    chance = random.Random(seed)
    with TroubledFirm(new_firm("troubled")) as firm:
        soak = Soak(firm, chance, web, mail)
        office, upgrade_after = soak.office, chance.randrange(BOOK_NIGHTS // 2)
        firm.install(first_release(tmp_path / "release"))
        office.send(office.file("cash", office.entries("cash", office.days[:1], with_ids=False)))
        for number in range(BOOK_NIGHTS):
            soak.night(number)
            if number == upgrade_after:
                soak.upgrade()
        soak.recover()

        history, calls = office.expected()
        assert office.found() == (history, calls)
        assert "differently" not in firm("verify").out
        alerts = firm.rows("alerts")
    assert {(alert["sent_to"], alert["failing"]) for alert in alerts} == {("hook, mail", "")}
    assert calls
    for bodies in (web.bodies, *map(mail.heard_by, READERS)):
        assert [call for call in calls if not has_heard(bodies, call)] == []
    assert soak.met.total()
    counts = {"nights": BOOK_NIGHTS, "files": len(office.sent), "calls": len(calls)}
    counts["restatements"] = sum(alert["kind"] == "restatement" for alert in alerts)
    record_property("soak", counts | soak.met)

"""Whatever was sent, corrected and withdrawn on the way, only the files that stand decide a book.

MARGINWATCH_TEST_SEEDS sets how many histories are tried.
"""

import os
import random
from datetime import date, timedelta

import pytest

from tests.model import exchange
from tests.release.pin import view_rows
from tests.support.later_office import LaterOffice

SEEDS = range(int(os.environ.get("MARGINWATCH_TEST_SEEDS", "2")))
NIGHTS, STEPS_A_NIGHT = 6, 6


def live_through(office):
    chance, days = office.chance, office.days
    office.send(office.file("cash", office.entries("cash", days[:1], with_ids=False)))
    for number, day in enumerate(days, 1):
        for file in office.days_files(day):
            office.send(file)
        for _ in range(STEPS_A_NIGHT):
            chance.choice(office.mischief())(days[:number])
        if number == 2 and chance.random() < 0.3:
            # New rates reach the nights already run only when that is asked for.
            office.house = 1.25
            office.write_settings()
            office.run(
                day, *(["--restate-from", days[0], "--reason", "x"] if office.last_run else [])
            )
        elif number == NIGHTS or chance.random() < 0.8:
            office.run(day)


def start_afresh(firm, office):
    fresh = LaterOffice(firm, None, office.days)
    fresh.choose_rules(office.further, office.source)
    fresh.house = office.house
    for file in office.standing:
        fresh.daily_ids = file.daily_ids
        fresh.write_settings()
        dated = ["--date", file.since] if file.kind == "accounts" and file.since != date.min else []
        # What was new business when it came is so still, whatever has come back since.
        appended = ["--append"] if file.rows[0].get("id") and not file.flags else []
        firm("ingest", firm.write(file.name, file.text()), *file.flags, *dated, *appended)
    fresh.run(office.last_run)


def answers(firm):
    positions = [row[:-1] for row in view_rows(firm, "v_positions")]
    return firm.record(), firm.rows("breaks"), firm.rows("prices"), positions


@pytest.mark.store
@pytest.mark.parametrize("seed", SEEDS)
def test_the_results_are_those_of_a_fresh_database_given_only_the_files_that_stand(new_firm, seed):
    chance = random.Random(seed)
    # The nights lie around an expiry.
    expiry = exchange.expiry_by_rule(exchange.contract("VX", 2022 * 12 + chance.randint(1, 48)))
    days = exchange.business_days(expiry - timedelta(chance.randint(2, 8)), NIGHTS)
    further = ("any-shortfall", "below-maintenance")[seed % 4 in (1, 2)]
    source = ("activity", "statements")[seed % 2]
    office = LaterOffice(new_firm("corrected"), chance, days)
    office.choose_rules(further, source)
    fresh = new_firm("fresh")
    live_through(office)
    start_afresh(fresh, office)
    assert answers(office.firm) == answers(fresh)
    assert office.found() == office.expected()
    assert "differently" not in office.firm("verify").out

"""A restatement stores only the accounts that changed, and reads as if it had stored them all."""

import pytest

from tests.release.pin import view_rows
from tests.support.books import DAYS, prices
from tests.support.tampering import tamper

pytestmark = pytest.mark.store
ACCOUNTS = [f"A{number}" for number in range(9)]
# Each is a deposit or a trade that comes late. They touch A1 twice, and add and drop an account.
LATE = [
    ("cash", f"{DAYS[1]},A1,5000,,late"),
    ("trades", f"{DAYS[0]},A2,VX/U21,-1,20,,late"),
    ("cash", f"{DAYS[1]},NEW,700,,late"),
    ("cash", f"{DAYS[2]},A1,300,,late"),
]


def book(firm):
    firm.settings("[night]\npartition_accounts = 4")
    firm.ingest("prices", *prices("VX/Q21", 20, 18, 18), *prices("VX/U21", 20, 21, 22))
    firm.ingest("trades", *(f"{DAYS[0]},{name},VX/Q21,1,20" for name in ACCOUNTS))
    firm.ingest("cash", *(f"{DAYS[0]},{name},11000" for name in ACCOUNTS))
    firm.ingest("positions", f"{DAYS[1]},A2,VX/Q21,2", f"{DAYS[1]},A3,VX/Q21,2")


def answers(firm):
    queries = ["status", "breaks", "history A1", "history --product VX", "stress VX=+1 --all"]
    queries += ["calls --product VX --open", "explain A2", "explain A5", "whatif A5"]
    views = [view_rows(firm, view) for view in ("v_history", "v_positions", "v_lines")]
    return (
        firm.record(),
        [firm.rows(*query.split()) for query in queries],
        [[row[:-1] for row in rows] for rows in views],
        [row for row in view_rows(firm, "v_calls") if "voided" not in row],
        sorted(
            row[:-1]
            for row in view_rows(firm, "v_call_events")
            if row[-2] == "1" and row[4] == "issued"
        ),
    )


def stored_nights(firm):
    with firm.sql() as sql:
        return sql("SELECT count(*) FROM account_night").scalar()


def test_a_night_in_layers_answers_as_a_whole_one_does(new_firm):
    firm, fresh = new_firm("amended"), new_firm("fresh")
    book(firm)
    firm.run(DAYS[2])
    for kind, line in LATE:
        firm.ingest(kind, line, flags=["--replace"])
        firm.run(DAYS[2])
        if line == LATE[0][1]:
            assert stored_nights(firm) == 3 * len(ACCOUNTS) + 2
    book(fresh)
    for kind, line in LATE:
        fresh.ingest(kind, line, flags=["--replace"])
    fresh.run(DAYS[2])
    assert answers(firm) == answers(fresh)
    assert firm.column("event current", "calls", "timeline", "A5") == [("issued", True)]
    firm("verify")
    tamper(firm, "DELETE FROM amendment")
    assert "do not match their hash" in firm("verify", status=1).err


def test_a_night_that_is_half_amended_is_stored_whole_again(firm):
    book(firm)
    firm.run(DAYS[0])
    for price in (21, 22):
        firm.ingest("prices", *prices("VX/Q21", price))
        firm.run(DAYS[0])
    with firm.sql() as sql:
        assert sql("SELECT base_id FROM run ORDER BY id").scalars().all() == [0, 1, 0]
    assert set(firm.column("equity", "status")) == {"13000.00"}

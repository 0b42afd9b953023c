"""Closing and renaming an account. A is short two VX/Q21, and called for $3,000 on Friday."""

import pytest

PRICES = {"2021-07-22": 20, "2021-07-23": 23, "2021-07-26": 23, "2021-07-27": 23, "2021-07-28": 23}
THU, FRI, MON, TUE, WED = PRICES


@pytest.fixture
def called(firm):
    firm.ingest("prices", *(f"{day},VX/Q21,{price}" for day, price in PRICES.items()))
    firm.ingest("trades", f"{THU},A,VX/Q21,-2,20,,")
    firm.ingest("cash", f"{THU},A,25000,,", f"{THU},B,100,,")
    firm.run(FRI)
    return firm


def declare(firm, text, name="declared.csv", status=0):
    return firm("ingest", firm.write(name, f"account,class,{text}\n"), status=status)


def test_a_closed_account_has_no_rows_once_it_is_empty(called):
    called.ingest("cash", f"{MON},B,-100,,")
    declare(called, f"closed\nB,speculative,{MON}\nA,speculative,")
    called.run(WED)
    assert called.column("date", "history", "B") == [THU, FRI, MON]
    assert "not-closed" not in called.column("kind", "alerts")
    called("verify")


def test_the_desk_is_told_once_of_a_closed_account_that_is_not_empty(called):
    called.ingest("cash", f"{TUE},B,-100,,")
    declare(called, f"closed\nB,speculative,{MON}\nA,speculative,{MON}")
    called.run(WED)
    assert called.column("date", "history", "B")[-1] == TUE
    assert called.column("account open_calls", "status") == [("A", "3000.00")]
    told = [each for each in called.rows("alerts") if each["kind"] == "not-closed"]
    assert [(each["date"], each["headline"][-4:]) for each in told] == [(MON, "A, B")]


def test_a_closed_column_of_yes_and_no_closes_nothing(called):
    assert "no date" in declare(called, "closed\nA,speculative,N\nB,speculative,Y").err
    called.run(MON)
    assert len(called.rows("status")) == 2

"""Small books whose figures can be followed by hand."""

import os
import time
from datetime import date, timedelta

# Business days from Thursday 2021-07-22. Through 08-17 VX/Q21 is month 1: $11,000 and $10,000.
DAYS = [
    str(day)
    for day in (date(2021, 7, 22) + timedelta(days=n) for n in range(43))
    if day.weekday() < 5
]
# Building a book takes longer than most tests of it.
_SAVED = {}


def prices(contract, *values, days=DAYS):
    """A value of None leaves that day out."""
    return [f"{day},{contract},{v}" for day, v in zip(days, values, strict=False) if v is not None]


def long_one_vx(firm, *settlements, deposit=11_000, account="A"):
    """One VX/Q21 bought at 20 on the first day, so that each point is $1,000."""
    firm.ingest("prices", *prices("VX/Q21", *settlements))
    firm.ingest("trades", f"{DAYS[0]},{account},VX/Q21,1,20,,T1")
    firm.ingest("cash", f"{DAYS[0]},{account},{deposit},,C1")


def midday_book(firm):
    """After the first night A is short two VX/Q21 at 20 with $25,000, against $20,000 of
    maintenance. B is long one VX/U21 at 21 with $100,000, and CASH holds nothing."""
    if saved := _SAVED.get(firm.database):
        firm.write(firm.database, saved)
        return firm
    firm.ingest("prices", *prices("VX/Q21", 20), *prices("VX/U21", 21))
    firm.ingest("trades", f"{DAYS[0]},A,VX/Q21,-2,20,,T1", f"{DAYS[0]},B,VX/U21,1,21,,T2")
    paid = {"A": 25_000, "B": 100_000, "CASH": 500}
    firm.ingest("cash", *(f"{DAYS[0]},{name},{each},,C{name}" for name, each in paid.items()))
    firm.run(DAYS[0])
    if "://" not in firm.database:
        firm("backup", "saved.db")
        _SAVED[firm.database] = (firm.folder / "saved.db").read_bytes()
    return firm


def write_live(firm, *lines):
    """Dated by this process's clock, which a test may have frozen."""
    path = firm.write("live.csv", "\n".join(["contract,price", *lines, ""]))
    os.utime(path, (time.time(), time.time()))
    return path

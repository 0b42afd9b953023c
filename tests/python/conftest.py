import pytest

import marginwatch
from tests.support.books import DAYS, long_one_vx


@pytest.fixture
def book(firm):
    """A is long one VX from 20 with $11,000. At 18 it is called for $2,000, and has a break."""
    long_one_vx(firm, 20, 18, 18.5)
    firm.ingest("equity", f"{DAYS[2]},A,9499.99")
    firm.run(DAYS[2])
    firm.settings('[intraday]\nprices = "live.csv"')
    firm.write("live.csv", "contract,price\nVX/Q21,17\n")
    with marginwatch.open(config=firm.folder / "marginwatch.toml") as opened:
        yield opened

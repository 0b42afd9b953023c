import pytest

from tests.support.books import DAYS, long_one_vx


@pytest.fixture
def called(firm):
    long_one_vx(firm, 20, 18, 18)
    firm.run(DAYS[1])
    firm("calls", "note", "A", "Will wire on Monday", "--by", "desk")
    firm.run(DAYS[2])
    return firm

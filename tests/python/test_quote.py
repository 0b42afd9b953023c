"""`marginwatch.quote`. On 2021-07-22 VX/Q21 needs $10,000, and $11,000 initial."""

from decimal import Decimal

import pandas as pd
import pytest

import marginwatch

pytestmark = pytest.mark.filterwarnings("ignore::marginwatch.DataWarning")
DAY = "2021-07-22"


def held(**changes):
    columns = {"account": ["A", "B"], "contract": "VX/Q21", "quantity": [1, -2]}
    return pd.DataFrame(columns | changes)


@pytest.fixture(autouse=True)
def in_the_firms_folder(firm, monkeypatch):
    monkeypatch.chdir(firm.folder)


@pytest.mark.parametrize(
    ("positions", "accounts"),
    [
        (held(), "A B"),
        (held().set_index("account"), "A B"),
        (held().groupby(["account", "contract"]).sum(), "A B"),
        (held().set_axis([7, 7]).convert_dtypes(), "A B"),
        (held(quantity=[1.0, Decimal(-2)], date=pd.Timestamp(DAY)), "A B"),
        (held(account=[1001.0, 1002.0]), "1001 1002"),
        (held(account=["007", "NA"]), "007 NA"),
        (held(account=['a;b|c,"d', "Zoë"]), 'a;b|c,"d Zoë'),
        (held().set_axis(["Account", "Symbol", "Qty"], axis=1).astype("category"), "A B"),
    ],
)
def test_a_frame_of_any_make_is_read_as_it_is_meant(positions, accounts):
    unchanged = positions.copy()
    quoted = marginwatch.quote(positions, date=DAY)
    assert quoted["account"].tolist() == accounts.split()
    assert list(map(str, quoted["initial"])) == ["11000.00", "22000.00"]
    assert positions.equals(unchanged)


@pytest.mark.parametrize(
    ("positions", "said"),
    [
        (held(quantity=[1, None]), "row 1, column quantity: is blank"),
        (held(account="A"), "duplicate of row 0.*sum_positions=True"),
        (held().drop(columns="account").set_axis(["A", "B"]), "index .* has no name"),
        (held().drop(columns="quantity"), "quantity"),
        (pd.concat({"top": held()}, axis=1), "one level"),
        ({"VX/Q21": 1}, "positions cannot be"),
    ],
)
def test_a_doubtful_frame_is_refused(positions, said):
    with pytest.raises(marginwatch.Error, match=said):
        marginwatch.quote(positions, date=DAY)


def test_classes_lots_lines_and_files(firm):
    def initial(positions, **options):
        return marginwatch.quote(positions, date=DAY, **options)["initial"].tolist()

    terms = pd.DataFrame({"account": ["B"], "class": ["hedger"], "house_multiplier": [1.25]})
    assert initial(held(), accounts=terms) == [11_000, 25_000]
    assert initial(held(), account_class="tph") == [10_000, 20_000]
    assert initial(held(account="A"), sum_positions=True) == [11_000]
    file = firm.write("positions.csv", held().to_csv(index=False))
    assert initial(file) == initial(str(file)) == [11_000, 22_000]
    for lines in (False, True):
        printed = firm.rows("quote", file, "--date", DAY, *["--lines"] * lines)
        assert list(marginwatch.quote(held(), date=DAY, lines=lines)) == list(printed[0])


def test_a_frames_numbers_ignore_the_decimal_mark_of_the_firms_files(firm):
    """XBT's maintenance was 40% of its price."""
    firm.settings('[files]\ndecimal = "comma"')
    bitcoin = pd.DataFrame({"contract": ["XBT/U18"], "quantity": [1]})
    prices = pd.DataFrame({"contract": ["XBT/U18"], "price": [700.125]})
    quoted = marginwatch.quote(bitcoin, date="2018-08-01", prices=prices)
    assert quoted["maintenance"][0] == Decimal("280.05")


def test_a_contract_with_no_rate_is_never_ok():
    with pytest.warns(marginwatch.DataWarning, match="ZZ"):
        quoted = marginwatch.quote(held(contract=["VX/Q21", "ZZ/Q21"]), date=DAY)
    assert quoted["quality"].tolist() == ["ok", "incomplete"]

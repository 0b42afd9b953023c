"""The readings of the schedules, through `quote`. Each figure is worked by hand."""

import pytest

from tests.support.books import DAYS, prices

JULY = "2021-07-19"


@pytest.mark.parametrize(
    ("day", "legs", "initial", "maintenance"),
    [
        # A published spread stands even above its outrights.
        (JULY, "VX/N21=1 VX/H22=-1", "17380.00", "15800.00"),
        # Calendar spreads come before credits: 7,180 + 10,000.
        (JULY, "VX/N21=1 VX/Q21=-1 VX30/N21=-1", "18898.00", "17180.00"),
        # 0.4 of 7,180 and 0.6 of 10,000.
        (JULY, "VX/N21=1 VXM/Q21=-4", "9759.20", "8872.00"),
        (JULY, "VX/N21=1 VXM/N21=-10", "0.00", "0.00"),
        # The same month cancels before it can spread: 7,200 is left.
        (JULY, "VX/N21=1 VXM/N21=-10 VX/Q21=-1", "7920.00", "7200.00"),
        # Half of 15% of 20,000, and half a weekly.
        (JULY, "VXM/N21=5 VX30/N21=-1", "7150.00", "6500.00"),
        (JULY, "VXM/U21=1", "655.00", "595.00"),
        (JULY, "VXM/F22=1", "418.00", "380.00"),
        (JULY, "VX/K22=1", "4345.00", "3950.00"),
        (JULY, "VX/N21=1 VX/K22=-1", "17380.00", "15800.00"),
        # Both take the last row, and so the last spread: 8 against 9.
        (JULY, "VX/H22=1 VX/J22=-1", "3828.00", "3480.00"),
        (JULY, "VX/J22=1 VX/K22=-1", "3828.00", "3480.00"),
        (JULY, "AMB3/Z21=1 AMB3/H22=-1", "550.00", "500.00"),
        (JULY, "VA/J22=1", "393.00", "357.00"),
        # 357 - 127 + 80, with the unnamed month at the highest rate.
        (JULY, "VA/J22=1 VA/U21=-1", "341.00", "310.00"),
        # 84 - 49 + 40 = 75, and 82.5 rounds up.
        ("2018-07-23", "VA/U18=1 VA/Z19=-1", "83.00", "75.00"),
        # 2 against 1 and 8 against 9 beats the greedy 1 against 8 and 2 against 9.
        (JULY, "VX/N21=1 VX/Q21=-1 VX/G22=-1 VX/H22=1", "11726.00", "10660.00"),
        ("2012-10-11", "VX/X12=1 VM/X12=-10", "8255.00", "7500.00"),
        ("2012-10-11", "VT/Z12=1 VT/H13=-1", "66000.00", "60000.00"),
        # VN keeps its 2014 rate, and VX's newer schedule gives no credit against it.
        ("2018-07-23", "VX/Q18=1 VN/Q18=-1", "12980.00", "11800.00"),
        ("2021-07-16", "VX/N21=1", "9900.00", "9000.00"),
        (JULY, "VX/N21=1", "11000.00", "10000.00"),
        ("2021-07-21", "VX/N21=1 VX/Q21=1", "11000.00", "10000.00"),
        (JULY, "VX/N21=3 vxn1=-1", "22000.00", "20000.00"),
    ],
)
def test_readings(firm, day, legs, initial, maintenance):
    assert firm.quote(day, *legs.split()) == (initial, maintenance)
    assert not (firm.folder / "marginwatch.db").exists()


@pytest.mark.parametrize(
    ("kind", "in_2018", "in_2021"),
    [
        ("speculative", "9900.00", "11000.00"),
        ("heightened", "9900.00", "11000.00"),
        ("standard", "9900.00", "10000.00"),
        ("hedger", "9000.00", "10000.00"),
        ("tph", "9000.00", "10000.00"),
    ],
)
def test_initial_by_class(firm, kind, in_2018, in_2021):
    assert firm.quote("2018-07-23", "VX/Q18=1", "--class", kind) == (in_2018, "9000.00")
    assert firm.quote(JULY, "VX/N21=1", "--class", kind) == (in_2021, "10000.00")


def test_a_percentage_is_rounded_for_one_contract_then_multiplied(firm):
    path = firm.file("prices", "2018-07-23,XBT/Q18,7000.0125", "2018-07-23,XBT/U18,7100.05")
    # 2,800.005 and 3,080.0055.
    assert firm.quote("2018-07-23", "XBT/Q18=100", "--prices", path) == ("308001.00", "280001.00")
    # 2,840.02 - 2,800.01 + 710.01 = 750.02, and 825.022.
    assert firm.quote("2018-07-23", "XBT/Q18=10", "XBT/U18=-10", "--prices", path) == (
        "8250.20",
        "7500.20",
    )


def test_prices_are_asked_for_only_where_the_rate_needs_them(firm):
    assert "--prices" in firm("quote", "XBT/Q18=1", "--date", "2018-07-24", status=1).err
    path = firm.file("prices", "2018-07-23,XBT/Q18,7000", "2018-07-23,VX/Q18,15")
    asked = ("--date", "2018-07-24", "--prices", path)
    assert firm.column("maintenance quality", "quote", "VX/Q18=1", *asked) == [("9000.00", "ok")]
    assert firm.column("maintenance quality", "quote", "XBT/Q18=1", *asked, status=3) == [
        ("2800.00", "stale")
    ]
    found = firm.column("maintenance quality", "quote", "XBT/U18=1", "VX/Q18=1", *asked, status=3)
    assert found == [("9000.00", "incomplete")]


def test_the_tier_goes_by_the_prices_given(firm):
    asked = (DAYS[1], "VA12/U22=1", "--prices")
    assert firm.quote(*asked, firm.file("prices", *prices("VA12/U22", None, 500)))[1] == "4000.00"
    assert firm.quote(*asked, firm.file("prices", *prices("VA12/U22", 1300, 500)))[1] == "12500.00"


def test_a_product_with_no_schedule_yet_is_incomplete(firm):
    assert firm.column("quality", "quote", "VX/V12=1", "--date", "2012-10-10", status=3) == [
        "incomplete"
    ]


def test_the_larger_house_multiplier_applies_and_both_figures_are_kept(firm):
    firm.settings("[house]\nVX = 1.25")
    held = firm.write(
        "book.csv",
        "account,contract,quantity\nA,VX/N21,1\nA,IBHY/U21,1\nB,VX/N21,1\nC,VX30/N21,1\n",
    )
    classes = firm.file("accounts", "A,hedger,,1.1", "B,speculative,,2", "C,tph")
    found = firm.column(
        "initial maintenance exchange_maintenance",
        "quote",
        held,
        "--accounts",
        classes,
        "--date",
        JULY,
    )
    assert found == [
        ("17450.00", "17450.00", "14500.00"),
        ("22000.00", "20000.00", "10000.00"),
        ("12500.00", "12500.00", "10000.00"),
    ]


def test_lines_and_the_saving(firm):
    asked = ("quote", "VX/N21=2", "VX/Q21=-1", "--date", JULY)
    assert firm.column("outright saving", *asked) == [("27200.00", "10020.00")]
    assert firm.column("kind long short quantity maintenance", *asked, "--lines") == [
        ("spread", "VX/N21", "VX/Q21", 1, "7180.00"),
        ("outright", "VX/N21", None, 1, "10000.00"),
    ]
    assert "month 1 vs 2" in firm(*asked).out


@pytest.mark.parametrize(("day", "warnings"), [("2021-10-17", 0), ("2021-10-18", 1)])
def test_a_schedule_is_old_after_ninety_days(firm, day, warnings):
    assert firm("quote", "VX/X21=1", "VX/Z21=1", "--date", day).err.count("days old") == warnings


def test_one_warning_for_a_replaced_schedule_and_one_for_months_past_the_table(firm):
    said = firm("quote", "VN/Q21=1", "VN/U21=1", "VX/K22=1", "VX/M22=1", "--date", JULY).err
    assert (said.count("replaced it without VN"), said.count("is past the table")) == (1, 1)


@pytest.mark.parametrize(
    ("leg", "cause"),
    [
        ("VX/N21=0.5", "whole number"),
        ("VX/M21=1", "expired"),
        ("VX=1", "not a futures contract"),
        ("VX/N21=", "blank"),
        ("VX/N21=1=2", "CONTRACT=QUANTITY"),
    ],
)
def test_a_bad_position_is_refused(firm, leg, cause):
    assert cause in firm("quote", leg, "--date", JULY, status=1).err

from datetime import datetime

import pytest

from tests.files.reading import reading, refusal, rows
from tests.files.test_layouts import workbook

NEW_YORK = {"time_zone": "America/New_York"}


def fill(headings, cells):
    return f"Account,Symbol,Qty,Price,Fee,{headings}\nA,VXZ1,1,20,0,{cells}\n"


@pytest.mark.parametrize(
    ("headings", "cells", "files", "day"),
    [
        ("Date/Time", "2021-07-22 20:15:00-05:00", {}, "07-23"),
        ("Date/Time", "2021-07-22 16:00:00-05:00", {}, "07-22"),
        ("Date", "2021-07-22T21:00:01Z", {}, "07-23"),
        ("Timestamp", "2021-07-23T05:30:00+09:00", {}, "07-22"),
        # 15:30 in Chicago in winter, though it would be 16:30 in summer.
        ("Timestamp", "2021-12-02 21:30 UTC", {}, "12-02"),
        ("Time", "20210722;171500 EDT", {}, "07-23"),
        ("Time (PDT)", "7/22/2021 2:15 PM", NEW_YORK, "07-23"),
        ("Time", "7/22/2021 4:15 PM", NEW_YORK, "07-22"),
        ("Time,Time Zone", "2021-07-22 23:30,Europe/Paris", {}, "07-23"),
        # A Sunday evening before the Monday holiday.
        ("Time", "2021-07-04 18:05", NEW_YORK, "07-06"),
        ("Trade Date,Timestamp", "2021-07-22,2021-07-22 20:15-05:00", {}, "07-22"),
        ("Trade Date", "2021-07-22 20:15", NEW_YORK, "07-22"),
        ("Date", "2021-07-22T00:00:00+09:00", {}, "07-22"),
        ("Date,Time", "2021-07-22,20:15", NEW_YORK | {"columns": {"Time": "clock"}}, "07-23"),
        ("Date,Time", "2021-07-22,20:15", NEW_YORK | {"columns": {"Time": "ignore"}}, "07-22"),
        ("Date,Time", "2021-07-22,10:15", NEW_YORK, "07-22"),
        ("Time", "10:15", {}, "07-30"),
    ],
)
def test_a_fill_is_dated_by_the_close_in_chicago(headings, cells, files, day):
    found = rows(fill(headings, cells), "exported 2021-07-30.csv", files=files)
    assert found == [f"trades {day} A VX/Z21 1 20 0.00"]


def test_with_no_zone_an_evening_stays_as_written_with_a_warning():
    content = fill("Time", "2021-07-22 20:15")
    assert rows(content) == ["trades 07-22 A VX/Z21 1 20 0.00"]
    assert "set time_zone" in reading(content).notes[0]


def test_a_date_beside_an_evening_time_needs_the_users_word():
    assert '"clock"' in refusal(fill("Date,Time", "2021-07-22,20:15"), files=NEW_YORK)


def test_a_workbook_keeps_the_time_of_day():
    evening = datetime.fromisoformat("2021-07-22 20:15")
    content = workbook(
        [["Time", "Account", "Symbol", "Qty", "Price"], [evening, "A", "VXZ1", 1, 20]]
    )
    assert rows(content, files=NEW_YORK) == ["trades 07-23 A VX/Z21 1 20 0.00"]

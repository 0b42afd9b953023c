"""thinkorswim prints every moment on the computer's own clock, the start of a trade date too."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta

import numpy as np

from jobs.reading.dates import read_date
from jobs.reading.exports.tables import Export, each
from jobs.reading.times import clock_in
from monitor.basics.days import CHICAGO, ONE_DAY

# The opening balance is struck at midnight in Chicago, on the day that its description names.
_OPENING = re.compile(r"start of business day (\d\d)\.\d\d")


def work_out(export: Export) -> None:
    """Gives each fill its zone, and mends the dates that fall a day early west of Chicago."""
    if (ahead := _ahead_of_chicago(export)) is None:
        return

    def zone(text: str) -> str:
        with suppress(ValueError):
            there = datetime.combine(read_date(text, "mdy"), time(12), CHICAGO).utcoffset()
            minutes = ((there or timedelta()) + ahead) // timedelta(minutes=1)
            return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"
        return ""

    for table in export.named("futures", "cash", "trade history"):
        table["@zone"] = each(table["Exec Date|DATE|Exec Time"], zone)
    if ahead < timedelta():
        for table in export.named("futures"):
            table["Trade Date"] = each(table["Trade Date"], _next_day)
        export.facts |= {
            n: _next_day(day) for n, day in export.facts.items() if n in ("from", "to")
        }


def _next_day(text: str) -> str:
    try:
        return (read_date(text, "mdy") + ONE_DAY).isoformat()
    except ValueError:
        return text


def _ahead_of_chicago(export: Export) -> timedelta | None:
    for table in export.named("futures", "cash"):
        for row in np.flatnonzero(table.matching("Type", "BAL")).tolist():
            with suppress(ValueError):
                day = read_date(table["Exec Date|DATE"][row], "mdy")
                clock = clock_in(table["Exec Time|TIME"][row])
                if clock and (named := _OPENING.search(table["Description"][row])):
                    ahead = timedelta(hours=clock.time.hour, minutes=clock.time.minute)
                    return ahead if int(named[1]) == day.day else ahead - ONE_DAY
    return None

"""Tables for a terminal. They stream, and never wrap or cut a figure, as Rich's would."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from desk.output.exports import Rows
from desk.output.fields import for_people, heading, is_money, is_price

# Column widths are measured on this many rows, so that a long result starts at once.
MEASURED_ROWS = 5000
BOLD, RED, YELLOW, PLAIN = "\x1b[1m", "\x1b[31m", "\x1b[33m", "\x1b[0m"


def table_text(
    fields: Sequence[str],
    rows: Rows,
    shown: Sequence[str] = (),
    totals: Sequence[str] = (),
    colour: bool = False,
) -> Iterator[str]:
    """`shown` picks and orders the columns, and `totals` names those to add up."""
    shown = shown or fields
    places, converters = (
        [fields.index(each) for each in shown],
        [for_people(each) for each in shown],
    )
    remaining = iter(rows)
    first = list(islice(remaining, MEASURED_ROWS))
    if not first:
        yield "(none)\n"
        return
    sums = {fields.index(each): 0 for each in totals}

    def cells(row: Sequence[Any]) -> list[str]:
        return [convert(row[at]) for convert, at in zip(converters, places, strict=True)]

    def total(figures: dict[int, int]) -> list[str]:
        return ["total", *cells([figures.get(at) for at in range(len(fields))])[1:]]

    headings = [heading(each) for each in shown]
    bound = {at: sum(row[at] for row in first) for at in sums}
    widths = [
        max(map(len, column))
        for column in zip(headings, total(bound), *map(cells, first), strict=True)
    ]
    right = [
        is_money(field) or is_price(field) or any(type(row[at]) in (int, Decimal) for row in first)
        for field, at in zip(shown, places, strict=True)
    ]

    def line(texts: Sequence[str], style: str = "") -> str:
        padded = (
            t.rjust(w) if r else t.ljust(w) for t, w, r in zip(texts, widths, right, strict=True)
        )
        text = "  ".join(padded).rstrip()
        return f"{style}{text}{PLAIN}\n" if colour and style else f"{text}\n"

    rule = line(["-" * min(width, 60) for width in widths])
    yield line(headings, BOLD) + rule
    for row in chain(first, remaining):
        for at in sums:
            sums[at] += row[at]
        yield line(cells(row), {"bad": RED, "warn": YELLOW}.get(tone(row), "") if colour else "")
    if sums and len(first) > 1:
        yield rule + line(total(sums), BOLD)


def tone(row: object) -> str:
    """`bad`, `warn` or nothing: how far a row should stand out."""

    def get(name: str) -> Any:
        return getattr(row, name, None)

    words = {get(name) for name in ("quality", "state", "severity", "status")}
    if (
        get("overdue")
        or (get("excess_cents") or 0) < 0
        or words & {"failed", "critical", "incomplete"}
    ):
        return "bad"
    return "warn" if get("suspicious") or words & {"stale", "warning", "open"} else ""

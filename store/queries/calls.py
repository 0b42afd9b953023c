"""Margin calls: where each stands, and its whole timeline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from monitor.basics.days import day_number, day_of
from monitor.basics.money import dollars
from monitor.basics.vocabulary import CallEventKind as Event
from monitor.basics.vocabulary import Flag, NoteKind
from store.queries.accounts import account_id, holds_product
from store.queries.follow_ups import note_text
from store.runs.record import Record, RunRef, not_amended, rows_of
from store.sql import AnyRow, among, bytewise, rows, streamed, timestamp, total

Status = Literal["open", "met", "released", "voided"]

_SELECT_CLOSED = """SELECT x.account_id, x.issued, x.amount_cents, 0 AS outstanding,
    x.event, r.day, x.age, 0 AS overdue"""


class Call(NamedTuple):
    account: str
    issued: date
    amount_cents: int
    outstanding_cents: int
    status: str
    closed: date | None
    age: int
    overdue: bool


@dataclass(frozen=True)
class CallFilter:
    account: str | None = None
    status: Status | None = None
    # Held on the night that the call was issued.
    product: str | None = None
    first: date | None = None
    last: date | None = None


def calls(
    record: Record,
    only: CallFilter,
    night: RunRef | None = None,
    *,
    worst_first: bool = False,
    newest_first: bool = False,
    limit: int | None = None,
    offset: int = 0,
) -> Iterator[Call]:
    """Each call as it stood after `night`, by default the last, in order of issue."""
    connection, nights = record.connection, record.between(None, night.day if night else None)
    tests = _tests(record, only)
    if not nights:
        return iter(())
    parts = _standing(nights, tests, only.status)
    if only.status in (None, "voided"):
        published = (
            f"(SELECT run_id FROM published_run WHERE publication_id <= {record.publication_id:d})"
        )
        parts.append(
            f"""{_SELECT_CLOSED}
            FROM call_revision x JOIN run r ON r.id = x.run_id
            WHERE x.event = {int(Event.VOIDED)} AND x.run_id IN {published} AND {tests}
            AND x.issued <= {day_number(nights[-1].day)} AND NOT EXISTS (
                SELECT 1 FROM call_revision l WHERE l.account_id = x.account_id
                AND l.issued = x.issued AND l.run_id > x.run_id AND l.run_id IN {published})"""
        )
    name = bytewise(connection, "a.name")
    order = "c.issued DESC" if newest_first else "c.issued"
    order += f", c.outstanding DESC, {name}" if worst_first else f", {name}"
    page = "" if limit is None else f"LIMIT {limit:d} OFFSET {offset:d}"
    sql = f"""SELECT a.name, c.* FROM ({" UNION ALL ".join(parts)}) c
        JOIN account a ON a.id = c.account_id ORDER BY {order} {page}"""
    return (_call(*row) for row in streamed(connection, sql))


def calls_in(connection: Connection, runs: Sequence[RunRef]) -> dict[tuple[int, int], Call]:
    """The calls that `runs` closed or left open, by account id and day of issue."""
    sql = f"""SELECT a.name, c.* FROM ({" UNION ALL ".join(_standing(runs, "1 = 1", None))}) c
        JOIN account a ON a.id = c.account_id"""
    return {(row[1], row[2]): _call(*row) for row in streamed(connection, sql)} if runs else {}


def _standing(runs: Sequence[RunRef], tests: str, status: Status | None) -> list[str]:
    closing = [event for event in (Event.MET, Event.RELEASED) if status in (None, str(event))]
    last = runs[-1:] if status in (None, "open") else []
    return [
        f"""{_SELECT_CLOSED}
        FROM call_event x JOIN run r ON r.id = x.run_id
        WHERE {rows_of(runs if closing else [])}
        AND x.event {among(closing)} AND {tests}""",
        f"""SELECT x.account_id, x.issued, x.amount_cents, x.outstanding_cents,
            -1, 0, x.age, x.overdue
        FROM open_call x WHERE {rows_of(last)} AND {tests}""",
    ]


def _tests(record: Record, only: CallFilter) -> str:
    first, last = day_number(only.first or date.min), day_number(only.last or date.max)
    tests = [f"x.issued BETWEEN {first} AND {last}"]
    if only.account is not None:
        tests.append(f"x.account_id = {account_id(record.connection, only.account):d}")
    if only.product:
        layers = among(layer for run in record.nights for layer in run.layers)
        issuing = f"""h.run_id IN (
            SELECT n.id FROM run n WHERE n.day = x.issued AND n.id + 0 {layers})
            AND {not_amended(record.nights, "h")}"""
        tests.append(holds_product(record.connection, only.product, issuing))
    return " AND ".join(tests)


def _call(
    name: str,
    _: int,
    issued: int,
    amount: int,
    owed: int,
    event: int,
    day: int,
    age: int,
    late: int,
) -> Call:
    status, closed = ("open", None) if event < 0 else (str(Event(event)), day_of(day))
    return Call(name, day_of(issued), amount, owed, status, closed, age, bool(late))


class AgeBand(NamedTuple):
    age: int
    overdue: bool
    calls: int
    outstanding_cents: int


def open_by_age(connection: Connection, run: RunRef) -> list[AgeBand]:
    sql = f"""SELECT age, overdue, count(*), {total("outstanding_cents")} FROM open_call x
        WHERE {rows_of([run])} GROUP BY age, overdue ORDER BY overdue DESC, age DESC"""
    found = rows(connection, sql)
    return [AgeBand(age, bool(late), count, int(owed)) for age, late, count, owed in found]


class TimelineEntry(NamedTuple):
    account: str
    # None for a note on an account that had never had a call.
    issued: date | None
    date: date | None
    event: str
    detail: str
    recorded: str
    # False where a restatement has replaced the run that held it.
    current: bool


_WORDING = {
    Event.ISSUED: "called for {0}",
    Event.PAYMENT: "{0} paid, {1} outstanding",
    Event.OVERDUE: "{0} outstanding at age {2}: the account may only reduce risk",
    Event.MET: "the last {0} paid",
    Event.RELEASED: "equity reached initial with {0} unpaid",
}


BY_IMPLIED = " by an implied deposit"


def event_text(row: AnyRow, flags: int) -> str:
    """For a row of `call_event`, with the flags of its account that night."""
    text = _WORDING[row.event].format(
        dollars(row.event_cents), dollars(row.outstanding_cents), row.age
    )
    return text.replace(" paid", f" paid{BY_IMPLIED}") if flags & Flag.IMPLIED else text


def timeline(record: Record, account: str, issued: date | None = None) -> list[TimelineEntry]:
    """Every event and note, superseded ones too."""
    connection = record.connection
    values = {"account": account_id(connection, account), "last": record.publication_id}
    source = """x JOIN run r ON r.id = x.run_id JOIN published_run pr ON pr.run_id = r.id
        JOIN publication p ON p.id = pr.publication_id
        WHERE x.run_id IN (SELECT run_id FROM published_run) AND x.account_id = :account
        AND p.id <= :last ORDER BY x.run_id, x.event"""
    found: list[tuple[int, int | None, str, str, str, bool]] = []
    sql = f"""SELECT x.*, r.day, p.published_at, {rows_of(record.runs)} AS stands,
        (SELECT flags FROM account_night WHERE run_id = x.run_id AND account_id = x.account_id)
        AS flags FROM call_event {source}"""
    for row in rows(connection, sql, **values):
        detail = event_text(row, row.flags)
        found.append(
            (
                row.issued,
                row.day,
                str(Event(row.event)),
                detail,
                row.published_at,
                bool(row.stands),
            )
        )
    sql = f"SELECT x.*, r.day, p.published_at, p.reason FROM call_revision {source}"
    for row in rows(connection, sql, **values):
        event = "restated" if row.event == Event.ISSUED else str(Event(row.event))
        found.append(
            (row.issued, row.day, event, f"{row.detail} ({row.reason})", row.published_at, True)
        )
    sql = "SELECT * FROM call_note WHERE account_id = :account ORDER BY id"
    for row in rows(connection, sql, account=values["account"]):
        if record.known_at is None or row.noted_at <= timestamp(record.known_at):
            detail = f"{row.author}: {note_text(row)}"
            found.append((row.issued, None, str(NoteKind(row.kind)), detail, row.noted_at, True))
    entries = [
        TimelineEntry(
            account,
            day_of(call) if call else None,
            day_of(day) if day else None,
            event,
            detail,
            at,
            stands,
        )
        for call, day, event, detail, at, stands in found
        if issued in (None, day_of(call))
    ]
    return sorted(entries, key=lambda entry: (entry.issued or date.min, entry.recorded))

"""Finding published runs: the current one for each night, now or as known at some time."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection

from monitor.days import day_number, day_of
from monitor.edition import RULES_EDITION
from monitor.errors import Refusal
from store.sql import AnyRow, rows, scalar, timestamp

_COLUMNS = "r.id, r.day, r.previous_id, r.rulebook_id, r.input_id, r.start, r.rules_edition"


class RunRef(NamedTuple):
    id: int
    day: date
    previous_id: int | None
    rulebook_id: int
    input_id: int
    start: date | None
    rules_edition: int = RULES_EDITION

    @property
    def is_lead_in(self) -> bool:
        """Before the first night asked for: it carries balances, issues no calls and is hidden."""
        return self.start is not None and self.day < self.start


def _ref(row: Sequence[Any]) -> RunRef:
    number, day, previous, rulebook, known, start, edition = row
    return RunRef(
        number, day_of(day), previous, rulebook, known, day_of(start) if start else None, edition
    )


@dataclass(frozen=True)
class Record:
    """The record as it stood after one publication."""

    connection: Connection
    # The last link that published a run.
    publication_id: int
    # The run that stood for each night, in order, lead-in nights included.
    runs: list[RunRef]

    @property
    def nights(self) -> list[RunRef]:
        return [run for run in self.runs if not run.is_lead_in]

    def between(self, first: date | None, last: date | None) -> list[RunRef]:
        return [run for run in self.nights if (first or date.min) <= run.day <= (last or date.max)]

    def night(self, day: date | None = None) -> RunRef:
        """The run for `day`, or the last one."""
        nights = self.nights
        if not nights:
            raise Refusal("no night has been run yet; use `marginwatch run`")
        if found := self.between(day, day):
            return found[-1]
        raise Refusal(
            f"no night was run for {day}; "
            f"the business days from {nights[0].day} to {nights[-1].day} were"
        )


def record_at(connection: Connection, known_at: datetime | None = None) -> Record:
    sql = "SELECT coalesce(max(publication_id), 0) FROM published_run"
    if known_at:
        sql += " JOIN publication l ON l.id = publication_id WHERE l.published_at <= :at"
    publication = scalar(connection, sql, at=timestamp(known_at))
    sql = f"""SELECT p.publication_id, l.restates_from, {_COLUMNS} FROM published_run p
        JOIN publication l ON l.id = p.publication_id JOIN run r ON r.id = p.run_id
        WHERE l.id <= :last ORDER BY l.id, r.day"""
    runs: list[RunRef] = []
    found = rows(connection, sql, last=publication)
    for (_, restates_from), published in groupby(found, lambda row: (row[0], row[1])):
        if restates_from is not None:
            runs = [run for run in runs if run.day < day_of(restates_from)]
        runs += [_ref(row[2:]) for row in published]
    return Record(connection, publication, runs)


def published_runs(connection: Connection) -> list[tuple[int, RunRef]]:
    """Every run, superseded ones too, with the link that published it."""
    sql = f"""SELECT p.publication_id, {_COLUMNS} FROM run r
        JOIN published_run p ON p.run_id = r.id ORDER BY r.id"""
    return [(row[0], _ref(row[1:])) for row in rows(connection, sql)]


def summary_of(connection: Connection, run_id: int) -> AnyRow:
    return rows(connection, "SELECT * FROM run_summary WHERE run_id = :id", id=run_id)[0]


def reviewed_input(record: Record) -> int:
    """The last input that the current nights are known to agree with."""
    reviewed = scalar(record.connection, "SELECT max(input_id) FROM input_review") or 0
    return max([int(reviewed), *(run.input_id for run in record.runs[-1:])])


def late_inputs(connection: Connection, after: int, day: date) -> Sequence[AnyRow]:
    """The inputs after number `after` that changed what is in force on or before `day`."""
    sql = """SELECT id, name, summary, changes_from, withdraws_id,
            EXISTS (SELECT 1 FROM batch WHERE input_id = i.id AND kind = 'accounts') AS has_terms
        FROM input i WHERE id > :after AND changes_from <= :day ORDER BY id"""
    return rows(connection, sql, after=after, day=day_number(day))


def unreviewed_inputs(record: Record) -> Sequence[AnyRow]:
    """Inputs that came since the last run and touch a night that has been run."""
    if not record.runs:
        return []
    return late_inputs(record.connection, reviewed_input(record), record.runs[-1].day)


def day_of_run(connection: Connection, run_id: int) -> date:
    return day_of(scalar(connection, "SELECT day FROM run WHERE id = :id", id=run_id))


def warnings_of(connection: Connection, run_id: int) -> dict[str, str]:
    return dict(json.loads(summary_of(connection, run_id).warnings))


def chain_head(record: Record) -> str:
    sql = "SELECT hash FROM publication WHERE id = :id"
    return str(scalar(record.connection, sql, id=record.publication_id))

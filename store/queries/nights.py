"""What belongs to a night as a whole: its run, its tiers and its breaks."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.basics.days import day_number, day_of
from monitor.basics.money import money_text
from store.runs.record import Record, RunRef, rows_of
from store.sql import among, bytewise, rows, streamed


class RunRow(NamedTuple):
    run: int
    date: date
    status: str
    accounts: int
    equity_cents: int
    initial_cents: int
    maintenance_cents: int
    open_calls_cents: int
    new_calls: int
    stale: int
    incomplete: int
    published: str
    reason: str
    hash: str


def runs(record: Record, first: date | None = None, last: date | None = None) -> list[RunRow]:
    """Every published run, superseded ones too, in order of publication."""
    states = {run.id: "lead-in" if run.is_lead_in else "current" for run in record.runs}
    sql = """SELECT r.id, r.day, s.accounts, s.equity_cents, s.initial_cents, s.maintenance_cents,
            s.open_calls_cents, s.new_calls, s.stale, s.incomplete, p.published_at, p.reason, p.hash
        FROM run r JOIN run_summary s ON s.run_id = r.id JOIN published_run pr ON pr.run_id = r.id
        JOIN publication p ON p.id = pr.publication_id
        WHERE p.id <= :known AND r.day BETWEEN :first AND :last ORDER BY r.id"""
    span = {"first": day_number(first or date.min), "last": day_number(last or date.max)}
    return [
        RunRow(number, day_of(day), states.get(number, "superseded"), *rest)
        for number, day, *rest in rows(record.connection, sql, known=record.publication_id, **span)
    ]


class TierRow(NamedTuple):
    date: date
    product: str
    highest_ticks: int
    observed_tier: int
    tier: int
    days_below: int
    exceeded: bool
    falls_tomorrow: bool


def tiers(
    connection: Connection, nights: list[RunRef], product: str | None = None
) -> list[TierRow]:
    days = {run.id: run.day for run in nights}
    found = (
        TierRow(
            days[row.run_id],
            row.product,
            row.highest_ticks,
            row.observed_tier,
            row.tier,
            row.days_below,
            bool(row.exceeded),
            bool(row.falls_tomorrow),
        )
        for row in rows(connection, f"SELECT * FROM tier WHERE run_id {among(days)}")
    )
    return sorted(row for row in found if product is None or row.product == product.upper())


class Break(NamedTuple):
    date: date
    account: str
    item: str
    ours: str
    stated: str


def breaks(
    connection: Connection,
    nights: list[RunRef],
    account_id: int | None = None,
    limit: int | None = None,
) -> Iterator[Break]:
    """Each night's position breaks, then its equity breaks, the largest first."""
    for run in nights:
        sql = f"""SELECT a.name, c.name, x.ours, x.stated FROM statement_break x
            JOIN account a ON a.id = x.account_id LEFT JOIN contract c ON c.id = x.contract_id
            WHERE {rows_of([run])}
            {"" if account_id is None else f"AND x.account_id = {account_id:d}"}
            ORDER BY x.contract_id = 0, abs(x.ours - x.stated) DESC,
                {bytewise(connection, "a.name")}, c.name
            {"" if limit is None else f"LIMIT {limit:d}"}"""
        for account, contract, *figures in streamed(connection, sql):
            yield Break(
                run.day,
                account,
                contract or "equity",
                *map(str if contract else money_text, figures),
            )

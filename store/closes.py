"""A night's results as table rows, and a stored night as the next one's opening."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Connection

from monitor.card import CardRate
from monitor.days import day_number, day_of
from monitor.night import Close, Night
from monitor.prices import Settlement
from monitor.tiers import TierState
from store import bulk
from store.runs import RunRef
from store.sql import Span, rows

Tables = dict[str, pd.DataFrame]
ACCOUNT_TABLES = (
    "account_night",
    "holding",
    "unmarked_trade",
    "line",
    "open_call",
    "call_event",
    "statement_break",
)
SHARED_TABLES = ("mark", "rate", "tier")


def account_tables(night: Night) -> Tables:
    close = night.close
    frames = (close.accounts, close.positions, close.unmarked, night.lines, close.open_calls)
    return dict(zip(ACCOUNT_TABLES, (*frames, night.call_events, night.breaks), strict=True))


def shared_tables(
    settlements: Mapping[int, Settlement],
    rates: Mapping[tuple[int, int], CardRate],
    tiers: Mapping[str, TierState],
) -> Tables:
    marks = [(number, each.ticks, day_number(each.day)) for number, each in settlements.items()]
    used = [
        (
            *sides,
            r.kind.value,
            r.initial,
            r.maintenance,
            r.basis,
            r.schedule,
            r.lot_units,
            r.house_bp,
            int(r.heightened_only),
        )
        for sides, r in rates.items()
    ]
    states = [(product, *map(int, state)) for product, state in tiers.items()]
    found: list[list[tuple[object, ...]]] = [[*marks], [*used], [*states]]
    return {
        table: pd.DataFrame(sorted(each), columns=bulk.columns_of(table))
        for table, each in zip(SHARED_TABLES, found, strict=True)
    }


def read_account_tables(connection: Connection, run: RunRef, accounts: Span) -> Tables:
    return {name: bulk.read_owned(connection, name, run.id, accounts) for name in ACCOUNT_TABLES}


def read_close(connection: Connection, run_id: int | None, accounts: Span) -> Close:
    if run_id is None:
        return Close()
    sql = """SELECT account_id, equity_cents, doubt_since FROM account_night
        WHERE run_id = :run AND account_id BETWEEN :first AND :last"""
    marks = rows(
        connection, "SELECT contract_id, price_ticks FROM mark WHERE run_id = :run", run=run_id
    )
    return Close(
        bulk.read_ints(connection, sql, run=run_id, first=accounts[0], last=accounts[1]),
        bulk.read_owned(connection, "holding", run_id, accounts),
        bulk.read_owned(connection, "unmarked_trade", run_id, accounts),
        bulk.read_owned(connection, "open_call", run_id, accounts),
        {row.contract_id: row.price_ticks for row in marks},
    )


class Mark(NamedTuple):
    ticks: int
    day: date


def stored_marks(connection: Connection, run: RunRef) -> dict[int, Mark]:
    """The settlement at which the run marked each contract."""
    found = rows(connection, "SELECT * FROM mark WHERE run_id = :run", run=run.id)
    return {row.contract_id: Mark(row.price_ticks, day_of(row.priced_on)) for row in found}

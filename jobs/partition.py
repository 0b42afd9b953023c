"""One range of accounts through one night. This is all that a worker does."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from monitor.card import CardRate
from monitor.contracts import Contract
from monitor.inputs.log import InputLog
from monitor.market import Market
from monitor.night import Close, Night, close_night
from monitor.prices import Settlement
from monitor.vocabulary import CallEventKind, Quality
from store import bulk, staging
from store.closes import account_tables, read_close
from store.database import Database
from store.inputs.activity import NightInputs, night_inputs, read_activity
from store.runs import RunRef, day_of_run
from store.sql import EVERY_ACCOUNT, Span, last_id

EXAMPLES = 5


@dataclass(frozen=True)
class Plan:
    """All that a night's accounts share."""

    run: RunRef
    market: Market
    inputs: NightInputs

    @property
    def contracts(self) -> Mapping[int, Contract]:
        return self.inputs.log.contracts


@dataclass(frozen=True)
class PartResult:
    # Empty where the range holds no account.
    digest: str
    totals: dict[str, int]
    settlements: dict[int, Settlement]
    rates: dict[tuple[int, int], CardRate]
    warnings: dict[str, str]
    unpriced: frozenset[int]
    # For `undeclared` and `omitted`: how many accounts, and the first few.
    flagged: dict[str, tuple[int, list[int]]]


def plan_for(
    connection: Connection,
    run: RunRef,
    market: Market,
    log: InputLog,
    accounts: Span = EVERY_ACCOUNT,
) -> Plan:
    after = day_of_run(connection, run.previous_id) if run.previous_id else date.min
    return Plan(
        run, market, night_inputs(connection, log, market.rulebook, after, run.day, accounts)
    )


def account_spans(connection: Connection, size: int) -> list[Span]:
    return [
        (first, first + size - 1) for first in range(1, last_id(connection, "account") + 1, size)
    ]


def compute_part(
    connection: Connection, plan: Plan, accounts: Span, opening: Close | None = None
) -> Night:
    run = plan.run
    opening = opening or read_close(connection, run.previous_id, accounts)
    activity = read_activity(connection, plan.inputs, accounts)
    return close_night(opening, activity, plan.market, plan.contracts, calls=not run.is_lead_in)


def run_part(database: Database, plan: Plan, accounts: Span) -> PartResult:
    with database.read() as connection:
        night = compute_part(connection, plan, accounts)
    tables = account_tables(night)
    digest = bulk.digest(tables) if len(night.close.accounts) else ""
    if digest:
        with database.write() as connection:
            staging.write_part(connection, plan.run.id, accounts, tables, digest)
    flagged = {"undeclared": night.undeclared, "omitted": night.omitted}
    return PartResult(
        digest,
        _totals(night),
        night.settlements,
        night.rates,
        night.warnings,
        night.unpriced,
        {name: (len(ids), ids[:EXAMPLES].tolist()) for name, ids in flagged.items()},
    )


def _totals(night: Night) -> dict[str, int]:
    accounts, calls = night.close.accounts, night.close.open_calls
    money = ("equity_cents", "initial_cents", "maintenance_cents", "open_calls_cents")
    return {name: sum(accounts[name].tolist()) for name in money} | {
        "accounts": len(accounts),
        "open_calls": len(calls),
        "new_calls": int((night.call_events["event"] == CallEventKind.ISSUED).sum()),
        "overdue_calls": int(calls["overdue"].sum()),
        "stale": int((accounts["quality"] == Quality.STALE).sum()),
        "incomplete": int((accounts["quality"] == Quality.INCOMPLETE).sum()),
    }

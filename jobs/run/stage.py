"""Computes one night into the database, where it stays unseen until it is published."""

import hashlib
import json
from collections import Counter
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from operator import or_

import structlog
from sqlalchemy import Connection

from jobs.run.partition import PartResult, Plan, account_spans, plan_for, run_part
from monitor.basics.days import day_of
from monitor.basics.vocabulary import Flag
from monitor.basics.warnings import OMITTED_ACCOUNTS, Cause, Warnings
from monitor.basics.words import some
from monitor.inputs.log import InputLog
from monitor.market.market import market_on
from monitor.rates.rulebook import Rulebook
from store import bulk
from store.database import Database
from store.inputs.prices import PriceHistories
from store.names import account_names
from store.runs import staging
from store.runs.amendments import has_same_shared_tables, is_worth_amending
from store.runs.closes import shared_tables
from store.runs.record import RunRef
from store.runs.rulebooks import save_rulebook
from store.sql import MOST_STORED, Span
from store.tables.results import RunSummary

log = structlog.get_logger()
_TOTALS = [name for name in RunSummary.model_fields if name not in ("run_id", "digest", "warnings")]
_FLAGS = {
    Cause.UNDECLARED: "undeclared accounts are margined as speculative: {}; send an accounts file",
    Cause.OMITTED: OMITTED_ACCOUNTS,
}


@dataclass(frozen=True)
class Staged:
    run: RunRef
    # The night before, which it opened from.
    previous: RunRef | None
    summary: RunSummary
    warnings: Warnings
    # The contracts that an account relied on, and that had no settlement.
    unpriced: frozenset[int]
    # Against the earlier run of the night: the accounts that differ, and whether nothing does.
    changed: int
    is_same: bool
    # Every flag that some account has.
    flags: Flag


@dataclass(frozen=True)
class Stager:
    """Stages nights on the inputs known at the start of the job."""

    database: Database
    executor: Executor
    partition_accounts: int
    log: InputLog
    prices: PriceHistories

    def stage(
        self,
        day: date,
        previous: RunRef | None,
        start: date | None,
        rulebook: Rulebook,
        earlier: RunRef | None = None,
        likely_changes: int = 0,
    ) -> Staged:
        """Over an `earlier` run of the night, it may store only the accounts that changed."""
        market = market_on(day, rulebook, self.prices.under(rulebook))
        rulebook_id = save_rulebook(self.database, rulebook)
        run = RunRef(0, day, previous.id if previous else None, rulebook_id, self.log.last, start)
        with self.database.write() as connection:
            if earlier and is_worth_amending(connection, earlier, likely_changes):
                run = run._replace(amends=earlier.layers)
            run = staging.start_run(connection, run)
            plan = replace(plan_for(connection, run, previous, market, self.log), earlier=earlier)
            spans = account_spans(connection, self.partition_accounts)
        parts = self._compute(plan, spans)
        with self.database.write() as connection:
            return _gather(connection, plan, parts)

    def _compute(self, plan: Plan, spans: list[Span]) -> list[PartResult]:
        try:
            futures = [self.executor.submit(run_part, self.database, plan, each) for each in spans]
            try:
                return [future.result() for future in futures]
            finally:
                for future in futures:
                    future.cancel()
        except BrokenExecutor:
            log.warning("a worker died, so this process computes the night", date=str(plan.run.day))
            return [run_part(self.database, plan, each) for each in spans]


def _gather(connection: Connection, plan: Plan, parts: list[PartResult]) -> Staged:
    shared = shared_tables(
        {key: value for part in parts for key, value in part.settlements.items()},
        {key: value for part in parts for key, value in part.rates.items()},
        plan.market.tiers,
    )
    warnings = {key: value for part in reversed(parts) for key, value in part.warnings.items()}
    for cause, wording in _FLAGS.items():
        if ids := [each for part in parts for each in part.flagged[cause].tolist()]:
            names = sorted(account_names(connection, ids[:5]).values())
            warnings[cause.about()] = wording.format(some(names, len(ids)))
    for batch in plan.inputs.unused_statements:
        warnings[Cause.UNUSED_STATEMENT.about(batch.id)] = (
            f"the {batch.kind} statement of {day_of(batch.day)} is not used: that day is closed"
        )
    totals: Counter[str] = Counter(dict.fromkeys(_TOTALS, 0))
    for part in parts:
        totals.update(part.totals)
    digests = "".join([*(part.digest for part in parts), bulk.digest(shared)])
    summary = RunSummary(
        run_id=plan.run.id,
        digest=hashlib.sha256(digests.encode()).hexdigest(),
        warnings=json.dumps({str(topic): text for topic, text in warnings.items()}),
        **{name: max(-MOST_STORED, min(total, MOST_STORED)) for name, total in totals.items()},
    )
    staging.write_tables(connection, plan.run.id, shared)
    bulk.add(connection, summary)
    unpriced = frozenset().union(*(part.unpriced for part in parts))
    changed = sum(part.changed for part in parts)
    is_same = (
        not changed and plan.earlier and has_same_shared_tables(connection, plan.earlier, shared)
    )
    flags = Flag(reduce(or_, (part.flags for part in parts), 0))
    return Staged(
        plan.run, plan.previous, summary, warnings, unpriced, changed, bool(is_same), flags
    )

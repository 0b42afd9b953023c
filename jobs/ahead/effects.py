"""What a night that has not happened would do to each account, against the stored one."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from monitor.basics.columns import Mask
from monitor.basics.frames import Frame
from monitor.basics.money import dollars
from monitor.basics.vocabulary import CallEventKind, Quality
from monitor.basics.words import counted
from monitor.margin.requirement import Contracts
from monitor.market.market import Market
from monitor.night import Night
from store.names import account_names
from store.queries.contacts import Contacts, holder_names
from store.runs.closes import read_rows
from store.runs.record import RunRef
from store.sql import Span


class Effect(NamedTuple):
    account: str
    call_cents: int
    equity_cents: int
    initial_cents: int
    maintenance_cents: int
    excess_cents: int
    equity_change_cents: int
    maintenance_change_cents: int
    open_calls_cents: int
    quality: str
    name: str | None
    # Below maintenance on the stored night.
    already_short: bool
    # The contracts that it holds and that no shock reached, or that have no live price.
    unmoved: str | None
    unpriced: str | None


_MONEY = [name for name in Effect._fields if name.endswith("_cents")]


class Total(NamedTuple):
    accounts: int = 0
    cents: int = 0

    def plus(self, amounts: Frame, name: str, sign: int = 1) -> "Total":
        """With the amounts that have this sign. No account's excess covers another's lack."""
        found = [each for each in (amounts[name] * sign).tolist() if each > 0]
        return Total(self.accounts + len(found), self.cents + sum(found))


@dataclass
class Effects:
    """The accounts that were asked for, and totals over the whole book."""

    market: Market
    since: RunRef
    rows: list[Effect] = field(default_factory=list)
    called: Total = field(default_factory=Total)
    short: Total = field(default_factory=Total)
    debit: Total = field(default_factory=Total)
    equity_change_cents: int = 0
    doubtful: int = 0
    # Held contracts that were left at their last price.
    left: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def day(self) -> date:
        return self.market.day

    @property
    def warnings(self) -> list[str]:
        return self.notes

    @property
    def summary(self) -> str:
        called, short, debit = (
            counted(each.accounts, "account") for each in (self.called, self.short, self.debit)
        )
        return (
            f"On {self.day}, {called} would be called, for {dollars(self.called.cents)}.\n"
            f"Below maintenance: {short}, by {dollars(self.short.cents)}. "
            f"In debit: {debit}, by {dollars(self.debit.cents)}."
        )

    def add(self, connection: Connection, figures: Frame, wanted: Mask) -> dict[int, Effect]:
        """Counts all of `figures` in the totals, and gives the rows of those wanted, by id."""
        self.called = self.called.plus(figures, "call_cents")
        self.short = self.short.plus(figures, "excess_cents", -1)
        self.debit = self.debit.plus(figures, "equity_cents", -1)
        self.equity_change_cents += sum(figures["equity_change_cents"].tolist())
        self.doubtful += int((figures["quality"] != Quality.OK).sum())
        listed = figures.where(wanted)
        names = account_names(connection, listed["account_id"].tolist())
        holders = holder_names(Contacts(connection), names.values())
        qualities = {each: str(each) for each in Quality}
        rows = {}
        for each, quality, short, *money in listed.rows(
            "account_id", "quality", "already_short", *_MONEY
        ):
            words = qualities[quality], holders[names[each]]
            rows[each] = Effect._make((names[each], *money, *words, short, None, None))
        return rows


Wanted = Callable[[Frame], Mask]


def everyone(figures: Frame) -> Mask:
    return np.ones(len(figures), np.bool_)


def against(connection: Connection, run: RunRef, accounts: Span, night: Night) -> Frame:
    """The night's figures beside those of `run`. An account may be in only one of the two."""
    names = ("account_id", "equity_cents", "maintenance_cents", "quality")
    before, after = read_rows(connection, "account_night", run, accounts, names), night.accounts
    equity, maintenance, quality = (after.look_up(each, before, names[:1]) for each in names[1:])
    issued = night.call_events.where(night.call_events["event"] == CallEventKind.ISSUED)
    return after.assign(
        call_cents=after.look_up("event_cents", issued, names[:1]),
        excess_cents=after["equity_cents"] - after["maintenance_cents"],
        equity_change_cents=after["equity_cents"] - equity,
        maintenance_change_cents=after["maintenance_cents"] - maintenance,
        already_short=equity < maintenance,
        quality_before=quality,
    )


def holdings(positions: Frame, among: Collection[int], contracts: Contracts) -> dict[int, str]:
    """For each account that holds any of these contracts, their names joined by spaces."""
    held = defaultdict(set)
    found = positions.where(np.isin(positions["contract_id"], list(among)))
    for account, contract in found.rows("account_id", "contract_id"):
        held[account].add(contracts[contract])
    return {account: " ".join(map(str, sorted(each))) for account, each in held.items()}

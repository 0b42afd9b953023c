"""A night: yesterday's close, today's activity and today's market give today's close.

The run, restatement, `verify`, `whatif` and `stress` all come through `close_night`.
Accounts are independent, so it may be given any subset of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from monitor.accounts.calls import OPEN_CALL, advance_calls
from monitor.accounts.quality import carry_doubt, inherited, odd_trades, past_expiry, price_gaps
from monitor.accounts.variation import confirmed, mark_to_market
from monitor.basics.columns import Ints, Mask, distinct, frame, ints, ordered, totals
from monitor.basics.money import PAR_BP
from monitor.basics.vocabulary import NO_CONTRACT, CashKind, Quality
from monitor.margin.card import CardRate
from monitor.margin.requirement import Contracts, requirements
from monitor.market.market import Market
from monitor.market.prices import Settlement

POSITION = ("account_id", "contract_id", "quantity")
TRADE = (*POSITION, "price_ticks")
EQUITY = ("account_id", "equity_cents")
TERMS = ("account_id", "account_class", "category", "house_bp")
BREAK = ("account_id", "contract_id", "ours", "stated")
_CLOSE_FRAMES = ("accounts", "positions", "unmarked", "open_calls")


def _empty(*names: str) -> Any:
    return field(default_factory=partial(frame, names))


@dataclass(frozen=True)
class Close:
    """What one night hands to the next."""

    accounts: pd.DataFrame = _empty(*EQUITY, "doubt_since")
    positions: pd.DataFrame = _empty(*POSITION)
    unmarked: pd.DataFrame = _empty(*TRADE)
    open_calls: pd.DataFrame = _empty(*OPEN_CALL)
    # Ticks at which each contract was marked.
    marks: dict[int, int] = field(default_factory=dict)

    def of(self, accounts: tuple[int, int]) -> "Close":
        """The part for a range of account ids."""
        frames = {name: getattr(self, name) for name in _CLOSE_FRAMES}
        kept = {name: each[each["account_id"].between(*accounts)] for name, each in frames.items()}
        return Close(**kept, marks=self.marks)

    @staticmethod
    def joined(parts: Sequence["Close"]) -> "Close":
        if not parts:
            return Close()
        frames = {name: pd.concat([getattr(p, name) for p in parts]) for name in _CLOSE_FRAMES}
        return Close(**frames, marks={each: t for part in parts for each, t in part.marks.items()})


@dataclass(frozen=True)
class Activity:
    """One day's inputs."""

    terms: pd.DataFrame = _empty(*TERMS)
    trades: pd.DataFrame = _empty(*TRADE, "fee_cents")
    cash: pd.DataFrame = _empty("account_id", "kind", "amount_cents")
    stated_positions: pd.DataFrame = _empty(*POSITION)
    stated_equity: pd.DataFrame = _empty(*EQUITY)
    # A positions statement came; if complete, the accounts that it omits are flat.
    has_statement: bool = False
    complete: bool = False


@dataclass(frozen=True)
class Night:
    close: Close
    # For each account and contract, before any equity statement.
    variation: pd.DataFrame
    lines: pd.DataFrame
    call_events: pd.DataFrame
    # Contracts for a position; cents for equity, whose contract is NO_CONTRACT.
    breaks: pd.DataFrame
    rates: dict[tuple[int, int], CardRate]
    settlements: dict[int, Settlement]
    warnings: dict[str, str]
    # The contracts that an account relied on, and that had no settlement.
    unpriced: frozenset[int]
    undeclared: Ints
    # Accounts with positions that the day's statement left out.
    omitted: Ints


def close_night(
    opening: Close, activity: Activity, market: Market, contracts: Contracts, *, calls: bool = True
) -> Night:
    """Without `calls`, it only carries equity and positions forward."""
    sources = (activity.trades, activity.cash, activity.stated_positions, activity.stated_equity)
    ids = distinct(*(ints(table, "account_id") for table in (opening.accounts, *sources)))
    accounts = terms_of(ids, activity.terms)

    trades = pd.concat([opening.unmarked, activity.trades[list(TRADE)]])
    marked = mark_to_market(opening.positions, opening.marks, trades, market, contracts)
    ours = net(pd.concat([opening.positions, activity.trades[list(POSITION)]]))
    held, replaced = _apply_statement(ours, activity)
    positions = live_positions(held, market, contracts)

    # A stated equity already holds the gains that we could not mark.
    waiting = marked.unmarked[~_among(marked.unmarked, activity.stated_equity)]
    unmarked = confirmed(waiting, held, market, contracts)
    walk, equity_breaks = _equity(ids, opening, activity, marked.variation)
    margin = requirements(positions, accounts, market, contracts)

    exposed = pd.concat([each[list(POSITION)] for each in (opening.positions, trades, held)])
    used = distinct(ints(exposed, "contract_id")).tolist()
    settlements = {
        each: market.settlements[contracts[each]]
        for each in used
        if contracts[each] in market.settlements
    }
    # A position that a statement closed still moved our equity today, so its price matters.
    relied_on = [
        held,
        waiting[list(POSITION)],
        replaced[~_among(replaced, activity.stated_equity)],
    ]
    gaps = price_gaps(ids, pd.concat(relied_on), market, contracts)
    doubt_since = carry_doubt(ids, opening.accounts, activity.stated_equity, gaps, market.day)
    entered = pd.concat([activity.trades[list(POSITION)], activity.stated_positions])
    doubts = [
        gaps,
        past_expiry(ids, entered, market, contracts),
        inherited(doubt_since, market.day),
    ]
    quality = np.maximum.reduce([each.quality for each in doubts])
    warnings = {topic: text for each in doubts for topic, text in each.warnings.items()}
    quality[margin.accounts["unmargined"].to_numpy()] = Quality.INCOMPLETE
    accounts = pd.concat([accounts, walk, margin.accounts.drop(columns="unmargined")], axis=1)
    accounts["quality"], accounts["doubt_since"] = quality, doubt_since

    called = accounts if calls else accounts.iloc[:0]
    open_calls, events, outstanding = advance_calls(opening.open_calls, called, market.day)
    accounts["open_calls_cents"] = outstanding if calls else 0

    followed = distinct(ints(opening.accounts, "account_id"), ints(activity.trades, "account_id"))
    position_breaks = _position_breaks(
        live_positions(replaced, market, contracts), positions, activity, followed
    )
    omitted = positions[~_among(positions, activity.stated_positions)]
    return Night(
        Close(
            accounts,
            positions,
            ordered(unmarked, "account_id", "contract_id", "price_ticks"),
            open_calls,
            {each: settlement.ticks for each, settlement in settlements.items()},
        ),
        marked.variation,
        ordered(margin.lines, "account_id", "long_id", "short_id"),
        events,
        ordered(pd.concat([equity_breaks, position_breaks]), "account_id", "contract_id"),
        margin.rates,
        settlements,
        warnings | margin.warnings | odd_trades(activity.trades, market, contracts),
        gaps.contracts,
        ids[~np.isin(ids, ints(activity.terms, "account_id"))],
        distinct(ints(omitted, "account_id")) if activity.has_statement else ids[:0],
    )


def terms_of(ids: Ints, declared: pd.DataFrame) -> pd.DataFrame:
    """TERMS for each of `ids`. An undeclared account is a speculative customer."""
    declared = declared[np.isin(ints(declared, "account_id"), ids)]
    rows = np.zeros((len(ids), len(TERMS)), np.int64)
    rows[:, 0], rows[:, -1] = ids, PAR_BP
    rows[np.searchsorted(ids, ints(declared, "account_id"))] = declared[list(TERMS)].to_numpy()
    return pd.DataFrame(rows, columns=list(TERMS))


def net(positions: pd.DataFrame) -> pd.DataFrame:
    """One row for each account and contract that is not flat, in order."""
    contract_ids = ints(positions, "contract_id")
    width = int(contract_ids.max(initial=0)) + 1
    keys = ints(positions, "account_id") * width + contract_ids
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    quantity = np.add.reduceat(ints(positions, "quantity")[order], starts)
    keys = keys[order][starts][quantity != 0]
    columns = (keys // width, keys % width, quantity[quantity != 0])
    return pd.DataFrame(dict(zip(POSITION, columns, strict=True)))


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> Mask:
    return np.isin(ints(rows, "account_id"), ints(others, "account_id"))


def live_positions(positions: pd.DataFrame, market: Market, contracts: Contracts) -> pd.DataFrame:
    ids = ints(positions, "contract_id")
    gone = [
        n for n in distinct(ids).tolist() if not market.listing.is_live(contracts[n], market.day)
    ]
    return positions[~np.isin(ids, gone)].reset_index(drop=True) if gone else positions


def _apply_statement(ours: pd.DataFrame, activity: Activity) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Positions after the statement, and those of ours that it replaced."""
    replaced = _among(ours, activity.stated_positions) | activity.complete
    return net(pd.concat([ours[~replaced], activity.stated_positions])), ours[replaced]


def _position_breaks(
    ours: pd.DataFrame, closing: pd.DataFrame, activity: Activity, followed: Ints
) -> pd.DataFrame:
    """Differences from the statement, in the accounts for which we had a figure of our own."""
    spoken_for = _among(closing, activity.stated_positions)
    stated = closing[spoken_for & np.isin(ints(closing, "account_id"), followed)]
    gaps = net(pd.concat([stated, ours.assign(quantity=-ours["quantity"])]))
    if gaps.empty:
        return frame(BREAK)
    own = gaps.merge(ours, "left", ["account_id", "contract_id"])["quantity_y"].fillna(0)
    own_quantity = own.to_numpy(np.int64)
    gaps = gaps.assign(ours=own_quantity, stated=own_quantity + ints(gaps, "quantity"))
    return gaps[list(BREAK)]


def _equity(
    ids: Ints, opening: Close, activity: Activity, variation: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The walk from yesterday's equity to today's, and the breaks against stated equity."""

    def by_account(table: pd.DataFrame, name: str) -> Ints:
        return totals(np.searchsorted(ids, ints(table, "account_id")), ints(table, name), len(ids))

    def cash(kind: CashKind) -> Ints:
        return by_account(activity.cash[ints(activity.cash, "kind") == kind], "amount_cents")

    gained = by_account(variation, "variation_cents")
    transfers, interest = cash(CashKind.TRANSFER), cash(CashKind.INTEREST)
    fees = by_account(activity.trades, "fee_cents") - cash(CashKind.FEE)
    ours = by_account(opening.accounts, "equity_cents") + gained + transfers + interest - fees
    is_stated = np.isin(ids, ints(activity.stated_equity, "account_id"))
    equity = np.where(is_stated, by_account(activity.stated_equity, "equity_cents"), ours)
    own = [
        ints(table, "account_id") for table in (opening.accounts, activity.trades, activity.cash)
    ]
    broken = (equity != ours) & np.isin(ids, np.concatenate(own))
    walk = {
        "equity_cents": equity,
        "variation_cents": gained,
        "transfers_cents": transfers,
        "interest_cents": interest,
        "fees_cents": fees,
    }
    breaks = (ids[broken], NO_CONTRACT, ours[broken], equity[broken])
    return pd.DataFrame(walk), pd.DataFrame(dict(zip(BREAK, breaks, strict=True)))

"""How far each account's figures can be trusted, and why."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from monitor.accounts.equity import by_account, named
from monitor.basics.columns import Ints, distinct
from monitor.basics.days import day_number, day_of
from monitor.basics.frames import Frame
from monitor.basics.money import price_text
from monitor.basics.vocabulary import Flag, Quality
from monitor.basics.warnings import OVERFLOW, Cause, Topic, Warnings
from monitor.margin.requirement import Contracts
from monitor.market.market import Market
from monitor.products.contracts import Contract

# A trade this many times above or below the settlement is more likely a slip than a fill.
ODD_TRADE_RATIO = 4
MOST_ODD_PRICES = 10


class Doubts(NamedTuple):
    # For each account.
    quality: Ints
    warnings: Warnings
    # The ids of those that cause them.
    contracts: frozenset[int] = frozenset()


class _Finding(NamedTuple):
    quality: Quality
    topic: Topic
    warning: str


def price_gaps(ids: Ints, held: Sequence[Frame], market: Market, contracts: Contracts) -> Doubts:
    def judge(contract: Contract) -> _Finding | None:
        last = market.settlements.get(contract)
        if last is None:
            why = f"{contract} has never had a settlement price, so equity leaves out its variation"
            return _Finding(Quality.INCOMPLETE, Cause.UNPRICED.about(contract), why)
        if market.is_stale(contract):
            why = f"{contract} has no settlement on {market.day}; that of {last.day} is used"
            return _Finding(Quality.STALE, Cause.STALE.about(contract, last.day), why)
        return None

    return _by_contract(ids, held, judge, contracts)


def past_expiry(
    ids: Ints, entered: Sequence[Frame], market: Market, contracts: Contracts
) -> Doubts:
    """Ingest refuses such rows, but a price file may move the expiry afterwards."""

    def judge(contract: Contract) -> _Finding | None:
        expiry = market.listing.expiry(contract)
        if expiry and expiry < market.day:
            why = f"{contract} is traded or stated, but expired on {expiry}; it is not margined"
            return _Finding(Quality.INCOMPLETE, Cause.UNMARGINED.about(contract), why)
        return None

    return _by_contract(ids, entered, judge, contracts)


def _by_contract(
    ids: Ints,
    tables: Sequence[Frame],
    judge: Callable[[Contract], _Finding | None],
    contracts: Contracts,
) -> Doubts:
    account_ids, contract_ids = (
        np.concatenate([rows[name] for rows in tables]) for name in ("account_id", "contract_id")
    )
    quality = np.zeros(len(ids), np.int64)
    judged = {each: judge(contracts[each]) for each in distinct(contract_ids).tolist() if each}
    findings = {each: finding for each, finding in judged.items() if finding}
    for each, finding in findings.items():
        slots = np.searchsorted(ids, account_ids[contract_ids == each])
        quality[slots] = np.maximum(quality[slots], finding.quality)
    warnings = {finding.topic: finding.warning for finding in findings.values()}
    return Doubts(quality, warnings, frozenset(findings))


def carry_doubt(ids: Ints, opening: Frame, stated_equity: Frame, gaps: Doubts, day: date) -> Ints:
    """For each account, the unpriced night on which its equity was last stated, or 0.

    That figure may hold a move which our marks do not, so the next price books it wrongly.
    """
    since, stated = by_account(ids, opening, "doubt_since"), named(ids, stated_equity)
    return np.where(stated, np.where(gaps.quality == Quality.OK, 0, day_number(day)), since)


def inherited(doubt_since: Ints, day: date) -> Doubts:
    nights = [day_of(each) for each in distinct(doubt_since).tolist() if 0 < each < day_number(day)]
    why = (
        "equity was stated on {}, or a trade made at settlement, when a held contract had none, so "
        "a move may be missed or counted twice; send that day's prices, or state equity again"
    )
    warnings = {Cause.STALE.about("equity", night): why.format(night) for night in nights}
    return Doubts(np.where(doubt_since > 0, Quality.STALE, Quality.OK), warnings)


def lost_moves(flags: Ints) -> Doubts:
    lost = flags & Flag.LOST_MOVE != 0
    return Doubts(np.where(lost, Quality.INCOMPLETE, Quality.OK), OVERFLOW if lost.any() else {})


def odd_trades(trades: Frame, market: Market, contracts: Contracts) -> Warnings:
    warnings = {}
    for each in distinct(trades["contract_id"]).tolist():
        if last := market.settlements.get(contracts[each]):
            ticks = trades["price_ticks"][trades["contract_id"] == each]
            odd = (ticks >= last.ticks * ODD_TRADE_RATIO) | (ticks * ODD_TRADE_RATIO <= last.ticks)
            for price in distinct(ticks[odd])[-MOST_ODD_PRICES:].tolist():
                warnings[Cause.ODD_TRADE.about(contracts[each], market.day, price)] = (
                    f"{contracts[each]} was traded at {price_text(price)} on "
                    f"{market.day}, against a settlement of {price_text(last.ticks)}"
                )
    return warnings

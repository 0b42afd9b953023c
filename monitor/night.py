"""A night: yesterday's close, today's activity and today's market give today's close.

The run, restatement, `verify`, `whatif` and `stress` all come through `close_night`.
Accounts are independent, so it may be given any subset of them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from monitor.accounts import quality
from monitor.accounts.at_settlement import price_at_settlement
from monitor.accounts.calls import CALL_EVENT, advance_calls
from monitor.accounts.close import BALANCE, BREAK, POSITION, TERMS, TRADE, Activity, Close
from monitor.accounts.equity import WALK, walk_equity
from monitor.accounts.ignored import without_ignored
from monitor.accounts.positions import (
    apply_statement,
    live_positions,
    named_in,
    net,
    position_breaks,
)
from monitor.accounts.variation import VARIATION, confirmed, mark_to_market
from monitor.basics.columns import Ints, distinct, ints, ordered
from monitor.basics.days import day_number
from monitor.basics.frames import Frames, stated
from monitor.basics.vocabulary import Quality
from monitor.basics.warnings import Warnings
from monitor.inputs.terms import DEFAULT_TERMS
from monitor.margin.card import CardRate
from monitor.margin.requirement import ALL_FIGURES, LINE, Contracts, requirements
from monitor.market.market import Market
from monitor.market.prices import Settlement

ACCOUNT_NIGHT = (*TERMS, *WALK, *ALL_FIGURES, "open_calls_cents", "quality", "doubt_since")


@dataclass(frozen=True, kw_only=True)
class Night(Frames):
    close: Close
    accounts: pd.DataFrame = stated(ACCOUNT_NIGHT)
    # Before any equity statement.
    variation: pd.DataFrame = stated(VARIATION)
    lines: pd.DataFrame = stated(LINE)
    call_events: pd.DataFrame = stated(CALL_EVENT)
    breaks: pd.DataFrame = stated(BREAK)
    rates: dict[tuple[int, int], CardRate]
    settlements: dict[int, Settlement]
    warnings: Warnings
    # The contracts that an account relied on, and that had no settlement.
    unpriced: frozenset[int]
    undeclared: Ints
    # Accounts with positions that the day's statement left out.
    omitted: Ints


def close_night(
    opening: Close, activity: Activity, market: Market, contracts: Contracts, *, calls: bool = True
) -> Night:
    """Without `calls`, it only carries equity and positions forward."""
    opening, activity = without_ignored(opening, activity, market.rulebook, contracts)
    priced = price_at_settlement(activity.at_settlement, market, contracts)
    costed = pd.concat([activity.trades, priced.trades[priced.has_price]])
    activity = replace(activity, trades=pd.concat([activity.trades, priced.trades]))
    sources = (activity.trades, activity.cash, activity.stated_positions, activity.stated_equity)
    ids = distinct(*(ints(table, "account_id") for table in (opening.balances, *sources)))
    terms = _terms_of(ids, activity.terms)

    traded = activity.trades[list(POSITION)]
    trades = pd.concat([opening.unmarked, costed[list(TRADE)]])
    marked = mark_to_market(opening.positions, opening.marks, trades, market, contracts)
    held, replaced = apply_statement(net(pd.concat([opening.positions, traded])), activity)
    positions = live_positions(held, market, contracts)
    # A stated equity already holds the gains that we could not mark.
    waiting = marked.unmarked[~named_in(marked.unmarked, activity.stated_equity)]
    walk, equity_breaks = walk_equity(ids, opening, activity, marked.variation)
    margin = requirements(positions, terms, market, contracts)

    # A position that a statement closed still moved our equity today, so its price matters.
    relied_on = [held, waiting, replaced[~named_in(replaced, activity.stated_equity)]]
    gaps = quality.price_gaps(ids, relied_on, market, contracts)
    doubt_since = quality.carry_doubt(
        ids, opening.balances, activity.stated_equity, gaps, market.day
    )
    doubt_since[np.searchsorted(ids, priced.in_doubt)] = day_number(market.day)
    doubts = [
        gaps,
        quality.past_expiry(ids, [traded, activity.stated_positions], market, contracts),
        quality.inherited(doubt_since, market.day),
        quality.Doubts(
            np.where(margin.unmargined, Quality.INCOMPLETE, Quality.OK), margin.warnings
        ),
    ]
    accounts = pd.concat([terms, walk, margin.accounts], axis=1).assign(
        quality=np.maximum.reduce([each.quality for each in doubts]), doubt_since=doubt_since
    )
    called = accounts if calls else accounts.iloc[:0]
    open_calls, events, outstanding = advance_calls(opening.open_calls, called, market.day)
    accounts["open_calls_cents"] = outstanding if calls else 0

    used = distinct(*(ints(each, "contract_id") for each in (opening.positions, trades, held)))
    last = {each: market.settlements.get(contracts[each]) for each in used.tolist()}
    settlements = {each: settlement for each, settlement in last.items() if settlement}
    followed = distinct(ints(opening.balances, "account_id"), ints(traded, "account_id"))
    ours = live_positions(replaced, market, contracts)
    breaks = pd.concat([equity_breaks, position_breaks(ours, positions, activity, followed)])
    omitted = positions[~named_in(positions, activity.stated_positions) & activity.has_statement]
    return Night(
        close=Close(
            accounts[list(BALANCE)],
            positions,
            ordered(
                confirmed(waiting, held, market, contracts),
                "account_id",
                "contract_id",
                "price_ticks",
            ),
            open_calls,
            {each: settlement.ticks for each, settlement in settlements.items()},
        ),
        accounts=accounts,
        variation=marked.variation,
        lines=ordered(margin.lines, "account_id", "long_id", "short_id"),
        call_events=events,
        breaks=ordered(breaks, "account_id", "contract_id"),
        rates=margin.rates,
        settlements=settlements,
        warnings={topic: text for each in doubts for topic, text in each.warnings.items()}
        | quality.odd_trades(costed, market, contracts),
        unpriced=gaps.contracts,
        undeclared=ids[~np.isin(ids, ints(activity.terms, "account_id"))],
        omitted=distinct(ints(omitted, "account_id")),
    )


def _terms_of(ids: Ints, declared: pd.DataFrame) -> pd.DataFrame:
    """TERMS for each of `ids`. An undeclared account has the default ones."""
    declared = declared[np.isin(ints(declared, "account_id"), ids)]
    rows = np.tile([DEFAULT_TERMS.get(name, 0) for name in TERMS], (len(ids), 1))
    rows[np.searchsorted(ids, ints(declared, "account_id"))] = declared[list(TERMS)].to_numpy()
    return pd.DataFrame(rows, columns=list(TERMS)).assign(account_id=ids)

"""A night: yesterday's close, today's activity and today's market give today's close.

The run, restatement, `verify`, `whatif`, `stress` and `now` all come through `close_night`.
Accounts are independent, so it may be given any subset of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.accounts import quality
from monitor.accounts.at_settlement import price_at_settlement
from monitor.accounts.calls import CALL_EVENT, advance_calls
from monitor.accounts.close import BALANCE, BREAK, POSITION, TERMS, Activity, Close
from monitor.accounts.closing import without_closed
from monitor.accounts.collateral import COLLATERAL, value_collateral
from monitor.accounts.equity import WALK, flagged, named, walk_equity
from monitor.accounts.ignored import without_ignored
from monitor.accounts.omnibus import offsetting_after
from monitor.accounts.positions import (
    apply_statement,
    live_positions,
    net,
    position_changes,
)
from monitor.accounts.stated_equity import apply_stated_equity
from monitor.accounts.variation import VARIATION, confirmed, mark_to_market
from monitor.basics.columns import Ints, distinct
from monitor.basics.days import day_number
from monitor.basics.frames import Frame, Frames, concat, frame, stated
from monitor.basics.vocabulary import Flag, Quality
from monitor.basics.warnings import Warnings
from monitor.inputs.terms import DEFAULT_TERMS
from monitor.margin.card import CardRate
from monitor.margin.requirement import ALL_FIGURES, LINE, Contracts, requirements
from monitor.market.market import Market
from monitor.market.prices import Settlement

ACCOUNT_NIGHT = (
    *TERMS,
    *WALK,
    *COLLATERAL,
    *ALL_FIGURES,
    "open_calls_cents",
    "quality",
    "doubt_since",
)


@dataclass(frozen=True, kw_only=True)
class Night(Frames):
    close: Close
    accounts: Frame = stated(ACCOUNT_NIGHT)
    # Before any equity statement.
    variation: Frame = stated(VARIATION)
    lines: Frame = stated(LINE)
    call_events: Frame = stated(CALL_EVENT)
    breaks: Frame = stated(BREAK)
    rates: dict[tuple[int, int], CardRate]
    settlements: dict[int, Settlement]
    warnings: Warnings
    # The contracts that an account relied on, and that had no settlement.
    unpriced: frozenset[int]
    undeclared: Ints


def close_night(
    opening: Close, activity: Activity, market: Market, contracts: Contracts, *, calls: bool = True
) -> Night:
    """Without `calls`, it only carries equity and positions forward."""
    opening, activity = without_ignored(opening, activity, market.rulebook, contracts)
    priced = price_at_settlement(activity.at_settlement, market, contracts)
    costed = concat(activity.trades, priced.trades.where(priced.has_price))
    activity = replace(activity, trades=concat(activity.trades, priced.trades))
    sources = (
        activity.trades,
        activity.cash,
        activity.stated_positions,
        activity.stated_equity,
        activity.stated_pledges,
    )
    ids = distinct(*(table["account_id"] for table in (opening.balances, *sources)))
    terms = _terms_of(ids, activity.terms)

    traded = activity.trades.pick(POSITION)
    trades = concat(opening.unmarked, costed)
    marked = mark_to_market(opening.positions, opening.marks, trades, market, contracts)
    held, replaced = apply_statement(net(concat(opening.positions, traded)), activity)
    positions = live_positions(held, market, contracts)
    # A stated equity already holds the gains that we could not mark.
    waiting = _without(marked.unmarked, activity.stated_equity)
    offsetting = live_positions(offsetting_after(opening, activity, terms), market, contracts)
    margin = requirements(positions, terms, market, contracts, offsetting)

    # A position that a statement closed still moved our equity today, so its price matters.
    relied_on = [held, offsetting, waiting, _without(replaced, activity.stated_equity)]
    gaps = quality.price_gaps(ids, relied_on, market, contracts)
    doubt_since = quality.carry_doubt(
        ids, opening.balances, activity.stated_equity, gaps, market.day
    )
    doubt_since[np.searchsorted(ids, priced.in_doubt)] = day_number(market.day)
    collateral = value_collateral(
        ids, opening.pledges, activity.stated_pledges, market.day, market.rulebook
    )
    doubts = [
        gaps,
        quality.past_expiry(ids, [traded, activity.stated_positions], market, contracts),
        quality.inherited(doubt_since, market.day),
        quality.Doubts(
            np.where(margin.unmargined, Quality.INCOMPLETE, Quality.OK), margin.warnings
        ),
    ]
    sound = np.maximum.reduce([each.quality for each in doubts]) == Quality.OK

    changes = position_changes(live_positions(replaced, market, contracts), positions, activity)
    in_cash = collateral.left_out_of(opening, ids)
    walk = walk_equity(ids, in_cash, activity, marked.variation)
    walk = flagged(walk, named(ids, changes), Flag.UNSEEN_TRADES)
    of_statements = market.rulebook.book_source == "statements"
    walk, overruled = apply_stated_equity(ids, walk, in_cash, activity, sound & of_statements)
    walk = flagged(collateral.added_to(walk), margin.overflowing, Flag.LOST_LINE)
    if activity.has_statement:
        omitted = named(ids, positions, offsetting) & ~named(ids, activity.stated_positions)
        walk = flagged(walk, omitted, Flag.OMITTED)
    doubts.append(quality.lost_moves(walk["flags"]))
    followed = changes.among("account_id", opening.balances) | changes.among("account_id", traded)
    breaks = frame(BREAK) if of_statements else concat(overruled, changes.where(followed))

    accounts = terms.assign(
        **walk.columns,
        **margin.accounts.columns,
        quality=np.maximum.reduce([each.quality for each in doubts]),
        doubt_since=doubt_since,
    )
    called = accounts if calls else accounts.where(ids[:0])
    open_calls, events, outstanding = advance_calls(
        opening.open_calls, called, market.day, market.rulebook.further_calls
    )
    accounts = accounts.assign(open_calls_cents=outstanding if calls else 0)
    waiting = confirmed(waiting, held, market, contracts)
    others = (opening.positions, offsetting, collateral.pledges, traded, waiting, events, breaks)
    accounts = without_closed(accounts, activity.terms, positions, others, market.day)

    used = distinct(
        *(each["contract_id"] for each in (opening.positions, trades, held, offsetting))
    )
    last = {each: market.settlements.get(contracts[each]) for each in used.tolist()}
    settlements = {each: settlement for each, settlement in last.items() if settlement}
    return Night(
        close=Close(
            accounts.pick(BALANCE),
            positions,
            waiting.ordered("account_id", "contract_id", "price_ticks"),
            open_calls,
            {each: settlement.ticks for each, settlement in settlements.items()},
            offsetting,
            collateral.pledges,
        ),
        accounts=accounts,
        variation=marked.variation,
        lines=margin.lines.ordered("account_id", "long_id", "short_id"),
        call_events=events,
        breaks=breaks.ordered("account_id", "contract_id"),
        rates=margin.rates,
        settlements=settlements,
        warnings={topic: text for each in doubts for topic, text in each.warnings.items()}
        | quality.odd_trades(costed, market, contracts),
        unpriced=gaps.contracts,
        undeclared=ids[~named(ids, activity.terms)],
    )


def _terms_of(ids: Ints, declared: Frame) -> Frame:
    """TERMS for each of `ids`. An undeclared account has the default ones."""
    declared = declared.where(np.isin(declared["account_id"], ids))
    slots, columns = np.searchsorted(ids, declared["account_id"]), {"account_id": ids}
    for name in DEFAULT_TERMS.keys() & TERMS:
        columns[name] = np.full(len(ids), DEFAULT_TERMS[name])
        columns[name][slots] = declared[name]
    return Frame(columns)


def _without(rows: Frame, statement: Frame) -> Frame:
    """The rows of the accounts that the statement does not name."""
    return rows.where(~rows.among("account_id", statement))

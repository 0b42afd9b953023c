"""The walk from yesterday's equity to today's, and the breaks against stated equity."""

from typing import NamedTuple

import numpy as np

from monitor.accounts.close import BREAK, Activity, Close
from monitor.basics.columns import Ints, Mask, overflowed, totals
from monitor.basics.frames import Frame, from_columns
from monitor.basics.vocabulary import NO_CONTRACT, CashKind, Flag

WALK = (
    "equity_cents",
    "variation_cents",
    "transfers_cents",
    "interest_cents",
    "fees_cents",
    "adjustments_cents",
)


class Walk(NamedTuple):
    # A WALK for each account, and its flags.
    steps: Frame
    flags: Ints
    # A BREAK where a statement overrules a figure of our own.
    breaks: Frame


def walk_equity(ids: Ints, opening: Close, activity: Activity, variation: Frame) -> Walk:
    def by_account(table: Frame, name: str) -> Ints:
        return totals(np.searchsorted(ids, table["account_id"]), table[name], len(ids))

    def cash(kind: CashKind) -> Ints:
        return by_account(activity.cash.where(activity.cash["kind"] == kind), "amount_cents")

    def named(*tables: Frame) -> Mask:
        return np.isin(ids, np.concatenate([table["account_id"] for table in tables]))

    before = by_account(opening.balances, "equity_cents")
    gained = by_account(variation, "variation_cents")
    transfers, interest = cash(CashKind.TRANSFER), cash(CashKind.INTEREST)
    commissions, charges = by_account(activity.trades, "fee_cents"), cash(CashKind.FEE)
    adjustments = cash(CashKind.FUNDING) + cash(CashKind.ADJUSTMENT)
    moves = (gained, transfers, interest, -commissions, charges, adjustments)
    lost = overflowed(*moves, before + sum(moves))
    lost |= named(variation.where(overflowed(variation["variation_cents"])))
    gained, transfers, interest, fees, adjustments = (
        each * ~lost for each in (gained, transfers, interest, commissions - charges, adjustments)
    )

    ours = before + gained + transfers + interest - fees + adjustments
    is_stated = named(activity.stated_equity)
    equity = np.where(is_stated, by_account(activity.stated_equity, "equity_cents"), ours)
    lost |= by_account(opening.balances, "flags") & Flag.LOST_MOVE != 0
    broken = (equity != ours) & named(opening.balances, activity.trades, activity.cash)
    return Walk(
        from_columns(WALK, equity, gained, transfers, interest, fees, adjustments),
        (lost & ~is_stated) * int(Flag.LOST_MOVE),
        from_columns(BREAK, ids[broken], NO_CONTRACT, ours[broken], equity[broken]),
    )

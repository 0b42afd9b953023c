"""The walk from yesterday's equity to today's, and the breaks against stated equity."""

import numpy as np

from monitor.accounts.close import BREAK, Activity, Close
from monitor.basics.columns import Ints, totals
from monitor.basics.frames import Frame, from_columns
from monitor.basics.vocabulary import NO_CONTRACT, CashKind

WALK = ("equity_cents", "variation_cents", "transfers_cents", "interest_cents", "fees_cents")


def walk_equity(
    ids: Ints, opening: Close, activity: Activity, variation: Frame
) -> tuple[Frame, Frame]:
    """A WALK for each of `ids`, and a BREAK where a statement overrules a figure of our own."""

    def by_account(table: Frame, name: str) -> Ints:
        return totals(np.searchsorted(ids, table["account_id"]), table[name], len(ids))

    def cash(kind: CashKind) -> Ints:
        return by_account(activity.cash.where(activity.cash["kind"] == kind), "amount_cents")

    gained = by_account(variation, "variation_cents")
    transfers, interest = cash(CashKind.TRANSFER), cash(CashKind.INTEREST)
    fees = by_account(activity.trades, "fee_cents") - cash(CashKind.FEE)
    ours = by_account(opening.balances, "equity_cents") + gained + transfers + interest - fees
    is_stated = np.isin(ids, activity.stated_equity["account_id"])
    equity = np.where(is_stated, by_account(activity.stated_equity, "equity_cents"), ours)
    own = [table["account_id"] for table in (opening.balances, activity.trades, activity.cash)]
    broken = (equity != ours) & np.isin(ids, np.concatenate(own))
    return (
        from_columns(WALK, equity, gained, transfers, interest, fees),
        from_columns(BREAK, ids[broken], NO_CONTRACT, ours[broken], equity[broken]),
    )

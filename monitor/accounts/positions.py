"""Positions: ours from the trades, the statement that replaces them, and the breaks between."""

import numpy as np
import pandas as pd

from monitor.accounts.close import BREAK, POSITION, Activity
from monitor.basics.columns import Ints, Mask, distinct, ints
from monitor.basics.frames import frame, from_columns
from monitor.margin.requirement import Contracts
from monitor.market.market import Market


def net(positions: pd.DataFrame) -> pd.DataFrame:
    """One row for each account and contract that is not flat, in order."""
    contract_ids = ints(positions, "contract_id")
    width = int(contract_ids.max(initial=0)) + 1
    keys = ints(positions, "account_id") * width + contract_ids
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    quantity = np.add.reduceat(ints(positions, "quantity")[order], starts)
    keys = keys[order][starts][quantity != 0]
    return from_columns(POSITION, keys // width, keys % width, quantity[quantity != 0])


def named_in(rows: pd.DataFrame, others: pd.DataFrame) -> Mask:
    """For each of `rows`, whether `others` has a row of its account."""
    return np.isin(ints(rows, "account_id"), ints(others, "account_id"))


def live_positions(positions: pd.DataFrame, market: Market, contracts: Contracts) -> pd.DataFrame:
    ids = ints(positions, "contract_id")
    gone = [
        n for n in distinct(ids).tolist() if not market.listing.is_live(contracts[n], market.day)
    ]
    return positions[~np.isin(ids, gone)].reset_index(drop=True) if gone else positions


def apply_statement(ours: pd.DataFrame, activity: Activity) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Positions after the statement, and those of ours that it replaced."""
    replaced = named_in(ours, activity.stated_positions) | activity.complete
    return net(pd.concat([ours[~replaced], activity.stated_positions])), ours[replaced]


def position_breaks(
    ours: pd.DataFrame, closing: pd.DataFrame, activity: Activity, followed: Ints
) -> pd.DataFrame:
    """Differences from the statement, in the accounts for which we had a figure of our own."""
    spoken_for = named_in(closing, activity.stated_positions)
    stated = closing[spoken_for & np.isin(ints(closing, "account_id"), followed)]
    gaps = net(pd.concat([stated, ours.assign(quantity=-ours["quantity"])]))
    if gaps.empty:
        return frame(BREAK)
    own = gaps.merge(ours, "left", ["account_id", "contract_id"])["quantity_y"].fillna(0)
    own_quantity = own.to_numpy(np.int64)
    gaps = gaps.assign(ours=own_quantity, stated=own_quantity + ints(gaps, "quantity"))
    return gaps[list(BREAK)]

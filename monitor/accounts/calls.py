"""The life of margin calls: met by deposits, released at initial, issued below maintenance."""

from datetime import date

import numpy as np
import pandas as pd

from monitor.accounts.close import OPEN_CALL
from monitor.basics.columns import Ints, Mask, ints, ordered, totals
from monitor.basics.days import day_number
from monitor.basics.frames import from_columns
from monitor.basics.vocabulary import CallEventKind, Category, Quality

# `event_cents` is what was called, paid, found overdue or let go.
CALL_EVENT = (
    "account_id",
    "issued",
    "event",
    "event_cents",
    "amount_cents",
    "outstanding_cents",
    "age",
)
OVERDUE_AGE = {Category.CUSTOMER: 5, Category.NONCUSTOMER: 4}


def advance_calls(
    open_calls: pd.DataFrame, accounts: pd.DataFrame, day: date
) -> tuple[pd.DataFrame, pd.DataFrame, Ints]:
    """The calls open after the night, the night's events, and each account's amount outstanding.

    `accounts` is sorted by account_id and holds the night's equity, requirement and transfers.
    """
    account_ids = ints(accounts, "account_id")
    equity, initial = ints(accounts, "equity_cents"), ints(accounts, "initial_cents")
    calls = ordered(open_calls, "account_id", "issued")
    slot = np.searchsorted(account_ids, ints(calls, "account_id"))
    owed, age = ints(calls, "outstanding_cents"), ints(calls, "age") + 1

    older = calls.groupby("account_id")["outstanding_cents"].cumsum().to_numpy(np.int64) - owed
    paid = np.clip(ints(accounts, "transfers_cents")[slot] - older, 0, owed)
    left = owed - paid
    sound = (equity >= initial) & (ints(accounts, "quality") == Quality.OK)
    released = (left > 0) & sound[slot]
    stays = (left > 0) & ~released
    overdue_age = np.array([OVERDUE_AGE[each] for each in Category])[ints(accounts, "category")]
    was_overdue, overdue = ints(calls, "overdue") == 1, age >= overdue_age[slot]
    calls = calls.assign(outstanding_cents=left * stays, age=age, overdue=overdue.astype(np.int64))

    outstanding = totals(slot, left * stays, len(accounts))
    shortfall = initial - equity - outstanding
    called = (equity < ints(accounts, "maintenance_cents")) & (shortfall > 0)
    amount = shortfall[called]
    new = from_columns(OPEN_CALL, account_ids[called], day_number(day), amount, amount, 1, 0)

    reduced = calls.assign(outstanding_cents=left)
    events = [
        _events(CallEventKind.ISSUED, new, np.ones(len(new), np.bool_), amount),
        _events(CallEventKind.PAYMENT, reduced, (paid > 0) & (left > 0), paid),
        _events(CallEventKind.OVERDUE, calls, stays & overdue & ~was_overdue, left),
        _events(CallEventKind.MET, calls, left == 0, paid),
        _events(CallEventKind.RELEASED, calls, released, left),
    ]
    return (
        ordered(pd.concat([calls[stays], new]), "account_id", "issued"),
        ordered(pd.concat(events), "account_id", "issued", "event"),
        outstanding + shortfall * called,
    )


def _events(kind: CallEventKind, calls: pd.DataFrame, where: Mask, cents: Ints) -> pd.DataFrame:
    return calls[where].drop(columns="overdue").assign(event=int(kind), event_cents=cents[where])

"""A restated night stores only the accounts that changed, as a layer over the run before it."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from monitor.basics.columns import Ints, distinct, ints
from store import bulk
from store.runs.closes import Tables, read_account_tables, read_rows
from store.runs.record import RunRef, summary_of
from store.sql import Span, among, scalar


def changed_accounts(
    connection: Connection, earlier: RunRef, tables: Tables, accounts: Span
) -> Ints:
    """Those for which `tables`, in key order, differ in any row from what `earlier` holds."""
    found = []
    for name, stored in read_account_tables(connection, earlier, accounts).items():
        old, new = stored.to_numpy(), tables[name][stored.columns].to_numpy(np.int64)
        size = max(old[:, 0].max(initial=0), new[:, 0].max(initial=0)) + 1
        uneven = np.bincount(old[:, 0], minlength=size) != np.bincount(new[:, 0], minlength=size)
        old, new = old[~uneven[old[:, 0]]], new[~uneven[new[:, 0]]]
        found += [np.flatnonzero(uneven), new[(old != new).any(axis=1), 0]]
    return distinct(*found)


def amending(
    connection: Connection, earlier: RunRef, tables: Tables, accounts: Span, changed: Ints
) -> Tables:
    """The rows of the `changed` accounts, and for each the layer that held it until now."""
    holders = read_rows(connection, "account_night", earlier, accounts, ("account_id", "run_id"))
    held_by = holders.set_index("account_id")["run_id"].reindex(changed, fill_value=earlier.id)
    amendment = pd.DataFrame({"account_id": changed, "replaced_id": held_by.to_numpy()})
    kept = {name: rows[np.isin(ints(rows, "account_id"), changed)] for name, rows in tables.items()}
    return kept | {"amendment": amendment}


def is_worth_amending(connection: Connection, earlier: RunRef, likely_changes: int) -> bool:
    """Every layer is read with its night, so one that is half amended is stored whole again."""
    sql = f"SELECT count(*) FROM amendment WHERE run_id {among(earlier.layers)}"
    amended = scalar(connection, sql) + likely_changes
    return bool(2 * amended < summary_of(connection, earlier.id).accounts)


def has_same_shared_tables(connection: Connection, earlier: RunRef, shared: Tables) -> bool:
    stored = {name: bulk.read_owned(connection, name, earlier.id) for name in shared}
    return bulk.digest(stored) == bulk.digest(shared)

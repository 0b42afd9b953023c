"""An account's terms on a day, column by column."""

from datetime import date

import numpy as np
import pandas as pd

from monitor.basics.columns import ints, ordered
from monitor.basics.days import FIRST_YEAR, day_number
from monitor.basics.money import PAR_BP
from monitor.basics.vocabulary import AccountClass, Category
from monitor.inputs.log import InputLog

# The day of terms that have always applied.
ALWAYS = day_number(date(FIRST_YEAR, 1, 1))
# What holds until a file says otherwise.
DEFAULT_TERMS: dict[str, int | str] = {
    "account_class": int(AccountClass.SPECULATIVE),
    "category": int(Category.CUSTOMER),
    "house_bp": PAR_BP,
    "closed": 0,
    "owner_id": 0,
    "title": "",
    "phone": "",
    "email": "",
}


def terms_on(day: int, rows: pd.DataFrame, log: InputLog) -> pd.DataFrame:
    """An account's first declaration has always held. Later ones apply from their own days.

    Each column comes from the last of those that has it: a column left out says nothing.
    """
    rows = ordered(rows, "account_id", "batch_id")
    first = np.diff(ints(rows, "account_id"), prepend=-1) != 0
    applies = first | (ints(rows, "day") <= day)
    rows, first = rows[applies], first[applies]
    starts, places = np.flatnonzero(first), np.arange(len(rows))
    terms: pd.DataFrame = rows.take(np.maximum.reduceat(places, starts)).assign(day=day)
    batches = [log.by_id[each] for each in pd.unique(ints(rows, "batch_id")).tolist()]
    for name in DEFAULT_TERMS.keys() & set(rows.columns):
        stating = np.isin(ints(rows, "batch_id"), [b.id for b in batches if name in b.stated])
        if not stating.all():
            source = np.maximum.reduceat(np.where(stating, places, -1), starts)
            terms[name] = np.where(source < 0, DEFAULT_TERMS[name], rows[name].to_numpy()[source])
    return terms

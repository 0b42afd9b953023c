"""When a call is overdue, and what the account may then still do."""

from typing import Literal

from monitor.basics.vocabulary import Category

Restriction = Literal["reduce-only", "no-orders"]
OVERDUE_AGE = {Category.CUSTOMER: 5, Category.NONCUSTOMER: 4, Category.OMNIBUS: 4}


def restriction(category: Category, overdue: bool, nights_in_debit: int) -> Restriction | None:
    """`nights_in_debit` counts back from the night, without a gap."""
    if nights_in_debit >= OVERDUE_AGE[category]:
        return "no-orders"
    return "reduce-only" if overdue else None

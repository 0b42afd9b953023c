"""Leaving out the products that the user has chosen not to follow."""

from dataclasses import replace

import pandas as pd

from monitor.accounts.close import Activity, Close
from monitor.basics.vocabulary import NO_CONTRACT
from monitor.margin.requirement import Contracts
from monitor.rates.rulebook import Rulebook


def without_ignored(
    opening: Close, activity: Activity, rulebook: Rulebook, contracts: Contracts
) -> tuple[Close, Activity]:
    """Their fees go with their trades. A statement that lists nothing else says flat."""
    ignored = [number for number, each in contracts.items() if each.product in rulebook.ignored]
    if not ignored:
        return opening, activity

    def kept(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~rows["contract_id"].isin(ignored)]

    stated = activity.stated_positions.copy()
    stated.loc[stated["contract_id"].isin(ignored), ["contract_id", "quantity"]] = NO_CONTRACT, 0
    return (
        replace(opening, positions=kept(opening.positions), unmarked=kept(opening.unmarked)),
        replace(
            activity,
            trades=kept(activity.trades),
            at_settlement=kept(activity.at_settlement),
            stated_positions=stated,
        ),
    )

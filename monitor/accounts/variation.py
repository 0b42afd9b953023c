"""Marking positions and trades to the night's settlements."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import gcd

import numpy as np
import pandas as pd

from monitor.accounts.close import TRADE
from monitor.basics.columns import Ints, distinct, divide, ints, ordered, product, sums
from monitor.basics.frames import Frames, from_columns, stated
from monitor.basics.money import TICKS_PER_POINT
from monitor.margin.requirement import Contracts
from monitor.market.market import Market

VARIATION = ("account_id", "contract_id", "variation_cents")
# Multipliers have up to four decimals.
_MULTIPLIER_SCALE = 10_000


@dataclass(frozen=True)
class Marked(Frames):
    # A row for each contract that an account had.
    variation: pd.DataFrame = stated(VARIATION)
    # Trades in contracts that have never had a price. They are marked when one arrives.
    unmarked: pd.DataFrame = stated(TRADE)


def mark_to_market(
    positions: pd.DataFrame,
    previous_marks: Mapping[int, int],
    trades: pd.DataFrame,
    market: Market,
    contracts: Contracts,
) -> Marked:
    """Variation on yesterday's `positions` and on `trades`, rounded to the cent per contract."""
    ids = distinct(ints(positions, "contract_id"), ints(trades, "contract_id")).tolist()
    width = max(ids, default=0) + 1
    today, before, multiplier = (np.zeros(width, np.int64) for _ in range(3))
    for each in ids:
        last = market.settlements.get(contracts[each])
        known = market.rulebook.products.get(contracts[each].product)
        if last and known:
            today[each] = last.ticks
            multiplier[each] = int(known.multiplier * _MULTIPLIER_SCALE)
            # With no earlier mark, the position's trades are among `trades`, or it has no cost.
            before[each] = previous_marks.get(each, last.ticks)

    unmarked = _unmarked(trades[today[ints(trades, "contract_id")] == 0], market, contracts)
    for each in distinct(ints(unmarked.settled, "contract_id")).tolist():
        known = market.rulebook.products[contracts[each].product]
        multiplier[each] = int(known.multiplier * _MULTIPLIER_SCALE)
    trades = pd.concat([trades[today[ints(trades, "contract_id")] != 0], unmarked.settled])

    def both(name: str) -> Ints:
        return np.concatenate([ints(positions, name), ints(trades, name)])

    contract_ids = both("contract_id")
    cost = np.concatenate([before[ints(positions, "contract_id")], ints(trades, "price_ticks")])
    slots, keys = pd.factorize(both("account_id") * width + contract_ids)
    gain = sums(slots, product(both("quantity"), today[contract_ids] - cost), len(keys))
    # Cancel the common factor first, so that ordinary books stay within 64 bits.
    denominator = TICKS_PER_POINT * _MULTIPLIER_SCALE // 100
    common = gcd(denominator // 2, *multiplier.tolist())
    cents = divide(product(gain, multiplier[keys % width] // common), denominator // common)
    return Marked(from_columns(VARIATION, keys // width, keys % width, cents), unmarked.carried)


@dataclass(frozen=True)
class _Unmarked:
    settled: pd.DataFrame
    carried: pd.DataFrame


def _unmarked(trades: pd.DataFrame, market: Market, contracts: Contracts) -> _Unmarked:
    """Round trips need no settlement, only a multiplier. The other trades must wait for one."""
    if trades.empty:
        return _Unmarked(trades, trades)
    trades = trades.groupby(["account_id", "contract_id", "price_ticks"], as_index=False).sum()
    trades = trades[trades["quantity"] != 0]
    flat = trades.groupby(["account_id", "contract_id"])["quantity"].transform("sum") == 0
    known = [each for each, c in contracts.items() if c.product in market.rulebook.products]
    settled = flat & trades["contract_id"].isin(known)
    return _Unmarked(trades[settled], trades[~settled])


def confirmed(
    unmarked: pd.DataFrame, held: pd.DataFrame, market: Market, contracts: Contracts
) -> pd.DataFrame:
    """The unmarked trades, as far as the position bears them out. The rest would invent a gain.

    Which lots a statement dropped is unknown, so those at the best prices go first.
    """
    if unmarked.empty:
        return unmarked
    key = ["account_id", "contract_id"]
    side = np.sign(unmarked.groupby(key)["quantity"].transform("sum").to_numpy())
    trades = unmarked.assign(side=side, worth=side * ints(unmarked, "price_ticks"))
    trades = ordered(trades, *key, "worth")
    side, quantity = ints(trades, "side"), ints(trades, "quantity")
    position = trades[key].merge(held, "left", key)["quantity"].fillna(0).to_numpy(np.int64)
    traded = trades.groupby(key)["quantity"].transform("sum").to_numpy()
    # An expired contract is in no position, yet its trades still lack their price.
    live = [market.listing.is_live(contracts[each], market.day) for each in trades["contract_id"]]
    excess = np.maximum(side * traded - np.maximum(side * position, 0), 0) * np.array(live)
    lots = np.maximum(side * quantity, 0)
    before = trades.assign(lots=lots).groupby(key)["lots"].cumsum().to_numpy() - lots
    quantity = quantity - side * np.clip(excess - before, 0, lots)
    return trades[list(unmarked.columns)].assign(quantity=quantity).take(np.flatnonzero(quantity))

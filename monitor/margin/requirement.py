"""Requirements: the lines of each account's pairing, and their sums."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from monitor.basics.columns import (
    MAX_CENTS,
    Ints,
    Mask,
    distinct,
    divide,
    overflowed,
    product,
    totals,
)
from monitor.basics.frames import Frame, Frames, concat, from_columns, stated
from monitor.basics.money import PAR_BP, UNITS_PER_CONTRACT
from monitor.basics.vocabulary import NO_CONTRACT, AccountClass, Category, LineKind
from monitor.basics.warnings import OVERFLOW, Warnings
from monitor.margin.card import CardRate, rate_card
from monitor.margin.pairing import Pairs, pair_legs
from monitor.market.market import Market
from monitor.products.contracts import Contract

Contracts = Mapping[int, Contract]
# The house's, and the exchange's before any multiplier.
FIGURES = ("initial_cents", "maintenance_cents")
EXCHANGE_FIGURES = ("exchange_initial_cents", "exchange_maintenance_cents")
ALL_FIGURES = (*FIGURES, *EXCHANGE_FIGURES)
# An outright has NO_CONTRACT on one side.
LINE = ("account_id", "long_id", "short_id", "units", *ALL_FIGURES)


@dataclass(frozen=True, kw_only=True)
class Requirements(Frames):
    # A row for each row of the terms, and whether it holds anything that has no rate.
    accounts: Frame = stated(ALL_FIGURES)
    unmargined: Mask
    # Among those, the ones whose figures leave out lines that are too large to store.
    overflowing: Mask
    # In no particular order.
    lines: Frame = stated(LINE)
    # The rate behind each (long_id, short_id) among the lines.
    rates: dict[tuple[int, int], CardRate]
    warnings: Warnings


def requirements(
    positions: Frame,
    terms: Frame,
    market: Market,
    contracts: Contracts,
    offsetting: Frame | None = None,
    *,
    paired: bool = True,
) -> Requirements:
    """Margin net, live `positions` (account_id, contract_id, quantity).

    `terms` (account_id, account_class, house_bp and perhaps category) is sorted and names every
    account. An omnibus account is margined gross, with what it holds `offsetting` on both sides.
    """
    is_gross = terms.columns.get("category", np.zeros(len(terms))) == Category.OMNIBUS
    if offsetting:
        positions = _with_both_sides(positions, offsetting)
    ids = sorted(distinct(positions["contract_id"]).tolist(), key=contracts.__getitem__)
    held = [contracts[each] for each in ids]
    card = rate_card(market, held)
    index_of = np.zeros(max(ids, default=0) + 1, np.int64)
    index_of[ids] = np.arange(len(ids))
    lots = np.array([card.outrights[contract].lot_units for contract in held], np.int64)

    account_ids = terms["account_id"]
    slots = np.searchsorted(account_ids, positions["account_id"])
    indexes = index_of[positions["contract_id"]]
    units = positions["quantity"] * lots[indexes]
    order = np.argsort((slots * 2 + (units < 0)) * len(ids) + indexes, kind="stable")
    order = order[units[order] != 0]
    slots, indexes, units = slots[order], indexes[order], units[order]

    rows = np.flatnonzero(~is_gross[slots] & paired)
    found = pair_legs(slots[rows], indexes[rows], units[rows], card, held)
    pairs = Pairs(rows[found.long_row], rows[found.short_row], found.units)
    slot, long, short, size = _lines(slots, indexes, units, pairs, empty_side=len(ids))

    codes, keys = pd.factorize(long * (len(ids) + 1) + short)
    id_of = np.array([*ids, NO_CONTRACT], np.int64)
    rates: dict[tuple[int, int], CardRate] = {}
    for key in keys.tolist():
        sides = divmod(key, len(ids) + 1)
        legs = [held[side] for side in sorted(sides) if side < len(ids)]
        rate = card.pairs[legs[0], legs[1]] if len(legs) == 2 else card.outrights[legs[0]]
        rates[int(id_of[sides[0]]), int(id_of[sides[1]])] = rate

    figures = _price(list(rates.values()), codes, size, terms, slot)
    figures, sums, overflowing = _summed(figures, slot, len(terms))
    lacking = np.array([rate.kind is LineKind.UNMARGINED for rate in rates.values()], np.bool_)
    unmargined = np.bincount(slot[lacking[codes]], minlength=len(terms)) > 0
    unmargined |= overflowing
    for pair in card.failed:
        one, other = (rows[indexes[rows] == held.index(contract)] for contract in pair)
        both, mine, theirs = np.intersect1d(slots[one], slots[other], return_indices=True)
        unmargined[both[(units[one[mine]] > 0) != (units[other[theirs]] > 0)]] = True
    lines = (account_ids[slot], id_of[long], id_of[short], size, *figures.values())
    return Requirements(
        accounts=Frame(sums),
        unmargined=unmargined,
        overflowing=overflowing,
        lines=from_columns(LINE, *lines),
        rates=rates,
        warnings=card.warnings | (OVERFLOW if overflowing.any() else {}),
    )


def _with_both_sides(positions: Frame, offsetting: Frame) -> Frame:
    """A row for the whole long, and one for the whole short, of each contract held both ways."""
    key = ("account_id", "contract_id")
    held, both = offsetting.look_up("quantity", positions, key), offsetting["quantity"]
    return concat(
        positions.where(positions.look_up("quantity", offsetting, key) == 0),
        offsetting.assign(quantity=np.maximum(held, 0) + both),
        offsetting.assign(quantity=np.minimum(held, 0) - both),
    )


def _summed(
    figures: dict[str, Ints], slot: Ints, size: int
) -> tuple[dict[str, Ints], dict[str, Ints], Mask]:
    """The lines' figures, each account's sums, and the accounts that lost a line to overflow."""
    sums = {name: totals(slot, column, size) for name, column in figures.items()}
    overflowing = overflowed(*sums.values())
    if overflowing.any():
        # Lines below an equal share of the limit cannot add up to it.
        share = MAX_CENTS // np.bincount(slot)[slot]
        kept = ~overflowing[slot] | (np.maximum.reduce(list(figures.values())) < share)
        figures = {name: column * kept for name, column in figures.items()}
        sums = {name: totals(slot, column, size) for name, column in figures.items()}
    return figures, sums, overflowing


def _lines(
    slots: Ints, indexes: Ints, units: Ints, pairs: Pairs, empty_side: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Slot, long, short and units of every pair, then of what is left outright."""
    left = np.abs(units)
    np.subtract.at(left, pairs.long_row, pairs.units)
    np.subtract.at(left, pairs.short_row, pairs.units)
    rest = np.flatnonzero(left)
    is_long = units[rest] > 0
    return (
        np.concatenate([slots[pairs.long_row], slots[rest]]),
        np.concatenate([indexes[pairs.long_row], np.where(is_long, indexes[rest], empty_side)]),
        np.concatenate([indexes[pairs.short_row], np.where(is_long, empty_side, indexes[rest])]),
        np.concatenate([pairs.units, left[rest]]),
    )


def _price(
    rates: list[CardRate], codes: Ints, units: Ints, terms: Frame, slot: Ints
) -> dict[str, Ints]:
    """Each line's house and exchange figures, rounded half up to the cent."""
    table = [[initial_for(rate, each) for each in AccountClass] for rate in rates]
    initials = np.array(table, np.int64).reshape(-1, len(AccountClass))
    per_contract = (
        initials[codes, terms["account_class"][slot]],
        np.array([rate.maintenance for rate in rates], np.int64)[codes],
    )
    exchange = [divide(product(rate, units), UNITS_PER_CONTRACT) for rate in per_contract]
    by_product = np.array([rate.house_bp for rate in rates], np.int64)[codes]
    house_bp = np.maximum(by_product, terms["house_bp"][slot])
    house = exchange
    if (house_bp != PAR_BP).any():
        house = [divide(product(figure, house_bp), PAR_BP) for figure in exchange]
    return dict(zip(ALL_FIGURES, house + exchange, strict=True))


def initial_for(rate: CardRate, account_class: AccountClass) -> int:
    return rate.initial if account_class.pays_initial(rate.heightened_only) else rate.maintenance

"""Pairs each account's longs with its shorts. It sees only the card, and no product by name."""

from collections.abc import Iterator, Sequence
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.basics.columns import SAFE, Ints, Mask
from monitor.basics.vocabulary import LineKind
from monitor.margin.card import RateCard
from monitor.margin.flow import cheapest_flow
from monitor.products.contracts import Contract

# Edges in one batch: small enough to stay in the processor's cache.
BATCH_EDGES = 40_000


class Pairs(NamedTuple):
    """Row numbers of the two legs, and the units paired between them."""

    long_row: Ints
    short_row: Ints
    units: Ints


def pair_legs(
    slots: Ints, indexes: Ints, units: Ints, card: RateCard, contracts: Sequence[Contract]
) -> Pairs:
    """Rows are an account's slot, an index into `contracts`, and signed units.

    They come sorted by slot, then longs before shorts, then index, which settles ties.
    """
    size = int(slots.max(initial=-1)) + 1
    longs = np.bincount(slots[units > 0], minlength=size)
    shorts = np.bincount(slots[units < 0], minlength=size)
    starts = np.cumsum(longs + shorts) - longs - shorts
    cost, offsets = _edges(card, contracts, int(np.minimum(longs, shorts).max(initial=0)))
    empty = np.zeros(0, np.int64)
    found = [(empty, empty, empty)]
    for batch, long_count, short_count in _batches(longs, shorts):
        long_rows = starts[batch] + np.arange(long_count)[:, None]
        short_rows = starts[batch] + long_count + np.arange(short_count)[:, None]
        edges = indexes[long_rows][:, None] * len(contracts) + indexes[short_rows][None]
        supply, demand = units[long_rows], -units[short_rows]
        flow = _cancel(supply, demand, offsets.take(edges)) if offsets.any() else 0
        flow = flow + cheapest_flow(supply, demand, cost.take(edges))
        long, short, account = np.nonzero(flow)
        found.append(
            (long_rows[long, account], short_rows[short, account], flow[long, short, account])
        )
    return Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _batches(longs: Ints, shorts: Ints) -> Iterator[tuple[Ints, int, int]]:
    """Accounts with both sides, grouped by their numbers of longs and shorts."""
    width = int(shorts.max(initial=0)) + 1
    shapes = np.where((longs > 0) & (shorts > 0), longs * width + shorts, 0)
    for shape in np.unique(shapes[shapes > 0]).tolist():
        long_count, short_count = divmod(shape, width)
        accounts = np.flatnonzero(shapes == shape)
        step = max(1, BATCH_EDGES // (long_count * short_count))
        for start in range(0, len(accounts), step):
            yield accounts[start : start + step], long_count, short_count


def _cancel(supply: Ints, demand: Ints, offsets: Mask) -> Ints:
    """Net minis against their own month first, taking them out of supply and demand."""
    flow = np.zeros(offsets.shape, np.int64)
    for long, short in zip(*np.nonzero(offsets.any(axis=2)), strict=True):
        flow[long, short] = np.minimum(supply[long], demand[short]) * offsets[long, short]
        supply[long] -= flow[long, short]
        demand[short] -= flow[long, short]
    return flow


def _edges(
    card: RateCard, contracts: Sequence[Contract], most_pairs: int
) -> tuple[NDArray[Any], Mask]:
    """One cost for each pair that ranks spreads formed, then maintenance, then initial."""
    index = {contract: number for number, contract in enumerate(contracts)}
    offsets = np.zeros((len(contracts), len(contracts)), np.bool_)
    aims = {}
    for (one, other), rate in card.pairs.items():
        a, b = card.outrights[one], card.outrights[other]
        i, j = index[one], index[other]
        if rate.kind is LineKind.OFFSET:
            offsets[i, j] = offsets[j, i] = True
        else:
            maintenance = rate.maintenance - a.maintenance - b.maintenance
            # With maintenance tied, the margin above it ranks as initial does, and is smaller.
            above = rate.initial - a.initial - b.initial - maintenance
            aims[i, j] = (above, maintenance, -int(rate.binding))
    # Each aim outweighs anything that the lesser ones can add up to along two whole paths.
    reach = 4 * most_pairs + 4
    costs, weight = dict.fromkeys(aims, 0), 1
    for level in range(3):
        step = gcd(*(aim[level] for aim in aims.values())) or 1
        for edge, aim in aims.items():
            costs[edge] += aim[level] // step * weight
        weight = reach * (max(map(abs, costs.values()), default=0) + 1)
    cost = np.zeros(offsets.shape, np.int64 if 4 * weight < SAFE else object)
    for (i, j), value in costs.items():
        cost[i, j] = cost[j, i] = value
    return cost, offsets

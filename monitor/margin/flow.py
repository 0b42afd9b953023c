"""Min-cost flow from longs to shorts, for many accounts of one shape at once.

Successive shortest paths, with the accounts along the last axis. An account takes the same steps
whichever others share its batch, so its pairing never depends on them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.basics.columns import Ints, peak


def cheapest_flow(supply: Ints, demand: Ints, cost: NDArray[Any]) -> Ints:
    """Units paired on each edge of `cost[long, short, account]`. Only negative edges exist."""
    longs, shorts, count = cost.shape
    far = 8 * (min(longs, shorts) + 1) * (peak(cost) + 1)
    cost = np.where(cost < 0, cost, far)
    result = np.zeros(cost.shape, np.int64)
    flow, supply, demand = result.copy(), supply.copy(), demand.copy()
    accounts = np.arange(count)
    while accounts.size:
        distance, via_long, via_short = _shortest_paths(supply, cost, flow, far)
        distance[demand == 0] = far
        saving, short = _least(distance)
        going = saving < 0
        _augment(np.flatnonzero(going), short, via_long, via_short, supply, demand, flow)
        going &= supply.any(axis=0) & demand.any(axis=0)
        if not going.all():
            result[:, :, accounts[~going]] = flow[:, :, ~going]
            accounts, supply, demand, flow, cost = (
                np.compress(going, each, axis=-1) for each in (accounts, supply, demand, flow, cost)
            )
    return result


def _least(values: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """The minimum over the first axis and its first position."""
    if len(values) > 8:
        return values.min(axis=0), values.argmin(axis=0)
    # NumPy's argmin is slow over a short leading axis.
    least, where = values[0], np.zeros(values.shape[1:], np.int64)
    for index in range(1, len(values)):
        where[values[index] < least] = index
        least = np.minimum(least, values[index])
    return least, where


def _shortest_paths(
    supply: Ints, cost: NDArray[Any], flow: Ints, far: int
) -> tuple[NDArray[Any], Ints, Ints]:
    """Bellman-Ford from the unpaired longs: distances to shorts, and each node's predecessor."""
    to_long = np.zeros(supply.shape, cost.dtype)
    to_long[supply == 0] = far
    via_short = np.full(supply.shape, -1)
    to_short, via_long = _least(to_long[:, None] + cost)
    undo = np.where(flow > 0, -cost, far).transpose(1, 0, 2)
    while True:
        to_short = np.where(to_short > far // 2, far, to_short)
        distance, via = _least(to_short[:, None] + undo)
        better = (distance < to_long) & (distance < far // 2)
        if not better.any():
            return to_short, via_long, via_short
        to_long, via_short = np.where(better, distance, to_long), np.where(better, via, via_short)
        distance, via = _least(to_long[:, None] + cost)
        better = distance < to_short
        to_short, via_long = np.where(better, distance, to_short), np.where(better, via, via_long)


def _augment(
    accounts: Ints,
    ends: Ints,
    via_long: Ints,
    via_short: Ints,
    supply: Ints,
    demand: Ints,
    flow: Ints,
) -> None:
    """Walk each path back from its short, then push as much as its narrowest step allows."""
    units = np.zeros(len(ends), np.int64)
    units[accounts] = demand[ends[accounts], accounts]
    steps = []
    at, short = accounts, ends[accounts]
    while at.size:
        long = via_long[short, at]
        before = via_short[long, at]
        room = np.where(before < 0, supply[long, at], flow[long, before, at])
        units[at] = np.minimum(units[at], room)
        steps.append((at, long, short, before))
        at, short = at[before >= 0], before[before >= 0]
    demand[ends[accounts], accounts] -= units[accounts]
    for at, long, short, before in steps:
        flow[long, short, at] += units[at]
        first = before < 0
        supply[long[first], at[first]] -= units[at[first]]
        flow[long[~first], before[~first], at[~first]] -= units[at[~first]]

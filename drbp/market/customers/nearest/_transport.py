"""The transportation problem with few stores, many places and whole-number costs.

Costs have one row per store with a capacity, then a last row for the outside option, which has
room for everyone. Whole numbers make ties and prices exact, which an LP solver's tolerances would
not, and a solve takes a fraction of the time that it takes to set an LP up.

Inside, each store gets a filler place, whose demand is the store's capacity and costs nothing
there or outside. Every store is then exactly full, and spare room is filler.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drbp._arrays import Floats, Indices
from drbp._clock import Clock

Wholes = NDArray[np.int64]

BARRED = 1 << 60
"""The cost of a pair that may not be used. Real costs stay below 2 ** 54."""

_ROUNDING = 1e-13
_CLOCK: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def interruptible(clock: Clock) -> Iterator[None]:
    """Within this, a long solve raises `Interrupted` when the clock says so.

    With thousands of places and dozens of full stores, a single solve takes seconds.
    """
    token = _CLOCK.set(clock)
    try:
        yield
    finally:
        _CLOCK.reset(token)


@dataclass(frozen=True)
class Shipment:
    """An optimal flow, shaped like the costs, and each row's price; the outside option's is 0."""

    flow: Floats
    prices: Wholes


def ship(cost: Wholes, demand: Floats, capacity: Floats, start: Wholes | None = None) -> Shipment:
    """Solve by successive shortest paths between stores, from any guess at the prices."""
    stores, places = len(capacity), len(demand)
    prices = np.zeros(stores + 1, dtype=np.int64) if start is None else start
    flow = np.zeros((stores + 1, places + stores))
    # Demand beyond all the room there is can only go outside, and must not swamp the sums.
    held = np.minimum(demand, 2 * capacity.sum() or 1.0)
    flow[(cost + prices[:, None]).argmin(axis=0), np.arange(places)] = held
    total = float(held.sum())
    capacity = np.minimum(capacity, 2 * total + (total == 0))
    rounding = _ROUNDING * min(total, 100 * capacity.min(initial=np.inf, where=capacity > 0))
    excess = flow[:-1].sum(axis=1) - capacity
    spare = np.where(prices[:-1] == 0, np.maximum(-excess, 0.0), 0.0)
    excess += spare
    if np.abs(excess).max(initial=0.0) > rounding:
        flow[np.arange(stores), places + np.arange(stores)] = spare
        flow[-1, places:] = capacity - spare
        surplus = [*excess.tolist(), -float(excess.sum())]
        prices = _balance(_with_filler(cost), flow, surplus, prices.tolist(), rounding)
    flow[-1, :places] += demand - held
    return Shipment(flow[:, :places], prices)


def _with_filler(cost: Wholes) -> Wholes:
    stores = cost.shape[-2] - 1
    filler = np.full((*cost.shape[:-1], stores), BARRED)
    filler[..., np.arange(stores), np.arange(stores)] = 0
    filler[..., -1, :] = 0
    return np.concatenate([cost, filler], axis=-1)


def _balance(
    cost: Wholes, flow: Floats, surplus: list[float], prices: list[int], rounding: float
) -> Wholes:
    """Move flow, in place, from rows with too much to rows with too little; return the prices."""
    rows = range(len(surplus))
    by_place = np.ascontiguousarray(cost.T)
    moves: dict[int, tuple[list[int], list[int]]] = {}

    def cheapest_moves(row: int) -> tuple[list[int], list[int]]:
        """For each other row, the least extra cost of sending it one of this row's places."""
        if row not in moves:
            served = flow[row].nonzero()[0]
            if len(served):
                extra = by_place[served]
                extra -= extra[:, row, None]
                moves[row] = extra.min(axis=0).tolist(), served[extra.argmin(axis=0)].tolist()
            else:
                moves[row] = [BARRED] * len(rows), []
        return moves[row]

    for paths in itertools.count(1):
        if paths % 32 == 0 and (clock := _CLOCK.get()) is not None:
            clock.check()
        source = max(rows, key=surplus.__getitem__)
        if surplus[source] <= rounding:
            break
        distance, parent = [BARRED // 2] * len(rows), [-1] * len(rows)
        distance[source], row, settled, waiting = 0, source, [], list(rows)
        while surplus[row] >= 0 and distance[row] < BARRED // 2 and len(waiting) > 1:
            waiting.remove(row)
            settled.append(row)
            extra, base = cheapest_moves(row)[0], distance[row] - prices[row]
            for other in waiting:
                if (length := base + extra[other] + prices[other]) < distance[other]:
                    distance[other], parent[other] = length, row
            row = min(waiting, key=distance.__getitem__)
        if surplus[row] >= 0 or parent[row] < 0:
            # The problem is feasible, so what cannot be placed is rounding.
            surplus[source] = 0.0
            continue
        for other in settled:
            prices[other] += distance[row] - distance[other]

        path, target = [], row
        while row != source:
            path.append((parent[row], row, moves[parent[row]][1][row]))
            row = parent[row]
        # A place that only passes through a row does not limit the amount.
        limits = [
            float(flow[start, place])
            for step, (start, _, place) in enumerate(path)
            if step + 1 == len(path) or path[step + 1][2] != place
        ]
        amount = min(surplus[source], -surplus[target], *limits)
        for start, end, place in reversed(path):
            if flow[end, place] == 0:
                moves.pop(end, None)
            flow[end, place] += amount
            flow[start, place] -= amount
            if flow[start, place] <= 0:
                flow[start, place] = 0.0
                moves.pop(start, None)
        surplus[source] -= amount
        surplus[target] += amount
    return np.maximum(np.array(prices, dtype=np.int64) - prices[-1], 0)


@dataclass(frozen=True)
class Batch:
    """Optimal flows of some scenarios: `amounts` has a column for each (row, place) pair."""

    scenarios: Indices
    rows: Indices
    places: Indices
    amounts: Floats


def ship_many(cost: Wholes, demands: Floats, capacity: Floats) -> Iterator[Batch]:
    """Solve every row of `demands`. `cost` has a leading axis of that length, or of length 1.

    Scenarios share few optimal bases, so each basis found is tried on all that remain, for as long
    as that pays.
    """
    waiting = np.arange(len(demands))
    capacity = np.minimum(capacity, 2 * demands.sum(axis=1).max(initial=0.0) + 1)
    prices, misses = None, 0
    while len(waiting):
        first, waiting = waiting[0], waiting[1:]
        own_cost = cost[first % len(cost)]
        shipment = ship(own_cost, demands[first], capacity, prices)
        prices = shipment.prices
        rows, places = shipment.flow.nonzero()
        yield Batch(np.array([first]), rows, places, shipment.flow[rows, places][None])
        if misses < 25 and len(waiting) > 8:
            costs = cost if len(cost) == 1 else cost[waiting]
            batch = _reuse(own_cost, shipment, capacity, costs, demands[waiting])
            if batch is None or not len(batch.scenarios):
                misses += 1
                continue
            misses = 0
            yield Batch(waiting[batch.scenarios], batch.rows, batch.places, batch.amounts)
            waiting = np.delete(waiting, batch.scenarios)


def _reuse(
    cost: Wholes, shipment: Shipment, capacity: Floats, costs: Wholes, demands: Floats
) -> Batch | None:
    """The flows of those scenarios for which this shipment's basis is optimal too."""
    stores, places = len(capacity), cost.shape[1]
    priced = _with_filler(cost) + shipment.prices[:, None]
    load = shipment.flow[:-1].sum(axis=1)
    flow = np.hstack([shipment.flow, np.vstack([np.diag(capacity - load), load])])
    tight = priced == priced.min(axis=0)
    owner = np.where(tight, flow, -1.0).argmax(axis=0)
    tight[owner, np.arange(len(owner))] = False

    # The basis is each place's owner, and enough shared places to link all rows.
    group, links = np.arange(stores + 1), []
    for row, place in sorted(np.argwhere(tight).tolist(), key=lambda arc: -flow[arc[0], arc[1]]):
        if group[row] != group[owner[place]]:
            group[group == group[row]] = group[owner[place]]
            links.append((row, place))
    if len(links) < stores:
        return None
    link_rows, link_places = np.array(links, dtype=np.intp).reshape(-1, 2).T
    identity = np.eye(stores + 1)[:, :-1]
    inverse = np.linalg.inv(identity[link_rows] - identity[owner[link_places]]).round()

    amounts = np.hstack([demands, np.broadcast_to(capacity, (len(demands), stores))])
    shared = (capacity - amounts @ identity[owner]) @ inverse
    for link, place in enumerate(link_places):
        amounts[:, place] -= shared[:, link]
    amounts = np.hstack([amounts, shared])
    fits = amounts.min(axis=1) >= -_ROUNDING * demands.sum(axis=1)
    if len(costs) > 1:
        costs = _with_filler(costs[fits])
        saving = costs[:, owner[link_places], link_places] - costs[:, link_rows, link_places]
        costs[:, :-1] += (saving @ inverse.T.astype(np.int64))[:, :, None]
        fits[fits] = (costs[:, owner, np.arange(len(owner))] == costs.min(axis=1)).all(axis=1)
    rows = np.concatenate([owner, link_rows])
    columns = np.concatenate([np.arange(len(owner)), link_places])
    real = columns < places
    return Batch(np.flatnonzero(fits), rows[real], columns[real], amounts[fits][:, real])

"""Quickest routes between points, by Dijkstra's algorithm on a contracted graph."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from drbp._arrays import Floats
from drbp.geography.roads._network import Indices, Network
from drbp.geography.roads._rules import OFF_ROAD_SPEED
from drbp.geography.roads._snap import Joins

Arcs = tuple[Indices, Indices, Floats]

# Contraction costs about as much as this many searches of the whole graph.
_SEARCHES_WORTH_CONTRACTING = 20
# A node is bypassed only if that takes at most this many arcs.
_MOST_SHORTCUTS = 36
_LEAST_GAIN_IN_A_ROUND = 0.02
_TIMES_AT_ONCE = 2_000_000
_NEXT_TO_NOTHING = 1e-9


def travel_minutes(
    network: Network, origins: Joins, goals: Joins, report: Callable[[float], None]
) -> Floats:
    """(goals, origins) From door to door; infinite without a route. `report` may raise to stop."""
    starts = network.nodes + np.arange(len(origins.links), dtype=np.int32)
    ends = starts[-1] + 1 + np.arange(len(goals.links), dtype=np.int32)
    arcs = joined(
        network.arcs(),
        ramps(network, origins, starts, leaving=True),
        ramps(network, goals, ends, leaving=False),
    )
    count, done = int(ends[-1]) + 1, 0.0
    if min(len(starts), len(ends)) > _SEARCHES_WORTH_CONTRACTING:
        done = 0.4
        arcs, count = _contract(arcs, count, network.nodes, lambda share: report(done * share))
        # The points' own nodes are still the last.
        starts, ends = (nodes + (count - 1 - ends[-1]) for nodes in (starts, ends))

    is_backward = len(ends) <= len(starts)
    graph = as_graph(arcs, count, reverse=is_backward)
    sources, targets = (ends, starts) if is_backward else (starts, ends)
    rows, at_once = [], max(_TIMES_AT_ONCE // count, 1)
    for first in range(0, len(sources), at_once):
        report(done + (1 - done) * first / len(sources))
        rows.append(dijkstra(graph, indices=sources[first : first + at_once])[:, targets])
    minutes = np.vstack(rows) if is_backward else np.vstack(rows).T

    # A trip within one link passes no junction.
    goal, origin = np.nonzero((goals.links[:, None] == origins.links) & (origins.links >= 0))
    ahead = goals.shares[goal] - origins.shares[origin]
    direct = share_of(network.minutes[origins.links[origin], (ahead < 0).astype(int)], abs(ahead))
    direct += _off_road(goals)[goal] + _off_road(origins)[origin]
    minutes[goal, origin] = np.minimum(minutes[goal, origin], direct)
    return minutes


def ramps(network: Network, joins: Joins, nodes: Indices, *, leaving: bool) -> Arcs:
    """The arcs between each point's own node and the two ends of its link."""
    on_map = joins.links >= 0
    links, shares = joins.links[on_map], joins.shares[on_map]
    # Leaving by a link's start means driving it backwards, and arriving by it forwards.
    whole = network.minutes[links][:, ::-1] if leaving else network.minutes[links]
    minutes = share_of(whole, np.column_stack([shares, 1 - shares]))
    minutes += _off_road(joins)[on_map, None]
    allowed = np.isfinite(minutes)
    own = np.broadcast_to(nodes[on_map, None], allowed.shape)[allowed]
    junctions = network.ends[links][allowed]
    if leaving:
        return own, junctions, minutes[allowed]
    return network.arrivals[junctions], own, minutes[allowed]


def share_of(minutes: NDArray[np.floating], shares: Floats) -> Floats:
    """Standing at a junction, a car need not drive the link, even one that is one-way."""
    return np.where(shares > 0.002, minutes, np.where(np.isfinite(minutes), minutes, 0)) * shares


def _off_road(joins: Joins) -> Floats:
    return 60 * joins.kilometres / OFF_ROAD_SPEED


def joined(*arcs: Arcs) -> Arcs:
    tails, heads, minutes = map(np.concatenate, zip(*arcs, strict=True))
    return tails, heads, minutes


def as_graph(arcs: Arcs, count: int, *, reverse: bool) -> sparse.csr_array:
    """Parallel arcs stay apart, where building it from coordinates would add them up."""
    tails, heads, minutes = (arcs[1], arcs[0], arcs[2]) if reverse else arcs
    order = np.argsort(tails, kind="stable")
    bounds = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=count))]).astype(np.int32)
    lengths = np.maximum(minutes[order], _NEXT_TO_NOTHING)
    return sparse.csr_array((lengths, heads[order].astype(np.int32), bounds), shape=(count, count))


def _contract(
    arcs: Arcs, count: int, first_kept: int, report: Callable[[float], None]
) -> tuple[Arcs, int]:
    """Bypasses nodes with few arcs, in rounds, which leaves all times between the others alone.

    This is the node contraction of Geisberger and others (2008), without its witness searches.
    Nodes from `first_kept` on remain, in their order, and are numbered last.
    """
    random, kept, original = np.random.default_rng(0), count - first_kept, count
    tails, heads, minutes = _quickest(*arcs, count)
    while True:
        report(1 - count / original)
        entering, leaving = np.bincount(heads, minlength=count), np.bincount(tails, minlength=count)
        ranks = entering * leaving + random.random(count)
        ranks[count - kept :] = np.inf
        # No two neighbours go in one round: the one that needs fewer shortcuts goes first.
        goes = ranks < _MOST_SHORTCUTS + 1
        goes[np.where(ranks[tails] > ranks[heads], tails, heads)] = False
        if goes.sum() <= _LEAST_GAIN_IN_A_ROUND * count:
            return (tails, heads, minutes), count

        # Arcs are in order of their tails, so each node's outgoing arcs lie together.
        inward = np.flatnonzero(goes[heads])
        repeats = leaving[heads[inward]]
        before = np.repeat(inward, repeats)
        turn = np.arange(len(before)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        after = (np.cumsum(leaving) - leaving)[heads[before]] + turn
        stays = ~(goes[tails] | goes[heads])
        tails, heads, minutes = joined(
            (tails[stays], heads[stays], minutes[stays]),
            (tails[before], heads[after], minutes[before] + minutes[after]),
        )
        numbers = (np.cumsum(~goes) - 1).astype(np.int32)
        count -= int(goes.sum())
        tails, heads, minutes = _quickest(numbers[tails], numbers[heads], minutes, count)


def _quickest(tails: Indices, heads: Indices, minutes: Floats, count: int) -> Arcs:
    """In order of tails, without loops, and with only the quickest of parallel arcs."""
    order = np.flatnonzero(tails != heads)
    pairs = tails[order].astype(np.int64) * count + heads[order]
    ranking = np.argsort(pairs, kind="stable")
    order, firsts = order[ranking], np.flatnonzero(np.diff(pairs[ranking], prepend=-1))
    least = np.minimum.reduceat(minutes[order], firsts) if len(order) else minutes[order]
    return tails[order[firsts]], heads[order[firsts]], least

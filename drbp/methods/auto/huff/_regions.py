"""A ceiling on a node by Lagrangian decomposition into regions (Guignard and Kim, 1987).

The linear program lets every place pick its own mixture of whole plans, and in a large market that
leaves a gap in every city at once, which no single tree can close. So split the places into
regions, and split each site's price among the regions. Every plan is then worth at most the sum of
the regions' own optima, each of which is a small search.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp._clock import Clock
from drbp.methods.auto.huff._cuts import ScenarioCuts
from drbp.methods.auto.huff._region_search import RegionSearch
from drbp.methods.auto.huff._tangents import best_levels, coefficients, marginal_shares

_MOST_STORES = 7.5
"""A region grows until it would hold more stores than this, in the fractional plan."""

_LEAST_LINK = 0.08
"""Groups of sites whose trade is less correlated than this stay in separate regions."""

_FAR_MARKUP, _FAR_SLACK = 0.5, 0.3
"""A site that the plan does not use is made dearer to other regions, so that they pass over it: by
up to the first share of its price there, out of the second share of its reduced cost."""

_NEAR_REPLY = 0.15
"""A region tells two replies apart only by stores that cost it this share of their whole harm."""

_NODE_WORK, _ENTRY_WORK = 1e-3, 1e-8


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Arrays are by position among the sites that may open.

    Attributes:
        ceiling: On the mixture's mean revenue less the sites' prices, for the plans in the node.
        reduced: As for `NodeBound`.
        favoured: The sites that their own regions would open.
        is_complete: More work on the regions would not lower the ceiling.
    """

    ceiling: float
    reduced: Floats
    favoured: Flags
    is_complete: bool
    work: float


def decompose(
    mixture: Sequence[tuple[float, ScenarioCuts]],
    chosen: Floats,
    opened: Flags,
    allowed: Flags,
    prices: Floats,
    cutoff: float,
    budget: float,
    clock: Clock,
) -> Decomposition | None:
    """`mixture` weighs some scenarios, and `chosen` is the fractional plan.

    None if the market does not split. The work, in nominal seconds, ends at `budget` or once the
    ceiling is down to the cutoff.
    """
    sites = np.flatnonzero(allowed)
    part, worth = chosen[sites], mixture[0][1].worth(sites)
    heaviest = max(mixture, key=lambda each: each[0])[1]
    regions = _regions(heaviest.ratios(sites, heaviest.log_standing), heaviest.demand, part)
    if regions.max() == 0:
        return None
    tables = [_stacked(mixture, sites, regions == region) for region in range(regions.max() + 1)]
    if len(worth) > 1 and max(ratios.max() for ratios, _ in tables) > 1e12:
        return None  # Capped ratios do not say how sites of unequal margins share a place.
    split, home = _split_prices(tables, worth, part, prices[sites])
    searches = [
        RegionSearch(*table, worth, split[region], home == region, opened[sites], part)
        for region, table in enumerate(tables)
    ]

    def work() -> float:
        return sum(_NODE_WORK * each.nodes + _ENTRY_WORK * each.entries for each in searches)

    for search in searches:
        search.step(np.inf)
    is_complete = False
    while work() < budget and (ceiling := sum(each.ceiling for each in searches)) > cutoff:
        clock.check()
        # Sets within this much of a region's best are searched too, so that sites can be fixed.
        leeway = max(sum(each.best_value for each in searches) - cutoff, 0.0)
        search = max(searches, key=lambda each: each.waiting - each.best_value)
        is_complete = search.waiting <= search.best_value
        if search.waiting <= search.best_value - leeway:
            break
        if is_complete and work() > budget / 2:
            break
        search.step(leeway)

    ceiling = sum(each.ceiling for each in searches)
    losses = np.sum([each.ceiling - each.ceilings_by_choice() for each in searches], axis=0)
    reduced, favoured = np.zeros(len(chosen)), np.zeros(len(chosen), dtype=bool)
    reduced[sites] = np.where(losses[0] > losses[1], losses[0], -losses[1])
    favoured[sites] = np.array([each.best for each in searches])[home, np.arange(len(sites))]
    return Decomposition(ceiling, reduced, favoured, is_complete, work())


def _regions(ratios: Floats, demand: Floats, part: Floats) -> Indices:
    """Each place's region: sites in use are merged by how much trade they share, closest first."""
    used = part > 0
    ratios, part, one = ratios[used], part[used], np.ones((1, 1))
    shares = part[:, None] * marginal_shares(ratios, one, best_levels(ratios, one, part))
    links = (shares * demand) @ shares.T
    while len(part) > 1:
        size = np.sqrt(np.diag(links)) + 1e-300
        closeness = np.triu(links / size / size[:, None], 1) * (
            part + part[:, None] <= _MOST_STORES
        )
        first, second = np.unravel_index(closeness.argmax(), closeness.shape)
        if closeness[first, second] < _LEAST_LINK:
            break
        merge = np.delete(np.eye(len(part)), second, axis=0)
        merge[first, second] = 1.0
        part, shares, links = merge @ part, merge @ shares, merge @ links @ merge.T
    return np.unique(shares.argmax(axis=0), return_inverse=True)[1]


def _stacked(
    mixture: Sequence[tuple[float, ScenarioCuts]], sites: Indices, places: Flags
) -> tuple[Floats, Floats]:
    """The region's ratios and demand, with one copy of its places for each kind of scenario.

    Scenarios that differ only in far stores of the rival's are of one kind. It takes the least of
    their fixed weights at each place, which can only raise revenue.
    """
    kinds: dict[object, list[tuple[float, ScenarioCuts]]] = {}
    for weight, cuts in mixture:
        near = tuple(
            site
            for site, harm in zip(cuts.scenario.reply, cuts.harms, strict=True)
            if harm[places].sum() > _NEAR_REPLY * harm.sum()
        )
        kinds.setdefault((cuts.scenario.decay, near), []).append((weight, cuts))
    ratios, demands = [], []
    for kind in kinds.values():
        log_fixed = np.min([cuts.log_fixed for _, cuts in kind], axis=0)
        ratios.append(kind[0][1].ratios(sites, log_fixed, places))
        demands.append(sum(weight * cuts.demand[places] for weight, cuts in kind))
    return np.hstack(ratios), np.concatenate(demands)


def _split_prices(
    tables: list[tuple[Floats, Floats]], worth: Floats, part: Floats, prices: Floats
) -> tuple[Floats, Indices]:
    """Prices by (region, site) that add up to the sites' own, and each site's home region.

    Other regions pay what the site is worth to them at the fractional plan, and home pays the rest.
    """
    used, roots = part > 0, np.sqrt(worth)
    split = np.array(
        [
            coefficients(
                ratios,
                roots,
                best_levels(ratios[used], roots if len(roots) == 1 else roots[used], part[used]),
            )
            @ demand
            for ratios, demand in tables
        ]
    )
    at_home = split.argmax(axis=0), np.arange(len(part))
    reduced_cost = np.maximum(prices - split.sum(axis=0), 0.0) * ~used
    split[at_home] = 0.0
    split *= 1 + np.minimum(_FAR_MARKUP, _FAR_SLACK * reduced_cost / (split.sum(axis=0) + 1e-200))
    split[at_home] = prices - split.sum(axis=0)
    return split, at_home[0]

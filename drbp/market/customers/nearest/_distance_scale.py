"""The range of distances that matter, which sets how finely they can be told apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.market._market import Market

TIE_TOLERANCE = 1e-10
"""Distances may tie when they differ by less than this share of a short one: rounding, no more."""

_RESOLUTION = 2.0**51
_COARSEST_TOLERANCE = 1e-4
"""A study is refused if settling its ties would blur more than this share of a short distance."""

_LEAST_STEPS = 1024.0
_STEPS_PER_SITE = 4.0
"""Keeps neighbours in the tie order at least one whole step apart after rounding."""

_LEAST_STEPS_WITH_MARGIN_SLOPES, _STEPS_WITH_MARGIN_SLOPES = 2.0**16, 2.0**20
"""Surcharges are then in proportion to margins, which takes more steps than an order does."""

_SAMPLE = 100_000


@dataclass(frozen=True, eq=False)
class DistanceScale:
    """Distances that lead customers to the same choices as the market's, within a modest range.

    Attributes:
        distance: By site and place, with a last row for going unserved.
        limit: No distance, with its slopes, is counted as further from zero than this.
        unit: The distance that one whole step of cost stands for.
        tolerance: The steps over which the tie order is spread.
        chain_rounding: More steps than rounding can add to any chain of displaced customers.
    """

    distance: Floats
    limit: float
    unit: float
    tolerance: float
    chain_rounding: int


def distance_scale(market: Market) -> DistanceScale:
    """Tables mark pairs out of reach with huge numbers, which must not set the scale.

    Raises:
        InputError: Whole numbers of 51 bits cannot hold both the distances and the tie order.
    """
    distance, slopes = market.distance, market.distance_slopes
    rise = 0.0 if slopes is None else (abs(slopes) @ market.demand.high).reshape(distance.shape)
    # No chain of customers who displace each other is longer than this many trips.
    chain = min(int(np.isfinite(market.capacity).sum()), len(market.places)) + 2

    unlimited = (distance + rise)[market.rival & np.isinf(market.capacity)]
    sure = unlimited.min(axis=0, initial=market.max_distance)
    # Scenarios may lie outside the bounds, where sloped distances move further.
    leeway = 1 + 1e-6 if slopes is None else 16
    usable = distance <= leeway * (sure + rise)
    if np.isinf(sure).all() and (near := distance < distance.max()).any():
        enough = chain * leeway * (distance[near].max() + np.max(rise))
        distance = np.minimum(distance, enough) if enough > 0 else distance

    lengths = (distance + rise)[usable]
    longest = float(lengths.max(initial=0.0)) or 1.0
    beyond = longest * leeway * (chain if np.isfinite(market.max_distance) else 2)
    unit = beyond / _RESOLUTION
    lengths = lengths[lengths > 0]
    distinct = np.unique(lengths[:: len(lengths) // _SAMPLE + 1])
    short = float(distinct[len(distinct) // 4]) if len(distinct) else longest

    # Each link of a chain swaps one cost for another, and each is off by less than a step.
    chain_rounding = 2 * chain
    if market.margin_slopes is None:
        least = max(_LEAST_STEPS, _STEPS_PER_SITE * (len(market.sites) + 1))
        tolerance = max(TIE_TOLERANCE * short / unit, least)
        needed = least + chain_rounding * (len(np.unique(market.margin)) + 2)
    else:
        needed = _LEAST_STEPS_WITH_MARGIN_SLOPES
        tolerance = max(min(_STEPS_WITH_MARGIN_SLOPES, 1e-6 * short / unit), needed)
        tolerance = max(TIE_TOLERANCE * short / unit, tolerance)
    if needed * unit > _COARSEST_TOLERANCE * short:
        raise _refusal(market, np.where(usable, distance, 0), short, needed)
    unserved = np.full(len(market.places), min(market.max_distance, beyond))
    return DistanceScale(
        distance=np.vstack([np.where(usable, distance, 1.5 * beyond), unserved]),
        limit=2 * beyond,
        unit=unit,
        tolerance=tolerance,
        chain_rounding=chain_rounding,
    )


def _refusal(market: Market, usable: Floats, short: float, needed: float) -> InputError:
    site, place = np.unravel_index(usable.argmax(), usable.shape)
    message = (
        f"The distance from {market.sites[site]!r} to {market.places[place]!r} is "
        f"{market.distance[site, place]:g}, too long to weigh against others of about {short:g}. "
        "If it means out of reach, set max_distance below it."
    )
    if market.margin_slopes is None and needed > 16 * _LEAST_STEPS:
        message += (
            f" Otherwise use fewer sites than these {len(market.sites):,}, or round their margins "
            "to fewer different values, so that ties between them can be settled exactly."
        )
    return InputError(message)

"""Lifted tangents: linear ceilings on what one place earns us, whatever sites open.

Let v be a site's weight over the place's fixed weight, f(s) = s / (1 + s), and r^2 what the whole
place would be worth to that site. Then for any level q >= 0, and every plan,

    the place's revenue <= q^2 + the sum over open sites of a,
    a = d min(d v, q) + r max(r f(v) - q, 0),  where d = max(r - q, 0).

With equal margins this is the tangent of f, lifted where one site passes the tangent's point. It
implies the outer-approximation cut of Ljubic and Moreno (2018). docs/huff.md has the proof.

Arrays are by (site, place). `roots` holds r, and may be one column or one number.
"""

from __future__ import annotations

import numpy as np

from drbp._arrays import Floats

_MOST_NEWTON_STEPS = 12


def coefficients(ratios: Floats, roots: Floats, levels: Floats) -> Floats:
    room = np.maximum(roots - levels, 0.0)
    linear = room * ratios
    np.minimum(linear, levels, out=linear)
    linear *= room
    beyond = ratios + 1
    np.divide(ratios, beyond, out=beyond)
    beyond *= roots * roots
    beyond -= roots * levels
    linear += np.maximum(beyond, 0.0, out=beyond)
    return linear


def best_levels(ratios: Floats, roots: Floats, chosen: Floats) -> Floats:
    """The levels that make the ceiling least at the fractional plan `chosen`. Any would be valid.

    They solve q = sum of chosen * min(d v, q). Each Newton step holds fixed which sites are past
    the tangent's point (d v > q), and which are worth less than the level (d = 0).
    """
    weighted = ratios * roots
    levels = (chosen @ weighted) / (1 + chosen @ ratios)
    is_even = roots.size == 1
    for _ in range(_MOST_NEWTON_STEPS):
        past = weighted > levels * (1 + ratios) * (1 + 1e-12)
        linear = ~past if is_even else ~past & (roots > levels)
        small = ratios * linear
        total = chosen @ small
        worth = total * roots.ravel() if is_even else chosen @ (small * roots)
        left = 1 - chosen @ past + total
        new = np.where(left > 1e-9, worth / np.maximum(left, 1e-9), levels)
        new = np.minimum(new, roots.max(axis=0))
        if np.abs(new - levels).max(initial=0.0) <= 1e-4 * roots.max(initial=0.0):
            return new
        levels = new
    return levels


def marginal_shares(ratios: Floats, roots: Floats, levels: Floats) -> Floats:
    """The slope of each coefficient in r^2: the share that the ceiling credits to the site."""
    part = np.maximum(1 - levels / np.maximum(roots, 1e-300), 0.0)
    return np.minimum(part * ratios, ratios / (1 + ratios))


def blocking_gains(ours: Floats, theirs: Floats) -> Floats:
    """The most share that we gain at each place if our site keeps the rival's off their plot.

    Both ratios are to the fixed weight before any reply. With our total ratio s, which is at least
    `ours`, the gain s / (1 + s) - s / (1 + s + w) is highest at s = sqrt(1 + w).
    """
    total = np.maximum(ours, np.sqrt(1 + theirs))
    return total / (1 + total) * theirs / (1 + total + theirs)

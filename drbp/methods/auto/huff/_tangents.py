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

_MOST_NEWTON_STEPS, _LEVEL_ACCURACY = 12, 1e-3
_LEAST_BEND = 0.05
"""Where one site has a place to itself the ceiling has a kink, which counts as a sharp bend."""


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
    if not len(chosen):
        return np.zeros(ratios.shape[1])
    if len(roots) == 1:
        return roots[0] * _even_levels(ratios, chosen)
    weighted = ratios * roots
    levels, limits = (chosen @ weighted) / (1 + chosen @ ratios), weighted / (1 + ratios)
    for _ in range(_MOST_NEWTON_STEPS):
        past = limits > levels * (1 + 1e-12)
        linear = ~past & (roots > levels)
        left = 1 - chosen @ past + chosen @ (ratios * linear)
        new = np.where(left > 1e-9, chosen @ (weighted * linear) / np.maximum(left, 1e-9), levels)
        new = np.minimum(new, roots.max(axis=0))
        if np.abs(new - levels).max() <= _LEVEL_ACCURACY * roots.max():
            return new
        levels = new
    return levels


def _even_levels(ratios: Floats, chosen: Floats) -> Floats:
    """For r = 1. The tangent's point t = q / (1 - q) solves t = sum of chosen * min(v, t), whose
    right side is concave, so Newton's steps fall to it from above. Most places settle at once."""
    points, places = chosen @ ratios, np.arange(ratios.shape[1])
    for _ in range(_MOST_NEWTON_STEPS):
        old = points[places]
        past = ratios > old * (1 + 1e-12)
        new = chosen @ np.where(past, 0.0, ratios) / np.maximum(1 - chosen @ past, 1e-9)
        points[places] = new = np.minimum(new, old)
        moving = old - new > _LEVEL_ACCURACY * old
        if not moving.any():
            break
        if moving.mean() < 0.5:
            ratios, places = ratios[:, moving], places[moving]
    return points / (1 + points)


def marginal_shares(ratios: Floats, roots: Floats, levels: Floats) -> Floats:
    """The slope of each coefficient in r^2: the share that the ceiling credits to the site."""
    part = np.maximum(1 - levels / np.maximum(roots, 1e-300), 0.0)
    return np.minimum(part * ratios, ratios / (1 + ratios))


def curvature(
    ratios: Floats, roots: Floats, levels: Floats, chosen: Floats, demand: Floats
) -> Floats:
    """Minus the Hessian, in `chosen`, of the demand-weighted ceiling at its best levels.

    At one place it is 2 m m' / k. Here m = min(d v, q) is minus half of each coefficient's slope in
    q, and k is half of the ceiling's second derivative in q.
    """
    linear = np.maximum(roots - levels, 0.0) * ratios
    past = linear > levels
    bend = np.maximum(1 - chosen @ past + chosen @ np.where(past, 0.0, ratios), _LEAST_BEND)
    slopes = np.minimum(linear, levels)
    return 2 * (slopes * (demand / bend)) @ slopes.T


def blocking_gains(log_ours: Floats, log_theirs: Floats, log_fixed: Floats) -> Floats:
    """The most share that we gain at each place if our site keeps the rival's off their plot.

    With the fixed weight b, theirs w and our total s, the gain is s / (s + b) * w / (s + b + w). It
    is highest at s = sqrt(b (b + w)), or else at the least s, which is our site's own weight.
    """
    log_others = np.logaddexp(log_fixed, log_theirs)
    total = np.maximum(log_ours, (log_fixed + log_others) / 2)
    ours = np.exp(total - np.logaddexp(total, log_fixed))
    return ours * np.exp(log_theirs - np.logaddexp(total, log_others))

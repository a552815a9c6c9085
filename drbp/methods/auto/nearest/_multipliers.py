"""Lagrange multipliers on the open sites' capacities, which make a reach cut low.

In each atom, with x the fractional plan and L the level, the cut's value is

    sum_i t_i capacity_i x_i + sum_j d_j min(earned_j, plain_j, L + levelled_j)
    plain_j = sum_i x_i (w_ij - t_i)+        levelled_j = sum_i x_i (w_ij - t_i - L)+

Any t >= 0 is valid, so a local search will do. A site has a few options for t: nothing, its whole
margin, and the part of its margin above L. Arrays are by atom (A), option (O), site (S), place (P).
"""

from __future__ import annotations

import numpy as np

from drbp._arrays import Floats, Indices

_NOTHING, _WHOLE_MARGIN = 0, 1
_LEAST_GAIN = 1e-9


def capacity_multipliers(
    worth: Floats,
    demands: Floats,
    opened: Floats,
    capacity: Floats,
    most: Floats,
    earned: Floats,
    level: float,
) -> Floats:
    """t by (A, S), from steepest descent that changes one site in each atom at a time.

    Args:
        worth: w, shape (A or 1, S, P), for the sites in the plan's support.
        demands: (A, P).
        opened, capacity, most: Per site: x, the capacity, and the margin or 0 if it cannot fill.
        earned: Per place.
    """
    atoms, sites = np.arange(len(demands)), np.arange(len(opened))
    relevant = worth.any(axis=(0, 1))
    if not most.any() or not relevant.any():
        return np.zeros((len(atoms), len(sites)))
    worth, demands, earned = worth[..., relevant], demands[:, relevant], earned[relevant]
    above_level = np.maximum(most - level, 0.0)
    options = np.array([0 * most, most, above_level][: 3 if above_level.any() else 2])  # (O, S)

    # Each site's part in each sum, under each option: (A, O, S, P), and for capacities P is 1.
    def parts(table: Floats) -> Floats:
        return np.broadcast_to(table * opened[:, None], (len(demands), *table.shape[1:]))

    net = np.maximum(worth[:, None] - options[:, :, None], 0.0)
    plain, refunds = parts(net), parts((options * capacity)[None, :, :, None])
    levelled = parts(np.maximum(net - level, 0.0)) if worth.max() > level else None

    # A site starts as full if its share of the places that it reaches would fill it.
    crowding = np.maximum(opened @ (worth > 0), 1.0)
    load = ((worth > 0) @ (demands / crowding)[:, :, None])[..., 0]
    picked = np.where(load > capacity, _WHOLE_MARGIN, _NOTHING)  # (A, S)

    for _ in sites:
        # The cut's value after each single change, in the atoms that are still improving.
        other = level if levelled is None else level + _after_change(levelled, atoms, picked)
        per_unit = np.minimum(_after_change(plain, atoms, picked), np.minimum(earned, other))
        values = per_unit @ demands[atoms, None, :, None] + _after_change(refunds, atoms, picked)
        unchanged = values[np.arange(len(atoms)), picked[atoms, 0], 0, 0]
        values = values.reshape(len(atoms), -1)
        improves = values.min(axis=1) < unchanged * (1 - _LEAST_GAIN)
        if not improves.any():
            break
        atoms = atoms[improves]
        option, site = np.divmod(values[improves].argmin(axis=1), len(sites))
        picked[atoms, site] = option
    return options[picked, sites]


def _after_change(parts: Floats, atoms: Indices, picked: Indices) -> Floats:
    """Entry [a, o, i, j]: the sum over sites of their picked parts, had site i picked option o."""
    own = parts[atoms[:, None], picked[atoms], np.arange(picked.shape[1])]  # (A, S, P)
    return (own.sum(axis=1, keepdims=True) - own)[:, None] + parts[atoms]

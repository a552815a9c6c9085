"""Whose sales a change to the network moves, and to whom."""

from __future__ import annotations

import numpy as np

from drbp._arrays import Flags, Floats

_LEAK = 1e-12
"""Keeps the system solvable where full stores only swap customers among themselves."""


def transfers(before: Floats, after: Floats, was_full: Flags) -> Floats:
    """Entry (gainer, loser): the sales that one store gains at the expense of another.

    `before` and `after` are (stores, places), and each place's column has the same total in both,
    so one of the rows must be the demand that nobody serves.

    At each place, a gain is shared among the losers there in proportion to their losses. A store
    that `was_full` and refills with customers it used to turn away has lost nothing by that much,
    so the loss is passed on to whoever had those customers, along chains of any length.
    """
    gained, lost = np.maximum(after - before, 0.0), np.maximum(before - after, 0.0)
    moved = lost.sum(axis=0)
    direct = gained @ (lost / np.where(moved > 0, moved, 1.0)).T
    gains, losses = direct.sum(axis=1), direct.sum(axis=0)
    refills = np.flatnonzero(was_full & (gains > 0) & (losses > 0))
    if not len(refills):
        return direct

    # An absorbing Markov chain: a unit taken from a refilling store is passed on with the
    # probability `passed`, to the stores that it refilled from.
    refilled = np.minimum(gains, losses)[refills]
    passed = (1 - _LEAK) * refilled / losses[refills]
    onward = passed[:, None] * direct[refills] / gains[refills, None]
    arrivals = np.linalg.solve(np.eye(len(refills)) - onward[:, refills].T, direct[:, refills].T).T
    traced = direct + arrivals @ onward
    traced[:, refills] *= 1 - passed
    traced[refills] *= (1 - refilled / gains[refills])[:, None]
    return traced

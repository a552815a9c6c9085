"""Huff weights as the bounds need them: in logarithms, or relative to what a plan cannot change."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from drbp._arrays import Floats, Indices
from drbp.market import HuffModel, Market, Reply

_MOST_LOG_RATIO = 30.0
"""A store with e^30 times the fixed weight has all but 1e-13 of a place, which is rounding."""

_NOTHING = -1e300
"""The logarithm of no weight at all, where minus infinity would leave differences undefined."""

_DECAYS_KEPT = 512


def log_sum(logs: Floats) -> Floats:
    """The logarithm of each column's total weight."""
    top = logs.max(axis=0, initial=_NOTHING)
    return top + np.log(np.maximum(np.exp(logs - top).sum(axis=0), 1.0))


class Weights:
    def __init__(self, market: Market) -> None:
        self._model, self._rivals = HuffModel(market), np.flatnonzero(market.rival)
        self.logs = self._model.log_weights
        self._log_standing = lru_cache(_DECAYS_KEPT)(self._sum_standing)

    def _sum_standing(self, decay: float) -> Floats:
        return log_sum(np.vstack([self.logs(self._rivals, decay), self._model.log_outside]))

    def log_fixed(self, decay: float, reply: Reply = ()) -> Floats:
        """Per place: the rival's stores, its reply and the outside weight together."""
        standing = self._log_standing(decay)
        if not reply:
            return standing
        return log_sum(np.vstack([self.logs(np.array(reply), decay), standing]))

    def log_shares(self, sites: Indices, decay: float, reply: Reply = ()) -> tuple[Floats, Floats]:
        """Of these open sites, by (site, place); and the logarithm of each place's total weight."""
        logs = self.logs(sites, decay)
        total = log_sum(np.vstack([logs, self.log_fixed(decay, reply)]))
        return logs - total, total

    def ratios(self, sites: Indices, decay: float, log_base: Floats) -> Floats:
        """By (site, place): each weight over the place's base."""
        logs = self.logs(sites, decay)
        logs -= log_base
        return np.exp(np.minimum(logs, _MOST_LOG_RATIO, out=logs), out=logs)


def lines_below(log_low: Floats, log_high: Floats) -> tuple[Floats, Floats]:
    """The two ends of a line that stays between 0 and each share over an interval of decay.

    The logarithm of a share is linear in the decay less a log-sum-exp, so it is concave and lies
    above its chord. The share thus lies above exp(chord), which is convex and so lies above any of
    its tangents. The tangent is taken in the middle, or nearer the lower end if it would go below 0.
    """
    lower = np.maximum(np.minimum(log_low, log_high), _NOTHING)
    rise = np.maximum(np.maximum(log_low, log_high), _NOTHING) - lower
    step = np.minimum(rise / 2, 1.0)
    touch = np.exp(lower + step)
    bottom, top = touch * (1 - step), touch * (1 - step + rise)
    falls = log_low > log_high
    return np.where(falls, top, bottom), np.where(falls, bottom, top)

"""Huff weights as the bounds need them: in logarithms, or relative to what a plan cannot change."""

from __future__ import annotations

import numpy as np

from drbp._arrays import Flags, Floats, Indices
from drbp.market import NOTHING, HuffModel, Market, Reply, log_sum

_MOST_LOG_RATIO = 30.0
"""A store with e^30 times the fixed weight has all but 1e-13 of a place, which is rounding."""

_TABLES_KEPT = 3


class Weights:
    def __init__(self, market: Market) -> None:
        self._model = HuffModel(market)
        self.decay = self._model.pull.decay
        self._tables: dict[float, Floats] = {}

    def logs(self, sites: Indices, decay: float) -> Floats:
        """A new array, by (site, place)."""
        if decay in self._tables:
            return self._tables[decay][sites]
        return self._model.log_weights(sites, decay)

    def keep(self, decay: float) -> None:
        """Speed up the weights at this decay, for as long as it is among the latest so kept."""
        if decay not in self._tables:
            if len(self._tables) == _TABLES_KEPT:
                del self._tables[next(iter(self._tables))]
            sites = np.arange(len(self._model.market.sites))
            self._tables[decay] = self._model.log_weights(sites, decay)

    def log_fixed(self, decay: float, reply: Reply = ()) -> Floats:
        """Per place: the rival's stores, its reply and the outside weight together."""
        standing = self._model.log_standing(decay)
        if not reply:
            return standing
        return log_sum(np.vstack([self.logs(np.array(reply), decay), standing]))

    def log_shares(self, sites: Indices, decay: float, reply: Reply = ()) -> tuple[Floats, Floats]:
        """Of these open sites, by (site, place); and the logarithm of each place's total weight."""
        logs = self.logs(sites, decay)
        total = log_sum(np.vstack([logs, self.log_fixed(decay, reply)]))
        return logs - total, total

    def ratios(
        self, sites: Indices, decay: float, log_base: Floats, places: Flags | None = None
    ) -> Floats:
        """By (site, place): each weight over the place's base; at some places only, if given."""
        logs = self.logs(sites, decay)
        if places is not None:
            logs, log_base = np.ascontiguousarray(logs[:, places]), log_base[places]
        logs -= log_base
        return np.exp(np.minimum(logs, _MOST_LOG_RATIO, out=logs), out=logs)


def lines_below(log_low: Floats, log_high: Floats) -> tuple[Floats, Floats]:
    """The two ends of a line that stays between 0 and each share over an interval of decay.

    The logarithm of a share is linear in the decay less a log-sum-exp, so it is concave and lies
    above its chord. The share thus lies above exp(chord), which is convex and so lies above any of
    its tangents. It is taken in the middle, or nearer the lower end if it would go below 0.
    """
    lower = np.maximum(np.minimum(log_low, log_high), NOTHING)
    rise = np.maximum(np.maximum(log_low, log_high), NOTHING) - lower
    step = np.minimum(rise / 2, 1.0)
    touch = np.exp(lower + step)
    bottom, top = touch * (1 - step), touch * (1 - step + rise)
    falls = log_low > log_high
    return np.where(falls, top, bottom), np.where(falls, bottom, top)

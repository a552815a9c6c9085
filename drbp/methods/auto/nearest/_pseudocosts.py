"""Pseudocost branching (Benichou and others, 1971), with the product score."""

from __future__ import annotations

import numpy as np

from drbp._arrays import Floats
from drbp.methods.auto.search import Node

_PRIOR_WEIGHT = 0.3
"""A site's average starts from that of all sites, which counts as this many observations."""

_LEAST_MOVE = 1e-3


class Pseudocosts:
    """How far closing (row 0) and opening (row 1) each site has lowered ceilings, per unit."""

    def __init__(self, sites: int) -> None:
        self._falls, self._counts = np.zeros((2, 2, sites))
        # For each child to come: its side, the site, how far that moves, and the parent's ceiling.
        self._expected: dict[bytes, tuple[int, int, float, float]] = {}

    def urgency(self, node: Node, chosen: Floats, ceiling: float, cutoff: float) -> Floats:
        """Learn from this node's ceiling, and score each site for branching on next."""
        if (origin := self._expected.pop(_key(node), None)) is not None:
            side, site, move, before = origin
            fall = max(before - max(ceiling, cutoff), 0.0)
            self._falls[side, site] += fall / max(move, _LEAST_MOVE)
            self._counts[side, site] += 1
        typical = self._falls.sum(axis=1) / np.maximum(self._counts.sum(axis=1), 1)
        prior = _PRIOR_WEIGHT * np.where(typical > 0, typical, 1.0)[:, None]
        moves = np.array([chosen, 1 - chosen])
        score = (moves * (self._falls + prior) / (self._counts + _PRIOR_WEIGHT)).prod(axis=0)
        if ceiling > cutoff and score.any():
            site = int(score.argmax())
            for side in (0, 1):
                if (child := node.decided(site, bool(side)).propagated()) is not None:
                    self._expected[_key(child)] = side, site, moves[side, site], ceiling
        return score


def _key(node: Node) -> bytes:
    return np.packbits([node.opened, node.allowed]).tobytes()

"""The moment program in standard form, and the certificate that any dual point gives.

There are B blocks of order n, each with K rows. With <A, X> the trace of AX and * entrywise:

    primal   min  sum_b <C_b, X_b> + e_b
             s.t. <A_bk, X_b> + s_bk - v_bk e_b = h_bk        (multiplier y_bk)
                  sum_b M_b * X_b = I                         (multiplier Y)
                  X_b positive semidefinite, and x_b = (s_b, e_b) >= 0

    dual     max  trace Y + sum_bk h_bk y_bk
             s.t. Z_b = C_b - sum_k y_bk A_bk - M_b * Y  is positive semidefinite
                  z_b = (0, 1) - (y_b, -v_b . y_b) >= 0

A piece's block has its first value as C. Its rows are its other values less the first (v = 1), and
its limits (v = 0), so that e is the excess of its highest value over the first. Unused rows read
0 + s = 1. Two blocks follow the pieces. One takes up the unused second moment. The other has a
trace of at most 2, so its border ranges over the unit ball, and that border offsets the mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drbp._arrays import Floats

UNUSED_MOMENT, BALL = -2, -1
"""The positions of the two blocks that follow the pieces."""

_CONSTANTS_PER_SLOPE = 1e3
"""Values are scaled by their slopes, unless their constants differ by more than this many."""

_EIGENVALUE_ROUNDING = 1e-15


@dataclass(frozen=True)
class Piece:
    """Stacks of symmetric matrices of order n. There is at least one value."""

    values: Floats
    limits: Floats


@dataclass(frozen=True)
class Point:
    """An iterate, or a direction."""

    moments: Floats  # X: (B, n, n)
    scalars: Floats  # x: (B, K + 1)
    slacks: Floats  # Z: (B, n, n)
    scalar_slacks: Floats  # z: (B, K + 1)
    row_duals: Floats  # y: (B, K)
    shared: Floats  # Y: (n, n)

    def moved(self, direction: Point, primal: float, dual: float) -> Point:
        return Point(
            self.moments + primal * direction.moments,
            self.scalars + primal * direction.scalars,
            self.slacks + dual * direction.slacks,
            self.scalar_slacks + dual * direction.scalar_slacks,
            self.row_duals + dual * direction.row_duals,
            self.shared + dual * direction.shared,
        )

    def complementarity(self) -> float:
        """mu = (<X, Z> + x . z) / (B n + B (K + 1)), which is zero at an optimum."""
        total = np.vdot(self.moments, self.slacks) + np.vdot(self.scalars, self.scalar_slacks)
        return float(total) / (self.scalars.size + self.moments.size // len(self.shared))


@dataclass(frozen=True)
class Residuals:
    """By how much a point misses each equation, and its two objectives."""

    rows: Floats  # (B, K)
    total: Floats  # (n, n)
    slacks: Floats  # (B, n, n)
    scalar_slacks: Floats  # (B, K + 1)
    duality_gap: float

    @property
    def largest(self) -> float:
        parts = (self.rows, self.total, self.slacks, self.scalar_slacks)
        return max(float(np.abs(part).max()) for part in parts)


class BlockProgram:
    """The pieces' values are `scale` times this program's, plus `offset`."""

    def __init__(self, pieces: Sequence[Piece], radius: float) -> None:
        count, order = len(pieces), pieces[0].values.shape[1]
        most = max(1, *(len(piece.values) - 1 + len(piece.limits) for piece in pieces))
        self.count, self.order, self.radius = count, order, radius
        self.offset = min(float(piece.values[:, 0, 0].max()) for piece in pieces)
        values = np.concatenate([piece.values for piece in pieces])
        slope, spread = 2 * np.abs(values[:, 1:]).max(), np.ptp(values[:, 0, 0])
        self.scale = float(max(slope, spread / _CONSTANTS_PER_SLOPE)) or 1.0

        self.cost = np.zeros((count + 2, order, order))  # C
        self.rows = np.zeros((count + 2, most, order, order))  # A
        self.is_value = np.zeros((count + 2, most))  # v
        self.limit = np.ones((count + 2, most))  # h
        self.mask = np.ones((count + 2, order, order))  # M
        for block, piece in enumerate(pieces):
            others, used = len(piece.values) - 1, len(piece.values) - 1 + len(piece.limits)
            self.cost[block] = piece.values[0] / self.scale
            self.cost[block, 0, 0] -= self.offset / self.scale
            self.rows[block, :others] = (piece.values[1:] - piece.values[0]) / self.scale
            self.rows[block, others:used] = piece.limits
            self.is_value[block, :others] = 1.0
            self.limit[block, :used] = 0.0
        # The unused moment's border plays no part, and a cost on its corner sends it to zero.
        self.cost[UNUSED_MOMENT, 0, 0] = 1.0
        self.mask[UNUSED_MOMENT, 0] = self.mask[UNUSED_MOMENT, :, 0] = 0.0
        self.rows[BALL, 0], self.limit[BALL, 0] = np.eye(order), 2.0
        self.mask[BALL] = 0.0
        self.mask[BALL, 0, 1:] = self.mask[BALL, 1:, 0] = -radius

        self.flat_rows = self.rows.reshape(count + 2, most, -1)  # (B, K, n * n)
        self.scalar_cost = np.zeros((count + 2, most + 1))
        self.scalar_cost[:, -1] = 1.0

    def start(self) -> Point:
        """A well-centred point, which need not be feasible."""
        identity = np.broadcast_to(np.eye(self.order), self.cost.shape)
        size = 1 + np.abs(self.cost).max(axis=(1, 2))
        share = 1 / np.sqrt(self.count) / size
        return Point(
            identity * share[:, None, None],
            np.ones_like(self.scalar_cost) * share[:, None],
            identity * size[:, None, None],
            np.ones_like(self.scalar_cost) * size[:, None],
            np.zeros_like(self.limit),
            np.zeros((self.order, self.order)),
        )

    def apply(self, moments: Floats, scalars: Floats) -> tuple[Floats, Floats]:
        """The left sides of the primal equations: the rows (B, K) and the total (n, n)."""
        rows = (self.flat_rows @ moments.reshape(len(moments), -1, 1))[..., 0]
        rows += scalars[:, :-1] - self.is_value * scalars[:, -1:]
        return rows, (self.mask * moments).sum(axis=0)

    def adjoint(self, row_duals: Floats, shared: Floats) -> tuple[Floats, Floats]:
        """What multipliers take off the costs of X (B, n, n) and of x (B, K + 1)."""
        matrices = (row_duals[:, None] @ self.flat_rows).reshape(self.cost.shape)
        excess = -(self.is_value * row_duals).sum(axis=1, keepdims=True)
        return matrices + self.mask * shared, np.concatenate([row_duals, excess], axis=1)

    def residuals(self, point: Point) -> Residuals:
        rows, total = self.apply(point.moments, point.scalars)
        matrices, scalars = self.adjoint(point.row_duals, point.shared)
        primal = np.vdot(self.cost, point.moments) + point.scalars[:, -1].sum()
        dual = np.trace(point.shared) + np.vdot(self.limit, point.row_duals)
        return Residuals(
            self.limit - rows,
            np.eye(self.order) - total,
            self.cost - matrices - point.slacks,
            self.scalar_cost - scalars - point.scalar_slacks,
            abs(float(primal - dual)),
        )

    def multipliers(self, point: Point) -> Floats:
        """-y, made non-negative, with those of each block's values adding up to 1 at most."""
        weights = np.maximum(-point.row_duals, 0.0)
        return weights / np.maximum((weights * self.is_value).sum(axis=1, keepdims=True), 1.0)

    def certificate(self, point: Point) -> tuple[float, Floats]:
        """A lower bound from any multipliers, and the concave quadratic Y that proves it.

        Where a piece applies, its value is at least z'Wz, W being the weighted sum of its values
        and limits. If no W - Y has an eigenvalue below -e, then Y - eI lies below every piece. As
        its quadratic part is concave, its mean is at least its trace less 2 radius |its border|.
        """
        minorant = point.shared.copy()
        values, vectors = np.linalg.eigh(minorant[1:, 1:])
        minorant[1:, 1:] = (vectors * np.minimum(values, 0.0)) @ vectors.T
        mixed = (self.multipliers(point)[:, None] @ self.flat_rows).reshape(self.cost.shape)
        spectrum = np.linalg.eigvalsh((self.cost + mixed - minorant)[: self.count])
        rounding = _EIGENVALUE_ROUNDING * self.order * np.abs(spectrum).max()
        minorant -= (max(-spectrum[:, 0].min(), 0.0) + rounding) * np.eye(self.order)
        minorant *= self.scale
        minorant[0, 0] += self.offset
        shift = 2 * self.radius * np.linalg.norm(minorant[0, 1:])
        return float(np.trace(minorant) - shift), minorant

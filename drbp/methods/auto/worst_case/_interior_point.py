"""One step of a primal-dual interior-point method for the block program.

The direction is HKM (Helmberg, Rendl, Vanderbei and Wolkowicz, 1996), with Mehrotra's (1992)
predictor and corrector. The symbols are those of `_block_program`, and t = n (n + 1) / 2.

Newton's equations for feasibility and for XZ = mu I give each change from (dy, dY):

    dZ = R - adjoint(dy, dY)          dX = sym(T - X dZ inv(Z))

where R is the dual residual and T the target, with the same for the scalars. Putting dX into the
primal equations leaves the normal equations

    [ D   G ] [dy]   [rows ]          D: one (K, K) block for each block of the program
    [ G'  H ] [dY] = [total]          H: (t, t), the sum of the blocks' X (x) inv(Z)

D is block diagonal, so dy is eliminated and only H - G' inv(D) G is factored: one dense matrix of
order t, however many blocks there are. A general solver factors one for each block.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from drbp._arrays import Floats, Indices
from drbp.methods.auto.worst_case._block_program import (
    BALL,
    UNUSED_MOMENT,
    BlockProgram,
    Point,
    Residuals,
)

_CENTRING_POWER = 3
"""Mehrotra's rule: aim at mu times this power of the share of mu that the predictor leaves."""

_LEAST_WAY, _FURTHER_WAY = 0.9, 0.09
"""A step goes 90% of the way to the cones' boundary, and up to 99% after a long predictor."""

_ROW_RIDGE, _SHARED_RIDGES = 1e-13, (1e-14, 1e-12, 1e-10, 1e-8)
"""Shares of their diagonals added to D, and in turn to H until it can be factored."""


def step(program: BlockProgram, point: Point, residuals: Residuals) -> Point:
    """The next iterate. Raises `LinAlgError` once rounding allows no other."""
    newton = _Newton(program, point, residuals)
    # The predictor aims at XZ = 0, so T = -X.
    predictor = newton.direction(-point.moments, -point.scalars)
    lengths = newton.lengths(predictor, 1.0)
    mu = point.complementarity()
    left = min(point.moved(predictor, *lengths).complementarity() / mu, 1.0)
    aim = mu * left**_CENTRING_POWER
    # The corrector aims at XZ = aim I, less the predictor's dX dZ: T = (aim I - dX dZ) inv(Z) - X.
    corrector = newton.direction(
        aim * newton.inverse
        - point.moments
        - predictor.moments @ predictor.slacks @ newton.inverse,
        (aim - predictor.scalars * predictor.scalar_slacks) / point.scalar_slacks - point.scalars,
    )
    way = _LEAST_WAY + _FURTHER_WAY * min(lengths)
    return point.moved(corrector, *newton.lengths(corrector, way))


class _Newton:
    """The normal equations at one iterate, factored once for both directions."""

    def __init__(self, program: BlockProgram, point: Point, residuals: Residuals) -> None:
        self._program, self._point, self._residuals = program, point, residuals
        blocks = len(point.moments)
        # The inverse Cholesky factors of every X and then every Z: (2B, n, n).
        both = np.concatenate([point.moments, point.slacks])
        self._roots = np.linalg.inv(np.linalg.cholesky(both))
        self.inverse = self._roots[blocks:].swapaxes(1, 2) @ self._roots[blocks:]  # inv(Z)
        self._ratio = point.scalars / point.scalar_slacks  # x / z
        self._drift = point.moments @ residuals.slacks @ self.inverse  # X R inv(Z)
        self._whitening, self._coupling = self._eliminate_rows()
        self._factor = self._factor_shared()

    def _eliminate_rows(self) -> tuple[Floats, Floats]:
        """W with W'W = inv(D), shape (B, K, K), and W G, shape (B K, t)."""
        program, ratio, order = self._program, self._ratio, self._program.order
        rows, columns = _triangle(order)[:2]
        scaled = self._point.moments[:, None] @ program.rows @ self.inverse[:, None]
        scaled = scaled.reshape(program.flat_rows.shape)  # X A_k inv(Z): (B, K, n * n)
        # D_kl = <A_k, X A_l inv(Z)> + v_k v_l (the excess's ratio) + [k = l] (slack k's ratio).
        local = program.flat_rows @ scaled.swapaxes(1, 2)
        local += program.is_value[:, :, None] * (program.is_value * ratio[:, -1:])[:, None]
        diagonal = np.arange(local.shape[1])
        local[:, diagonal, diagonal] *= 1 + _ROW_RIDGE
        local[:, diagonal, diagonal] += ratio[:, :-1]
        whitening = np.linalg.inv(np.linalg.cholesky(local))
        # Row k of G is the upper triangle of M * sym(X A_k inv(Z)). M is all ones at the pieces.
        coupling = scaled.take(rows * order + columns, axis=2)
        coupling += scaled.take(columns * order + rows, axis=2)
        coupling[UNUSED_MOMENT:] *= program.mask[UNUSED_MOMENT:, None, rows, columns]
        return whitening, (whitening / 2 @ coupling).reshape(-1, len(rows))

    def _factor_shared(self) -> Floats:
        """The Cholesky factor of H - G' inv(D) G, shape (t, t)."""
        program, moments, inverse = self._program, self._point.moments, self.inverse
        rows, columns, straight, crossed = _triangle(program.order)
        # With S = inv(Z), H[ij, kl] sums (X_ik S_jl + S_ik X_jl + X_il S_jk + S_il X_jk) / 4 over
        # the blocks. One matrix product gives all such sums of an entry of X times one of S.
        mask = program.mask[:BALL, rows, columns] / 2
        packed = moments[:BALL, rows, columns] * mask, inverse[:BALL, rows, columns] * mask
        products = packed[0].T @ packed[1]
        products = (products + products.T).ravel()
        system = products.take(straight) + products.take(crossed)
        # The ball meets Y only in the border, which is entries 1 to n - 1 of the triangle.
        ball, dual, edge = moments[BALL], inverse[BALL], slice(1, program.order)
        border = ball[0, 0] * dual + dual[0, 0] * ball + 2 * _symmetric(np.outer(ball[0], dual[0]))
        system[edge, edge] += program.radius**2 / 4 * border[1:, 1:]

        diagonal = system.diagonal().copy()
        used = self._coupling[program.limit.ravel() != 1]
        system -= used.T @ used
        for ridge in _SHARED_RIDGES:
            system[np.diag_indices_from(system)] += ridge * diagonal
            factor, failed = lapack.dpotrf(system, clean=False)
            if not failed:
                return factor
        raise np.linalg.LinAlgError

    def direction(self, target: Floats, scalar_target: Floats) -> Point:
        program, residuals, ratio = self._program, self._residuals, self._ratio
        rows, columns = _triangle(program.order)[:2]
        # The right sides: the primal residuals, less what dX would do with dy = 0 and dY = 0.
        local, total = program.apply(
            _symmetric(target - self._drift), scalar_target - ratio * residuals.scalar_slacks
        )
        white = (self._whitening @ (residuals.rows - local)[..., None]).ravel()
        right = (residuals.total - total)[rows, columns] - white @ self._coupling
        # Solve for dY, and substitute back for dy = inv(D) (rows - G dY), dZ and dX.
        packed = lapack.dpotrs(self._factor, right)[0]
        shared = np.zeros((program.order, program.order))
        shared[rows, columns] = packed
        shared = _symmetric(shared)
        white = (white - self._coupling @ packed).reshape(len(target), 1, -1)
        row_duals = (white @ self._whitening)[:, 0]
        matrices, scalars = program.adjoint(row_duals, shared)
        slacks, scalar_slacks = residuals.slacks - matrices, residuals.scalar_slacks - scalars
        return Point(
            _symmetric(target - self._point.moments @ slacks @ self.inverse),
            scalar_target - ratio * scalar_slacks,
            slacks,
            scalar_slacks,
            row_duals,
            shared,
        )

    def lengths(self, towards: Point, way: float) -> tuple[float, float]:
        """The primal and dual step lengths, at most 1, that go this part of the way to the edge.

        With X = LL', X + a dX stays definite while a < -1 / (least eigenvalue of L^-1 dX L^-T).
        """
        point, blocks = self._point, len(towards.moments)
        change = self._roots @ np.concatenate([towards.moments, towards.slacks])
        least = np.linalg.eigvalsh(change @ self._roots.swapaxes(1, 2))[:, 0]
        primal = min(least[:blocks].min(), (towards.scalars / point.scalars).min())
        dual = min(least[blocks:].min(), (towards.scalar_slacks / point.scalar_slacks).min())
        return way / max(-primal, way), way / max(-dual, way)


@lru_cache(maxsize=4)
def _triangle(order: int) -> tuple[Indices, Indices, Indices, Indices]:
    """The upper triangle's rows i and columns j, each (t,), and where entry [ij, kl] of H finds
    the products (ik, jl) and (il, jk) in a flattened table of all products, each (t, t)."""
    rows, columns = np.triu_indices(order)
    position = np.zeros((order, order), dtype=np.intp)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))
    straight = position[np.ix_(rows, rows)] * len(rows) + position[np.ix_(columns, columns)]
    crossed = position[np.ix_(rows, columns)] * len(rows) + position[np.ix_(columns, rows)]
    return rows, columns, straight, crossed


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.swapaxes(-1, -2)) / 2

"""The worst distribution for a function that is a minimum of maxima of quadratics.

With z = (1, u), piece p is the maximum of z'Az over its `values`, and applies where z'Az <= 0 for
its `limits`. A distribution of u has E[uu'] <= I and |E[u]| <= radius. Giving each piece the moment
matrix X_p = E[zz'; piece p] makes this a semidefinite program with one small block per piece.

General solvers factor a dense matrix of order n^2 / 2 for each block of order n. Here the blocks
share one such matrix, which makes a primal-dual interior-point method (the HKM direction with
Mehrotra's corrector) far faster. Nothing rests on its convergence: `_certified` turns any iterate
into a valid bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from drbp._arrays import Floats, Indices
from drbp._clock import Clock

_MOST_STEPS = 60
_RESTART_GAP = 5e-3


@dataclass(frozen=True)
class Piece:
    """Stacks of symmetric matrices of order n. There is at least one value."""

    values: Floats
    limits: Floats


@dataclass(frozen=True)
class Moments:
    """A proven lower bound, and a distribution that nearly attains it: one atom per piece.

    `weights` has, per piece, the multipliers of its values and then of its limits. `restart` is an
    iterate from part of the way, still central enough to start a similar program from.
    """

    bound: float
    masses: Floats
    atoms: Floats
    weights: list[Floats]
    restart: _Point


def worst_moments(
    pieces: Sequence[Piece],
    radius: float,
    accuracy: float,
    clock: Clock,
    like: Moments | None = None,
) -> Moments:
    """Minimise the expected value, to within `accuracy` unless the clock or rounding ends it.

    `like` is the solution for pieces of the same shapes and similar numbers.
    """
    program = _Program(pieces, radius)
    point = restart = program.start() if like is None else like.restart
    best_bound, best_dual, best_primal, best_error = -np.inf, point, point, np.inf
    for _ in range(_MOST_STEPS if like is None else _MOST_STEPS // 3):
        restart = point if point.complementarity() > _RESTART_GAP else restart
        primal, dual, infeasibility = program.measure(point)
        error = abs(primal - dual) + infeasibility
        if error < best_error:
            best_primal, best_error = point, error
        if (
            error < 1e3 * accuracy / program.scale
            and (bound := program.certified(point)) > best_bound
        ):
            best_bound, best_dual = bound, point
        solved = error < accuracy / program.scale and infeasibility < 1e-7
        if solved or error > 1e3 * best_error < 1e-2 or clock.interruption():
            break
        try:
            point = program.step(point)
        except np.linalg.LinAlgError:
            break
    if like is not None and not solved and not clock.interruption():
        return worst_moments(pieces, radius, accuracy, clock)
    if best_bound == -np.inf:
        best_bound, best_dual = program.certified(best_primal), best_primal

    cells = best_primal.moments[: len(pieces)]
    weights = []
    for piece, multipliers in zip(pieces, program.multipliers(best_dual), strict=False):
        others = multipliers[: len(piece.values) - 1]
        limits = multipliers[len(others) : len(others) + len(piece.limits)]
        weights.append(np.concatenate([[1 - others.sum()], others, limits]))
    return Moments(
        bound=best_bound * program.scale + program.offset,
        masses=cells[:, 0, 0],
        atoms=cells[:, 0, 1:] / cells[:, 0, :1],
        weights=weights,
        restart=restart,
    )


@dataclass(frozen=True)
class _Point:
    """An iterate, or a direction.

    Per block, `scalars` are the slack of each row and then the piece's excess over its first value;
    `row_duals` are the rows' multipliers, and `shared` is that of the summed moment matrix.
    """

    moments: Floats
    scalars: Floats
    slacks: Floats
    scalar_slacks: Floats
    row_duals: Floats
    shared: Floats

    def moved(self, direction: _Point, primal: float, dual: float) -> _Point:
        return _Point(
            self.moments + primal * direction.moments,
            self.scalars + primal * direction.scalars,
            self.slacks + dual * direction.slacks,
            self.scalar_slacks + dual * direction.scalar_slacks,
            self.row_duals + dual * direction.row_duals,
            self.shared + dual * direction.shared,
        )

    def complementarity(self) -> float:
        total = np.vdot(self.moments, self.slacks) + np.vdot(self.scalars, self.scalar_slacks)
        return float(total) / (self.scalars.size + self.moments.size // len(self.shared))


@lru_cache(maxsize=4)
def _triangle(order: int) -> tuple[Indices, Indices, Indices, Indices]:
    """The upper triangle's rows and columns, and where X (x) S finds its two products."""
    rows, columns = np.triu_indices(order)
    position = np.zeros((order, order), dtype=np.intp)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))
    straight = position[np.ix_(rows, rows)] * len(rows) + position[np.ix_(columns, columns)]
    crossed = position[np.ix_(rows, columns)] * len(rows) + position[np.ix_(columns, rows)]
    return rows, columns, straight, crossed


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.swapaxes(-1, -2)) / 2


class _Program:
    """min sum <C, X> + excess, where <A, X> + slack - is_value * excess = limit in each row, and
    the masked blocks add up to the identity.

    Two blocks follow the pieces. One takes up the unused second moment. The other has a trace of
    at most 2, so its border ranges over the unit ball, and that border offsets the mean.
    """

    def __init__(self, pieces: Sequence[Piece], radius: float) -> None:
        count, order = len(pieces), pieces[0].values.shape[1]
        most = max(1, *(len(piece.values) - 1 + len(piece.limits) for piece in pieces))
        self.offset = min(float(piece.values[:, 0, 0].max()) for piece in pieces)
        values = np.concatenate([piece.values for piece in pieces])
        self.scale = (
            float(max(2 * np.abs(values[:, 1:]).max(), np.ptp(values[:, 0, 0]) / 1e3)) or 1.0
        )
        self.count, self.order, self.radius = count, order, radius
        self.objective = np.zeros((count + 2, order, order))
        self.rows = np.zeros((count + 2, most, order, order))
        self.is_value = np.zeros((count + 2, most))
        self.limit = np.ones((count + 2, most))
        for block, piece in enumerate(pieces):
            others, used = len(piece.values) - 1, len(piece.values) - 1 + len(piece.limits)
            self.objective[block] = piece.values[0] / self.scale
            self.objective[block, 0, 0] -= self.offset / self.scale
            self.rows[block, :others] = (piece.values[1:] - piece.values[0]) / self.scale
            self.rows[block, others:used] = piece.limits
            self.is_value[block, :others] = 1.0
            self.limit[block, :used] = 0.0
        self.objective[-2, 0, 0] = 1.0
        self.rows[-1, 0], self.limit[-1, 0] = np.eye(order), 2.0
        self.mask = np.ones((count + 2, order, order))
        self.mask[-2, 0] = self.mask[-2, :, 0] = self.mask[-1] = 0.0
        self.mask[-1, 0, 1:] = self.mask[-1, 1:, 0] = -radius
        self.flat_rows = self.rows.reshape(count + 2, most, -1)
        self.scalar_cost = np.zeros((count + 2, most + 1))
        self.scalar_cost[:, -1] = 1.0

    def start(self) -> _Point:
        identity = np.broadcast_to(np.eye(self.order), self.objective.shape)
        size = 1 + np.abs(self.objective).max(axis=(1, 2))
        share = 1 / np.sqrt(self.count) / size
        return _Point(
            identity * share[:, None, None],
            np.ones_like(self.scalar_cost) * share[:, None],
            identity * size[:, None, None],
            np.ones_like(self.scalar_cost) * size[:, None],
            np.zeros_like(self.limit),
            np.zeros((self.order, self.order)),
        )

    def _apply(self, moments: Floats, scalars: Floats) -> tuple[Floats, Floats]:
        local = (self.flat_rows @ moments.reshape(len(moments), -1, 1))[..., 0]
        local += scalars[:, :-1] - self.is_value * scalars[:, -1:]
        return local, (self.mask * moments).sum(axis=0)

    def _adjoint(self, row_duals: Floats, shared: Floats) -> tuple[Floats, Floats]:
        matrices = (row_duals[:, None] @ self.flat_rows).reshape(self.objective.shape)
        excess = -(self.is_value * row_duals).sum(axis=1, keepdims=True)
        return matrices + self.mask * shared, np.concatenate([row_duals, excess], axis=1)

    def measure(self, point: _Point) -> tuple[float, float, float]:
        """The primal and dual objectives and the largest residual, which `step` then uses."""
        local, total = self._apply(point.moments, point.scalars)
        matrices, scalars = self._adjoint(point.row_duals, point.shared)
        self._residuals = (
            self.limit - local,
            np.eye(self.order) - total,
            self.objective - matrices - point.slacks,
            self.scalar_cost - scalars - point.scalar_slacks,
        )
        primal = np.vdot(self.objective, point.moments) + point.scalars[:, -1].sum()
        dual = np.trace(point.shared) + np.vdot(self.limit, point.row_duals)
        largest = max(float(np.abs(residual).max()) for residual in self._residuals)
        return float(primal), float(dual), largest

    def step(self, point: _Point) -> _Point:
        moments, scalars = point.moments, point.scalars
        roots = np.linalg.inv(np.linalg.cholesky(np.concatenate([moments, point.slacks])))
        inverse = roots[len(moments) :].swapaxes(1, 2) @ roots[len(moments) :]
        ratio = scalars / point.scalar_slacks
        rows, columns = _triangle(self.order)[:2]
        whitening, coupling, factor = self._factor(moments, inverse, ratio)
        local_residual, total_residual, slack_residual, scalar_residual = self._residuals
        drift, scalar_drift = moments @ slack_residual @ inverse, ratio * scalar_residual

        def direction(target: Floats, scalar_target: Floats) -> _Point:
            local, total = self._apply(_symmetric(target - drift), scalar_target - scalar_drift)
            white = (whitening @ (local_residual - local)[..., None]).ravel()
            right = (total_residual - total)[rows, columns] - white @ coupling
            packed = lapack.dpotrs(factor, right)[0]
            shared = np.zeros((self.order, self.order))
            shared[rows, columns] = packed
            shared = _symmetric(shared)
            white = (white - coupling @ packed).reshape(len(moments), 1, -1)
            row_duals = (white @ whitening)[:, 0]
            matrices, vectors = self._adjoint(row_duals, shared)
            slacks, scalar_slacks = slack_residual - matrices, scalar_residual - vectors
            return _Point(
                _symmetric(target - moments @ slacks @ inverse),
                scalar_target - ratio * scalar_slacks,
                slacks,
                scalar_slacks,
                row_duals,
                shared,
            )

        def lengths(towards: _Point, share: float) -> tuple[float, float]:
            change = roots @ np.concatenate([towards.moments, towards.slacks])
            least = np.linalg.eigvalsh(change @ roots.swapaxes(1, 2))[:, 0]
            primal = min(least[: len(moments)].min(), (towards.scalars / scalars).min())
            dual = min(
                least[len(moments) :].min(), (towards.scalar_slacks / point.scalar_slacks).min()
            )
            return share / max(-primal, share), share / max(-dual, share)

        guess = direction(-moments, -scalars)
        reach = lengths(guess, 1.0)
        gap = point.complementarity()
        aim = gap * min(point.moved(guess, *reach).complementarity() / gap, 1.0) ** 3
        corrected = direction(
            aim * inverse - moments - guess.moments @ guess.slacks @ inverse,
            (aim - guess.scalars * guess.scalar_slacks) / point.scalar_slacks - scalars,
        )
        return point.moved(corrected, *lengths(corrected, 0.9 + 0.09 * min(reach)))

    def _factor(
        self, moments: Floats, inverse: Floats, ratio: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Eliminate each block's own rows, and factor what is left for the shared multiplier."""
        rows, columns, straight, crossed = _triangle(self.order)
        scaled = moments[:, None] @ self.rows @ inverse[:, None]
        scaled = scaled.reshape(self.flat_rows.shape)
        local = self.flat_rows @ scaled.swapaxes(1, 2)
        local += self.is_value[:, :, None] * (self.is_value * ratio[:, -1:])[:, None]
        diagonal = np.arange(local.shape[1])
        local[:, diagonal, diagonal] *= 1 + 1e-13
        local[:, diagonal, diagonal] += ratio[:, :-1]
        whitening = np.linalg.inv(np.linalg.cholesky(local))
        coupling = scaled.take(rows * self.order + columns, axis=2)
        coupling += scaled.take(columns * self.order + rows, axis=2)
        coupling[-2:] *= self.mask[-2:, None, rows, columns]
        coupling = (whitening / 2 @ coupling).reshape(-1, len(rows))

        mask = self.mask[:-1, rows, columns] / 2
        products = (moments[:-1, rows, columns] * mask).T @ (inverse[:-1, rows, columns] * mask)
        products = (products + products.T).ravel()
        system = products.take(straight) + products.take(crossed)
        ball, dual = moments[-1], inverse[-1]
        border = ball[0, 0] * dual + dual[0, 0] * ball + 2 * _symmetric(np.outer(ball[0], dual[0]))
        system[1 : self.order, 1 : self.order] += self.radius**2 / 4 * border[1:, 1:]
        ridge = 1e-14 * system.diagonal()
        real = coupling[self.limit.ravel() != 1]
        system -= real.T @ real
        for _ in range(4):
            system[np.diag_indices_from(system)] += ridge
            factor, failed = lapack.dpotrf(system, clean=False)
            if not failed:
                return whitening, coupling, factor
            ridge *= 100
        raise np.linalg.LinAlgError

    def multipliers(self, point: _Point) -> Floats:
        """The rows' multipliers, made non-negative, with those of values adding up to 1 at most."""
        weights = np.maximum(-point.row_duals, 0.0)
        return weights / np.maximum((weights * self.is_value).sum(axis=1, keepdims=True), 1.0)

    def certified(self, point: _Point) -> float:
        """A lower bound from any multipliers.

        Where a piece applies, its value is at least z'Mz, M being the weighted sum of its values
        and limits. If M - Y has no eigenvalue below -e, that is at least z'Yz - e |z|^2, and the
        expectation of this follows from the moment conditions once Y's quadratic part is concave.
        """
        minorant = point.shared.copy()
        values, vectors = np.linalg.eigh(minorant[1:, 1:])
        minorant[1:, 1:] = (vectors * np.minimum(values, 0.0)) @ vectors.T
        mixed = (self.multipliers(point)[:, None] @ self.flat_rows).reshape(self.objective.shape)
        spectrum = np.linalg.eigvalsh((self.objective + mixed - minorant)[: self.count])
        shortfall = max(-spectrum[:, 0].min(), 0.0) + 1e-15 * self.order * np.abs(spectrum).max()
        shift = 2 * self.radius * np.linalg.norm(minorant[0, 1:])
        return float(np.trace(minorant) - shift - shortfall * self.order)

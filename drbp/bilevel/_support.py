"""The ambiguity set, checked and moved into the cube from -1 to 1.

Uncertainty is carried as z = (xi, 1), so that an affine function of xi is one row.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.bilevel._problem import Ambiguity
from drbp.solvers import LinearProgram, solve_linear

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Support:
    """The support is H z >= 0, and z = mean + factor @ u has the identity as u's covariance.

    The user's xi is `centre + radius * z[:-1]`.
    """

    H: Floats
    mean: Floats
    factor: Floats
    gamma1: float
    gamma2: float
    centre: Floats
    radius: Floats

    @property
    def size(self) -> int:
        return len(self.mean)

    @property
    def frame(self) -> Floats:
        """The map from (u, 1) to z."""
        return np.column_stack([self.factor, self.mean])

    def to_user(self) -> sparse.csr_array:
        """The map from z to the user's (xi, 1)."""
        linear = sparse.diags_array(np.r_[self.radius, 0.0], format="csr")[:, :-1]
        return sparse.hstack([linear, np.r_[self.centre, 1.0][:, None]], format="csr")

    def from_user(self, points: Floats) -> Floats:
        return np.column_stack([(points - self.centre) / self.radius, np.ones(len(points))])

    def reach(self, start: Floats, steps: Floats) -> Floats:
        """For each step from `start`, the largest part of it, up to all, inside the support."""
        room, use = np.maximum(self.H @ start, 0.0), -steps @ self.H.T
        return np.divide(room, use, out=np.ones_like(use), where=use > room).min(axis=-1)

    def worst_point(self, slope: Floats) -> Floats:
        """A point mass in the ambiguity set at which `slope @ z` is high."""
        direction = slope @ self.factor
        length = np.linalg.norm(direction)
        if length == 0:
            return self.mean
        step = self.factor @ direction * math.sqrt(min(self.gamma1, self.gamma2)) / length
        return self.mean + self.reach(self.mean, step) * step


def extremes(rows: Floats | sparse.csr_array) -> tuple[Floats, Floats]:
    """The least and the most of each affine function of z over the cube."""
    middle = rows @ np.eye(1, rows.shape[1], rows.shape[1] - 1)[0]
    spread = abs(rows).sum(axis=1) - abs(middle)
    return middle - spread, middle + spread


def build_support(ambiguity: Ambiguity) -> Support:
    """Raises `InputError`, naming the assumption, unless the support is fit for the methods."""
    W, h, mean = ambiguity.W, ambiguity.h, ambiguity.mean
    slack = W @ mean - h
    if (outside := slack < -TOLERANCE * (abs(W) @ abs(mean) + abs(h))).any():
        row = int(outside.argmax())
        raise InputError(
            f"The mean must lie in the support, but row {row} of W xi >= h gives "
            f"{W[row] @ mean:g} < {h[row]:g}. Widen the support or correct the mean."
        )
    used = W.any(axis=1)
    W, slack = W[used], np.maximum(slack[used], 0.0)
    is_box = bool(((W != 0).sum(axis=1) == 1).all())
    low, high = _box(W, slack) if is_box else _bounding_box(W, slack)
    if (endless := np.isinf(high - low)).any():
        raise InputError(
            f"The assumption of a compact support fails: W xi >= h leaves xi[{endless.argmax()}] "
            "unbounded. Add a constraint that bounds it on both sides."
        )
    middle, radius = (low + high) / 2, (high - low) / 2
    H = np.column_stack([W * radius, slack + W @ middle])
    if (radius > 0).all():
        H /= abs(H[:, :-1]).sum(axis=1, keepdims=True)
    if (radius <= 0).any() or not (is_box or _inner_radius(H) > 1e-7):
        raise InputError(
            "The assumption of a full-dimensional support fails: W xi >= h hides an equality. "
            "Use it to eliminate one uncertain parameter."
        )
    factor = _factor(ambiguity.covariance) / radius[:, None]
    return Support(
        H=H if len(mean) else np.ones((1, 1)),
        mean=np.r_[-middle / radius, 1.0],
        factor=np.vstack([factor, np.zeros(factor.shape[1])]),
        gamma1=float(ambiguity.gamma1),
        gamma2=float(ambiguity.gamma2),
        centre=mean + middle,
        radius=radius,
    )


def _box(W: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """The range of each entry of xi - mean, where every row bounds a single entry."""
    limits = -slack[:, None] / np.where(W == 0, 1.0, W)
    low = np.where(W > 0, limits, -np.inf).max(axis=0, initial=-np.inf)
    return low, np.where(W < 0, limits, np.inf).min(axis=0, initial=np.inf)


def _bounding_box(W: Floats, slack: Floats) -> tuple[Floats, Floats]:
    rows, columns = balance(sparse.csr_array(W), slack)
    scaled = rows[:, None] * W * columns
    low, minus_high = (
        np.array(
            [
                solve_linear(LinearProgram(cost, scaled, -slack * rows, lower=-np.inf)).bound
                for cost in sign * np.eye(W.shape[1])
            ]
        )
        for sign in (1, -1)
    )
    return low * columns, -minus_high * columns


def _inner_radius(H: Floats) -> float:
    """Half the side of the largest cube inside the support."""
    cost = -np.eye(H.shape[1])[-1]
    rows = np.column_stack([H[:, :-1], -np.ones(len(H))])
    return -solve_linear(LinearProgram(cost, rows, -H[:, -1], lower=-np.inf)).value


def _factor(covariance: Floats) -> Floats:
    """A factor of full column rank. It is found from correlations, so units do not matter."""
    deviation = np.sqrt(abs(np.diag(covariance)))
    scale = np.where(deviation > 0, deviation, 1.0)
    correlation = covariance / np.outer(scale, scale)
    values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if (values < -1e-6).any() or not np.allclose(correlation, correlation.T, atol=1e-6):
        raise InputError("covariance must be symmetric and positive semidefinite. Check it.")
    keep = values > 1e-12 * values.max(initial=1.0)
    return deviation[:, None] * vectors[:, keep] * np.sqrt(values[keep])


def balance(A: sparse.csr_array, sizes: Floats) -> tuple[Floats, Floats]:
    """Row and column factors that bring A's entries and the right-hand `sizes` near one.

    They minimise the sum of squared logarithms, so the scaled matrix is the same in any units.
    """
    rows, columns = A.shape
    entries = sparse.hstack([abs(A), abs(sizes)[:, None]], format="csr")
    entries.eliminate_zeros()
    logs, pattern = entries.copy(), entries[:, :-1].sign()
    logs.data = np.log(logs.data)
    # Each column's factor follows from the rows' factors, which leaves a system in the rows alone.
    share = pattern @ sparse.diags_array(1 / np.maximum(pattern.sum(axis=0), 1))
    column_logs = logs.sum(axis=0)[:columns]
    system = sparse.diags_array(np.diff(entries.indptr) + 1e-10) - share @ pattern.T
    target = share @ column_logs - logs.sum(axis=1)
    row_logs = np.atleast_1d(spsolve(system.tocsc(), target)) if rows else np.zeros(0)
    totals = column_logs + pattern.T @ row_logs
    return np.exp(row_logs), np.exp(-totals / np.maximum(pattern.sum(axis=0), 1))

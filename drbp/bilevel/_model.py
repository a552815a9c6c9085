"""The problem, checked and scaled, and the follower's program under one plan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.bilevel._problem import Ambiguity, Problem, dense, matrix
from drbp.bilevel._support import Support, balance, build_support, extremes
from drbp.solvers import LinearProgram, solve_linear

Flags = NDArray[np.bool_]
Choice = tuple[int, ...]
"""A plan: one 0 or 1 per entry of x."""


@dataclass(frozen=True, eq=False)
class _SecondStage:
    """The follower minimises (C z)'y with A y <= B z, and the leader pays (V z)'y.

    Attributes:
        signed: The variables held at zero or more. They come first, and those bounds are not in A.
        reach: A bound on each variable's size, whatever the plan and the uncertainty.
        active: False for a variable known to be zero in every optimal response.
    """

    support: Support
    A: sparse.csr_array
    C: sparse.csr_array
    V: sparse.csr_array
    signed: Flags
    reach: Floats
    active: Flags

    @property
    def lower(self) -> Floats:
        return np.where(self.signed, 0.0, -np.inf)

    def most(self, rows: Floats | sparse.csr_array) -> float:
        """A bound on (rows @ z)'y over the support and the follower's optimal responses."""
        low, high = extremes(rows)
        worst = np.where(self.signed, np.maximum(high, 0.0), np.maximum(high, -low))
        return float(worst[self.active] @ self.reach[self.active])


@dataclass(frozen=True, eq=False)
class Follower(_SecondStage):
    """The second stage under plan x."""

    x: Choice
    B: Floats


@dataclass(frozen=True, eq=False)
class Model(_SecondStage):
    """The second stage for every plan at once, and the leader's own data.

    Attributes:
        B: Column i is B[i] beside b[i], flattened row by row; the last is B0 beside b0.
        fixed: A cost that every plan pays.
        unit: The user's money per unit of w and V here.
    """

    w: Floats
    G: Floats
    g: Floats
    B: sparse.csr_array
    fixed: float
    unit: float
    optimistic: bool

    def follower(self, x: Choice, *, whole: bool = False) -> Follower:
        """Leaves out the variables that this plan holds at zero, unless `whole` is set."""
        B = (self.B @ np.r_[x, 1.0]).reshape(-1, self.support.size)
        shut = _packing_rows(self.A, self.signed) & ~B.any(axis=1) & (not whole)
        keep = abs(self.A).T @ shut.astype(float) == 0
        return Follower(
            support=self.support,
            x=x,
            A=self.A[~shut][:, keep],
            B=B[~shut],
            **{name: getattr(self, name)[keep] for name in ("C", "V", "signed", "reach", "active")},
        )

    def right_sides(self, z: Floats) -> sparse.csr_array:
        """The follower's right-hand side at z, as a map from (x, 1)."""
        return sparse.kron(sparse.eye_array(self.A.shape[0]), z[None], format="csr") @ self.B

    def cost(self, x: Choice) -> float:
        return float(self.w @ x) + self.fixed

    def allows(self, plans: Any) -> Any:
        return (np.asarray(plans) @ self.G.T <= self.g + 1e-12).all(axis=-1)


def build_model(
    problem: Problem, ambiguity: Ambiguity, *, fixed: float = 0.0, active: Flags | None = None
) -> Model:
    """Raises `InputError` for a wrong shape or for an assumption of the paper that fails."""
    w, b0, c0 = (dense(name, getattr(problem, name), None) for name in ("w", "b0", "c0"))
    d, m, n, k = len(w), len(b0), len(c0), len(ambiguity.mean)
    if n == 0:
        raise InputError("c0 is empty. The follower needs at least one variable.")
    A, b = matrix("A", problem.A, m, n), matrix("b", problem.b, d, m)
    g = np.zeros(0) if problem.g is None else dense("g", problem.g, None)
    G = matrix("G", problem.G, len(g), d).toarray()
    slopes = [None] * d if problem.B is None else list(problem.B)
    if len(slopes) != d:
        raise InputError(f"B has {len(slopes)} matrices. Give one per entry of w, which has {d}.")
    support = build_support(ambiguity)
    to_user = support.to_user()

    def affine(name: str, slope: Any, constant: Any) -> sparse.csr_array:
        parts = [matrix(name, slope, constant.shape[0], k), sparse.csr_array(constant)]
        return sparse.hstack(parts, format="csr") @ to_user

    terms = [affine(f"B[{i}]", slope, b[[i]].T) for i, slope in enumerate(slopes)]
    terms.append(affine("B0", problem.B0, b0[:, None]))
    C = affine("C", problem.C, c0[:, None])
    V = affine("V", problem.V, dense("v0", problem.v0, n)[:, None])
    sizes = np.sum([abs(term).sum(axis=1) for term in terms], axis=0)
    highest = extremes(terms[-1])[1] + sum(np.maximum(extremes(t)[1], 0.0) for t in terms[:-1])

    # Rows that only say y >= 0 become signs, which keeps every later model far smaller.
    is_sign = (np.diff(A.indptr) == 1) & (A.sum(axis=1) < 0) & (sizes == 0)
    signed = np.isin(np.arange(n), A[is_sign].indices)
    order = np.argsort(~signed, kind="stable")
    A = A[~is_sign][:, order]
    rows, columns = balance(A, sizes[~is_sign])
    by_row, by_column = sparse.diags_array(rows), sparse.diags_array(columns)
    A, C, V = by_row @ A @ by_column, by_column @ C[order], by_column @ V[order]
    unit = abs(V).sum(axis=1).max() or abs(w).max(initial=0.0) or 1.0
    limit = np.maximum(abs(G).max(axis=1, initial=0.0), 1e-300)
    return Model(
        support=support,
        w=w / unit,
        G=G / limit[:, None],
        g=np.clip(g, -limit * (d + 1), limit * (d + 1)) / limit,
        A=A.tocsr(),
        B=sparse.hstack([(by_row @ t[~is_sign]).reshape((-1, 1)) for t in terms], format="csr"),
        C=C.tocsr() / (abs(C).sum(axis=1).max() or 1.0),
        V=V.tocsr() / unit,
        signed=signed[order],
        reach=_reach(A.tocsr(), signed[order], rows * highest[~is_sign]),
        active=np.ones(n, bool) if active is None else active[order],
        fixed=fixed / unit,
        unit=float(unit),
        optimistic=problem.optimistic,
    )


def _packing_rows(A: sparse.csr_array, signed: Flags) -> Flags:
    """The rows that add up variables which cannot be negative."""
    return (A.minimum(0).sum(axis=1) == 0) & (abs(A) @ (~signed).astype(float) == 0)


def _reach(A: sparse.csr_array, signed: Flags, highest: Floats) -> Floats:
    reach = np.full(len(signed), np.inf)
    packing = _packing_rows(A, signed)
    entries = A[packing].tocoo()
    np.minimum.at(reach, entries.col, np.maximum(highest[packing][entries.row], 0) / entries.data)
    lower = np.where(signed, 0.0, -np.inf)

    def most(direction: Floats) -> float:
        found = solve_linear(LinearProgram(-direction, A, row_upper=highest, lower=lower))
        if found.status == "infeasible":
            raise InputError(
                "The assumption of relatively complete recourse fails: no y meets the follower's "
                "constraints under any x and xi. Check the signs in A y <= b_x(xi)."
            )
        if found.status != "optimal":
            raise InputError(
                "The assumption of bounded recourse fails: A y <= b_x(xi) leaves y unbounded. "
                "Give the follower constraints that bound each of its variables on both sides."
            )
        return -found.value

    if (rest := signed & np.isinf(reach)).any():
        reach[rest] = most(rest.astype(float))
    for column in np.flatnonzero(~signed).tolist():
        direction = np.eye(1, len(signed), column)[0]
        reach[column] = max(most(direction), most(-direction))
    return reach

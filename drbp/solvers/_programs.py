"""The two standard forms that solvers are given, and what they give back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from drbp._arrays import Floats

Outcome = Literal["optimal", "infeasible", "unbounded", "interrupted", "inaccurate"]


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Bounds may be infinite, and may be single numbers. `integer` flags the whole-number columns.
    """

    cost: Floats
    matrix: Any
    row_lower: Any = -math.inf
    row_upper: Any = math.inf
    lower: Any = 0.0
    upper: Any = math.inf
    integer: Any = False

    def __post_init__(self) -> None:
        matrix = sparse.csr_array(self.matrix, dtype=float)
        matrix.sum_duplicates()
        object.__setattr__(self, "matrix", matrix)
        for name in ("cost", "row_lower", "row_upper", "lower", "upper", "integer"):
            size = matrix.shape[0 if name.startswith("row") else 1]
            values = np.full(size, getattr(self, name), dtype=bool if name == "integer" else float)
            object.__setattr__(self, name, values)


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """The best solution found, if any, and a bound that no solution goes below.

    Attributes:
        value: `cost @ x`, or infinity without a solution.
        bound: Minus infinity where nothing was proven, and infinity for an infeasible program.
        duals: For a linear program solved to optimality, the value's slope in each row's bound.
    """

    status: Outcome
    x: Floats | None = None
    value: float = math.inf
    bound: float = -math.inf
    duals: Floats | None = None


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """Minimise `cost @ x` with `matrix @ x + offset` in a product of cones.

    The rows come in the order of the fields. A semidefinite block lists its lower triangle row by
    row, with the entries off the diagonal multiplied by the square root of two.
    """

    cost: Floats
    matrix: sparse.csr_array
    offset: Floats
    zero: int = 0
    nonnegative: int = 0
    second_order: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class ConicSolution:
    """A solver's last point, which proves nothing by itself unless the status is optimal.

    Attributes:
        duals: One per row, in the dual cone, with `matrix.T @ duals == cost`.
        bound: The dual objective.
    """

    status: Outcome
    x: Floats
    duals: Floats
    value: float
    bound: float


def as_conic(program: LinearProgram) -> tuple[ConicProgram, sparse.csr_array]:
    """The program in conic form, and the map from that form's duals to the rows' duals."""
    rows, columns = program.matrix.shape
    lower = np.r_[program.row_lower, program.lower]
    upper = np.r_[program.row_upper, program.upper]
    fixed = lower == upper
    above, below = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
    identity = sparse.eye_array(rows + columns, format="csr")
    pick = sparse.vstack([identity[fixed], identity[above], -identity[below]], format="csr")
    conic = ConicProgram(
        program.cost,
        pick @ sparse.vstack([program.matrix, sparse.eye_array(columns)], format="csr"),
        np.r_[-lower[fixed], -lower[above], upper[below]],
        zero=int(fixed.sum()),
        nonnegative=int(above.sum() + below.sum()),
    )
    return conic, pick.T.tocsr()[:rows]

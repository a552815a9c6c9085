"""A linear program that is solved again and again, as rows come and go and bounds change."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.solvers._choice import choose_solver, solve_linear
from drbp.solvers._programs import LinearProgram

_PIVOTS_BETWEEN_CHECKS = 1000


class RepeatedProgram:
    """Maximise `gain @ x` with `matrix @ x <= limit` and x in a finite box.

    HiGHS restarts from its last basis; any other solver starts afresh. The bound that comes back is
    computed here from the row multipliers, so it holds however inexact they are.

    Attributes:
        multipliers, reduced: The Lagrange multipliers of the rows behind the last bound, and the
            variables' reduced gains.
    """

    def __init__(self, gain: Floats, solver: str | None) -> None:
        self._gain, self._solver = gain, solver
        self.matrix = sparse.csr_array((0, len(gain)))
        self.limit = np.zeros(0)
        self.multipliers, self.reduced = np.zeros(0), gain
        self._lower, self._upper = np.zeros((2, len(gain)))
        self._highs: Any = None
        if choose_solver("lp", solver) == "highs":
            import highspy

            self._highs = highspy.Highs()
            self._highs.setOptionValue("output_flag", False)
            self._highs.setOptionValue("presolve", "off")
            self._highs.setOptionValue("simplex_iteration_limit", _PIVOTS_BETWEEN_CHECKS)
            self._highs.addVars(len(gain), self._lower, self._upper)
            self._highs.changeColsCost(len(gain), np.arange(len(gain)), -gain)

    def add_rows(self, rows: sparse.csr_array | Floats, limit: Floats) -> None:
        # The arrays are joined by hand, since scipy's own checks take longer than a small solve.
        if isinstance(rows, np.ndarray):
            row, columns = rows.nonzero()
            values, starts = rows[row, columns], np.searchsorted(row, np.arange(len(rows) + 1))
        else:
            values, columns, starts = rows.data, rows.indices, rows.indptr
        old, self.limit = self.matrix, np.append(self.limit, limit)
        self.matrix = sparse.csr_array(
            (
                np.concatenate([old.data, values]),
                np.concatenate([old.indices, columns], dtype=np.int32),
                np.concatenate([old.indptr, starts[1:] + old.indptr[-1]], dtype=np.int32),
            ),
            shape=(len(self.limit), len(self._gain)),
        )
        if self._highs is not None:
            no_lower = np.full(len(limit), -np.inf)
            self._highs.addRows(
                len(limit), no_lower, limit, len(values), starts[:-1], columns, values
            )

    def remove_rows(self, removed: np.ndarray) -> None:
        self.matrix, self.limit = self.matrix[~removed], self.limit[~removed]
        if self._highs is not None:
            self._highs.deleteRows(int(removed.sum()), np.flatnonzero(removed))

    def set_limit(self, row: int, limit: float) -> None:
        if self._highs is not None and limit != self.limit[row]:
            self._highs.changeRowBounds(row, -np.inf, limit)
        self.limit[row] = limit

    def solve(self, lower: Floats, upper: Floats, clock: Clock) -> tuple[float, Floats] | None:
        """A proven upper bound and a near-optimal point, or None if the solver found neither."""
        if self._highs is None:
            program = LinearProgram(-self._gain, self.matrix, -np.inf, self.limit, lower, upper)
            answer = solve_linear(program, solver=self._solver, clock=clock)
            point, duals = answer.x, answer.duals
        else:
            point, duals = self._restart(lower, upper, clock)
        clock.check()
        if point is None or duals is None:
            return None
        self.multipliers = weights = np.maximum(-duals, 0.0)
        self.reduced = reduced = self._gain - weights @ self.matrix
        bound = weights @ self.limit + np.maximum(reduced * lower, reduced * upper).sum()
        return float(bound), np.clip(point, lower, upper)

    def _restart(
        self, lower: Floats, upper: Floats, clock: Clock
    ) -> tuple[Floats | None, Floats | None]:
        highs = self._highs
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper
        highs.run()
        while highs.getModelStatus().name == "kIterationLimit":
            clock.check()
            highs.run()
        if highs.getModelStatus().name != "kOptimal":
            highs.clearSolver()
            return None, None
        solution = highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

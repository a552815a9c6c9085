"""Clarabel, for conic and linear programs."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.solvers._programs import (
    ConicProgram,
    ConicSolution,
    LinearProgram,
    LinearSolution,
    Outcome,
    as_conic,
)
from drbp.solvers.backends._common import ACCEPTED, linear_solution, watching


def clarabel_conic(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    reduced = ACCEPTED * tolerance
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = reduced
    settings.reduced_tol_feas = reduced
    # Splitting a block would leave its dual matrix to be guessed, and callers read that matrix.
    settings.chordal_decomposition_enable = False
    cones = [
        clarabel.ZeroConeT(program.zero),
        clarabel.NonnegativeConeT(program.nonnegative),
        *map(clarabel.SecondOrderConeT, program.second_order),
        *map(clarabel.PSDTriangleConeT, program.semidefinite),
    ]
    columns = len(program.cost)
    solver = clarabel.DefaultSolver(
        *(sparse.csc_matrix((columns, columns)), program.cost),
        *(sparse.csc_matrix(-program.matrix), program.offset, cones, settings),
    )
    with watching(clock) as must_end:
        solver.set_termination_callback(lambda info: must_end())
        solution = solver.solve()
    outcomes: dict[str, Outcome] = {
        "Solved": "optimal",
        "AlmostSolved": "optimal",
        "PrimalInfeasible": "infeasible",
        "DualInfeasible": "unbounded",
        "CallbackTerminated": "interrupted",
    }
    status = outcomes.get(str(solution.status), "inaccurate")
    x, duals = np.array(solution.x), np.array(solution.z)
    return ConicSolution(status, x, duals, solution.obj_val, solution.obj_val_dual)


def clarabel_linear(
    program: LinearProgram, clock: Clock, gap: float, start: Floats | None
) -> LinearSolution:
    conic, to_rows = as_conic(program)
    solution = clarabel_conic(conic, clock, 1e-9)
    x = solution.x if solution.status == "optimal" else None
    return linear_solution(program, solution.status, x, -math.inf, to_rows @ solution.duals)

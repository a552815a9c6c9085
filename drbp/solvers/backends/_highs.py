"""HiGHS, for linear and mixed-integer programs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.solvers._programs import (
    LinearProgram,
    LinearSolution,
    Outcome,
)
from drbp.solvers.backends._common import linear_solution, watching

# A smaller linear program is over in milliseconds, and a call per pivot would only slow it.
_WATCHED_NONZEROS = 5_000


def highs_linear(
    program: LinearProgram, clock: Clock, gap: float, start: Floats | None
) -> LinearSolution:
    import highspy

    highs, matrix, is_mip = highspy.Highs(), program.matrix, program.integer.any()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", clock.remaining)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_abs_gap", 0.0)
    loaded = highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        program.integer.astype(np.int32),
    )
    if loaded == highspy.HighsStatus.kError:
        return LinearSolution("inaccurate")
    if start is not None and is_mip:
        known = np.flatnonzero(~np.isnan(start)).astype(np.int32)
        highs.setSolution(len(known), known, start[known])

    with watching(clock) as must_end:

        def interrupt(event: Any) -> None:
            if must_end():
                event.interrupt()

        if is_mip:
            highs.cbMipInterrupt.subscribe(interrupt)
        if matrix.nnz > _WATCHED_NONZEROS:
            highs.cbSimplexInterrupt.subscribe(interrupt)
            highs.cbIpmInterrupt.subscribe(interrupt)
        highs.run()
        if highs.getModelStatus().name == "kUnboundedOrInfeasible":
            highs.setOptionValue("presolve", "off")
            highs.run()
    outcomes: dict[str, Outcome] = {
        "kOptimal": "optimal",
        "kInfeasible": "infeasible",
        "kUnbounded": "unbounded",
        "kTimeLimit": "interrupted",
        "kInterrupt": "interrupted",
    }
    status = outcomes.get(highs.getModelStatus().name, "inaccurate")
    info, solution = highs.getInfo(), highs.getSolution()
    found = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
    bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
    x = solution.col_value if found else None
    return linear_solution(program, status, x, bound, solution.row_dual)

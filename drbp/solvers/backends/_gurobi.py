"""Gurobi, for linear and mixed-integer programs."""

from __future__ import annotations

import math
import threading
import time
from typing import Any

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.solvers._programs import (
    LinearProgram,
    LinearSolution,
    Outcome,
)
from drbp.solvers.backends._common import linear_solution

# In seconds. Gurobi is looked in on ever less often, so that a small program is not kept waiting.
_FIRST_PAUSE, _LONGEST_PAUSE = 1e-4, 0.02

_this_thread = threading.local()


def _gurobi_environment() -> Any:
    """One for each thread: starting one checks out a licence, and threads cannot share it."""
    import gurobipy

    if not hasattr(_this_thread, "gurobi"):
        # The banner is printed as the environment starts, so it has to be silenced beforehand.
        _this_thread.gurobi = gurobipy.Env(params={"OutputFlag": 0})
    return _this_thread.gurobi


def _gurobi_optimise(model: Any, clock: Clock) -> None:
    """Solves in the background, because `optimize` takes Ctrl-C for itself and prints a line."""
    from gurobipy import GRB

    pause = _FIRST_PAUSE
    model.optimizeAsync()
    try:
        while model.Status == GRB.INPROGRESS and not clock.interruption():
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_PAUSE)
    finally:
        # A request to end is lost if it comes before the solve has begun, so it is repeated.
        while model.Status == GRB.INPROGRESS:
            model.terminate()
            time.sleep(_FIRST_PAUSE)
        model.sync()


def gurobi_linear(
    program: LinearProgram, clock: Clock, gap: float, start: Floats | None
) -> LinearSolution:
    import gurobipy
    from gurobipy import GRB

    fixed = program.row_lower == program.row_upper
    sides = [
        ("=", fixed, program.row_lower),
        (">", np.isfinite(program.row_lower) & ~fixed, program.row_lower),
        ("<", np.isfinite(program.row_upper) & ~fixed, program.row_upper),
    ]
    with gurobipy.Model(env=_gurobi_environment()) as model:
        model.Params.TimeLimit = clock.remaining
        model.Params.MIPGap = gap
        kinds: Any = np.where(program.integer, "I", "C")
        x = model.addMVar(
            len(program.cost), lb=program.lower, ub=program.upper, obj=program.cost, vtype=kinds
        )
        blocks = [
            (rows, model.addMConstr(program.matrix[rows], x, sense, limit[rows]))
            for sense, rows, limit in sides
            if rows.any()
        ]
        if start is not None and program.integer.any():
            x.setAttr("Start", np.where(np.isnan(start), GRB.UNDEFINED, start))
        _gurobi_optimise(model, clock)
        if model.Status == GRB.INF_OR_UNBD:
            model.Params.DualReductions = 0
            _gurobi_optimise(model, clock)
        outcomes: dict[int, Outcome] = {
            GRB.OPTIMAL: "optimal",
            GRB.INFEASIBLE: "infeasible",
            GRB.UNBOUNDED: "unbounded",
            GRB.TIME_LIMIT: "interrupted",
            GRB.INTERRUPTED: "interrupted",
        }
        status = outcomes.get(model.Status, "inaccurate")
        duals = np.zeros(len(fixed))
        if status == "optimal" and not model.IsMIP:
            for rows, block in blocks:
                duals[rows] += block.Pi
        bound = getattr(model, "ObjBound", -math.inf) if model.IsMIP else -math.inf
        return linear_solution(program, status, x.X if model.SolCount else None, bound, duals)

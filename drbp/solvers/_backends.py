"""Each solver's own interface, silenced and tied to a clock. Solvers are imported on first use."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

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

# A smaller linear program is over in milliseconds, and a call per pivot would only slow it.
_WATCHED_NONZEROS = 5_000
# A conic solve that stalls counts as optimal only within this multiple of the tolerance aimed at.
_ACCEPTED = 1_000
# In seconds. Gurobi is looked in on ever less often, so that a small program is not kept waiting.
_FIRST_PAUSE, _LONGEST_PAUSE = 1e-4, 0.02

_this_thread = threading.local()


@contextmanager
def _watch(clock: Clock) -> Iterator[Callable[[], bool]]:
    """Yields the question that a solver's callback asks: must the work end?

    Solvers swallow an exception in a callback, Ctrl-C included, or unwind through C++ with it.
    So it ends the solve in good order, and is raised afterwards.
    """
    raised: list[BaseException] = []

    def must_end() -> bool:
        try:
            return bool(raised) or clock.interruption() is not None
        except BaseException as error:
            raised.append(error)
            return True

    yield must_end
    if raised:
        raise raised[0]


def _solution(
    program: LinearProgram, status: Outcome, x: Any, mip_bound: float, duals: Any = None
) -> LinearSolution:
    if status in ("infeasible", "unbounded"):
        return LinearSolution(status, bound=math.inf if status == "infeasible" else -math.inf)
    value = math.inf
    if x is not None:
        x = np.array(x, dtype=float)
        value = float(program.cost @ x)
        x[program.integer] = np.round(x[program.integer]) + 0.0
    if program.integer.any():
        proven = status != "inaccurate" and abs(mip_bound) < 1e30
        return LinearSolution(status, x, value, min(mip_bound, value) if proven else -math.inf)
    if status != "optimal":
        return LinearSolution(status, x, value)
    return LinearSolution(status, x, value, value, np.array(duals, dtype=float))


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

    with _watch(clock) as must_end:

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
    return _solution(program, status, x, bound, solution.row_dual)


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
        return _solution(program, status, x.X if model.SolCount else None, bound, duals)


@contextmanager
def _mosek_task(cost: Floats, lower: Floats, upper: Floats, clock: Clock) -> Iterator[Any]:
    import mosek

    with mosek.Task() as task, _watch(clock) as must_end:
        task.appendvars(len(cost))
        task.putcslice(0, len(cost), cost)
        task.putvarboundslice(0, len(cost), _mosek_keys(lower, upper), lower, upper)
        if math.isfinite(clock.remaining):
            task.putdouparam(mosek.dparam.optimizer_max_time, clock.remaining)
        task.set_Progress(lambda caller: int(must_end()))
        yield task


def _mosek_keys(lower: Floats, upper: Floats) -> list[Any]:
    from mosek import boundkey

    keys = [boundkey.fr, boundkey.lo, boundkey.up, boundkey.ra, boundkey.fx]
    return [keys[i] for i in np.isfinite(lower) + 2 * np.isfinite(upper) + (lower == upper)]


def _mosek_outcome(task: Any, kind: Any, clock: Clock) -> Outcome:
    from mosek import prosta, solsta

    if task.solutiondef(kind):
        if task.getsolsta(kind) in (solsta.optimal, solsta.integer_optimal):
            return "optimal"
        if task.getprosta(kind) == prosta.prim_infeas:
            return "infeasible"
        if task.getprosta(kind) == prosta.dual_infeas:
            return "unbounded"
    return "interrupted" if clock.interruption() else "inaccurate"


def mosek_linear(
    program: LinearProgram, clock: Clock, gap: float, start: Floats | None
) -> LinearSolution:
    import mosek

    entries, rows = program.matrix.tocoo(), len(program.row_lower)
    whole = np.flatnonzero(program.integer).tolist()
    kind = mosek.soltype.itg if whole else mosek.soltype.bas
    with _mosek_task(program.cost, program.lower, program.upper, clock) as task:
        task.appendcons(rows)
        task.putaijlist(entries.row.tolist(), entries.col.tolist(), entries.data)
        keys = _mosek_keys(program.row_lower, program.row_upper)
        task.putconboundslice(0, rows, keys, program.row_lower, program.row_upper)
        task.putvartypelist(whole, [mosek.variabletype.type_int] * len(whole))
        task.putdouparam(mosek.dparam.mio_tol_rel_gap, gap)
        if start is not None and whole:
            task.putxx(kind, np.nan_to_num(start))
        task.optimize()
        status = _mosek_outcome(task, kind, clock)
        found = status == "optimal" or (
            task.solutiondef(kind) and task.getsolsta(kind) == mosek.solsta.prim_feas
        )
        bound = -math.inf
        if whole and task.getintinf(mosek.iinfitem.mio_obj_bound_defined):
            bound = task.getdouinf(mosek.dinfitem.mio_obj_bound)
        elif status == "optimal":
            bound = task.getprimalobj(kind)
        duals = task.gety(kind) if status == "optimal" and not whole else None
        return _solution(program, status, task.getxx(kind) if found else None, bound, duals)


def mosek_conic(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    import mosek

    # MOSEK lists a triangle column by column.
    order = list(range(program.zero + program.nonnegative + sum(program.second_order)))
    for size in program.semidefinite:
        column, row = np.triu_indices(size)
        order += (len(order) + row * (row + 1) // 2 + column).tolist()
    entries, free = program.matrix[order].tocoo(), np.full(len(program.cost), np.inf)
    with _mosek_task(program.cost, -free, free, clock) as task:
        task.appendafes(len(order))
        task.putafefentrylist(entries.row.tolist(), entries.col.tolist(), entries.data)
        task.putafegslice(0, len(order), program.offset[order])
        cones = [
            (task.appendrzerodomain, program.zero),
            (task.appendrplusdomain, program.nonnegative),
            *((task.appendquadraticconedomain, size) for size in program.second_order),
            *((task.appendsvecpsdconedomain, n * (n + 1) // 2) for n in program.semidefinite),
        ]
        first = 0
        for domain, size in cones:
            if size:
                task.appendaccseq(domain(size), first, None)
                first += size
        for measure in ("rel_gap", "pfeas", "dfeas"):
            task.putdouparam(getattr(mosek.dparam, f"intpnt_co_tol_{measure}"), tolerance)
        task.putdouparam(mosek.dparam.intpnt_co_tol_near_rel, _ACCEPTED)
        task.optimize()
        kind, duals = mosek.soltype.itr, np.zeros(len(order))
        status = _mosek_outcome(task, kind, clock)
        if not task.solutiondef(kind):
            return ConicSolution(status, np.zeros(len(free)), duals, math.inf, -math.inf)
        duals[order] = task.getaccdotys(kind)
        x = np.array(task.getxx(kind))
        return ConicSolution(status, x, duals, task.getprimalobj(kind), task.getdualobj(kind))


def clarabel_conic(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    reduced = _ACCEPTED * tolerance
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
    with _watch(clock) as must_end:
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
    return _solution(program, solution.status, x, -math.inf, to_rows @ solution.duals)

"""MOSEK, for linear, mixed-integer and conic programs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.solvers._programs import (
    ConicProgram,
    ConicSolution,
    LinearProgram,
    LinearSolution,
    Outcome,
)
from drbp.solvers.backends._common import ACCEPTED, linear_solution, watching


@contextmanager
def _mosek_task(cost: Floats, lower: Floats, upper: Floats, clock: Clock) -> Iterator[Any]:
    import mosek

    with mosek.Task() as task, watching(clock) as must_end:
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
        return linear_solution(program, status, task.getxx(kind) if found else None, bound, duals)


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
        task.putdouparam(mosek.dparam.intpnt_co_tol_near_rel, ACCEPTED)
        task.optimize()
        kind, duals = mosek.soltype.itr, np.zeros(len(order))
        status = _mosek_outcome(task, kind, clock)
        if not task.solutiondef(kind):
            return ConicSolution(status, np.zeros(len(free)), duals, math.inf, -math.inf)
        duals[order] = task.getaccdotys(kind)
        x = np.array(task.getxx(kind))
        return ConicSolution(status, x, duals, task.getprimalobj(kind), task.getdualobj(kind))

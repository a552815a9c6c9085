"""Probing the solvers, and choosing one for each program.

A requested solver is used for the problem classes that it can take, and the defaults, HiGHS and
Clarabel, serve the others. Nothing here prints.
"""

from __future__ import annotations

import importlib.metadata
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy import sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp._errors import InputError, SolverError
from drbp.solvers import backends
from drbp.solvers._programs import ConicProgram, ConicSolution, LinearProgram, LinearSolution

ProblemClass = Literal["lp", "milp", "sdp"]
State = Literal["works", "absent", "unlicensed", "size-limited", "broken"]

SOLVERS = ("highs", "clarabel", "gurobi", "mosek")

TITLES = {"highs": "HiGHS", "clarabel": "Clarabel", "gurobi": "Gurobi", "mosek": "MOSEK"}
GUROBI_BUNDLED_LIMIT = 2_000

_PACKAGES = {"highs": "highspy", "clarabel": "clarabel", "gurobi": "gurobipy", "mosek": "mosek"}
_CLASSES: dict[str, tuple[ProblemClass, ...]] = {
    "highs": ("lp", "milp"),
    "clarabel": ("lp", "sdp"),
    "gurobi": ("lp", "milp"),
    "mosek": ("lp", "milp", "sdp"),
}
_LINEAR = {
    "highs": backends.highs_linear,
    "clarabel": backends.clarabel_linear,
    "gurobi": backends.gurobi_linear,
    "mosek": backends.mosek_linear,
}
_CONIC = {"clarabel": backends.clarabel_conic, "mosek": backends.mosek_conic}


@dataclass(frozen=True)
class SolverStatus:
    """What a tiny real solve showed. `detail` is a sentence for the user."""

    name: str
    state: State
    version: str | None
    detail: str
    size_limit: int | None = None

    @property
    def title(self) -> str:
        return TITLES[self.name]

    @property
    def classes(self) -> tuple[ProblemClass, ...]:
        return _CLASSES[self.name]

    @property
    def usable(self) -> bool:
        return self.state in ("works", "size-limited")


def solver_name(name: str) -> str:
    """The name as `SOLVERS` spells it."""
    if (key := str(name).strip().lower()) not in SOLVERS:
        raise InputError(f"There is no solver {name!r}. Choose among: {', '.join(SOLVERS)}.")
    return key


def solver_status(name: str) -> SolverStatus:
    """Probes the solver, once per process."""
    return _probe(solver_name(name))


def solver_report() -> tuple[SolverStatus, ...]:
    return tuple(map(solver_status, SOLVERS))


def check_solver(requested: str | None) -> str | None:
    """The request's proper name. Raises `InputError` if that solver cannot be used at all."""
    if requested is None:
        return None
    status = solver_status(requested)
    if not status.usable:
        raise InputError(f"{status.detail} Or leave the solver unset, to use those that work.")
    return status.name


def choose_solver(
    problem_class: ProblemClass, requested: str | None = None, *, size: int = 0
) -> str:
    """The solver for a model with `size` variables or constraints, whichever is more."""
    requested = check_solver(requested)
    if requested is not None and problem_class in _CLASSES[requested]:
        limit = _probe(requested).size_limit
        if limit is not None and size > limit:
            raise InputError(
                f"This model has {size:,} variables or constraints, and the {TITLES[requested]} "
                f"licence here allows {limit:,}. Install a full licence, or leave the solver unset."
            )
        return requested
    able = [name for name in SOLVERS if problem_class in _CLASSES[name]]
    if problem_class == "lp":
        # A simplex solver comes first, as only its duals have exact zeros.
        able.sort(key=lambda name: name == "clarabel")
    for status in map(_probe, able):
        if status.usable and size <= (status.size_limit or size):
            return status.name
    details = " ".join(_probe(name).detail for name in able)
    raise SolverError(f"No solver here can take this model. {details}")


def solve_linear(
    program: LinearProgram,
    *,
    solver: str | None = None,
    clock: Clock | None = None,
    gap: float = 1e-6,
    start: Floats | None = None,
    vertex: bool = False,
) -> LinearSolution:
    """Minimises an LP or a MILP, the latter to the relative `gap`.

    `solver` is the user's request. `start` is a first solution for a MILP, with NaN where the
    solver is to fill it in. When the clock runs out, the best solution and bound so far come back
    with the status "interrupted". `vertex` asks for a simplex solution, which Clarabel cannot give.
    """
    clock = clock or Clock()
    ranges = np.isfinite(program.row_upper - program.row_lower) & (
        program.row_lower < program.row_upper
    )
    size = max(len(program.cost), len(ranges) + int(ranges.sum()))
    # The solvers that take whole numbers are those that have a simplex method.
    name = choose_solver("milp" if vertex or program.integer.any() else "lp", solver, size=size)
    if clock.interruption():
        return LinearSolution("interrupted")
    if not len(program.cost):
        # Solvers disagree about a program with no variables, in which every row is zero.
        if (program.row_lower > 0).any() or (program.row_upper < 0).any():
            return LinearSolution("infeasible", bound=np.inf)
        return LinearSolution("optimal", np.zeros(0), 0.0, 0.0, np.zeros(len(ranges)))
    return _LINEAR[name](program, clock, gap, None if start is None else np.asarray(start, float))


def solve_conic(
    program: ConicProgram,
    *,
    solver: str | None = None,
    clock: Clock | None = None,
    tolerance: float = 1e-9,
) -> ConicSolution:
    """Minimises over linear, second-order and semidefinite cones.

    The solver aims at `tolerance`, and the status is "optimal" if it is within 1,000 times that.
    """
    return _CONIC[choose_solver("sdp", solver)](program, clock or Clock(), tolerance)


@cache
def _probe(name: str) -> SolverStatus:
    title, package = TITLES[name], _PACKAGES[name]
    try:
        module = importlib.import_module(package)
    except ImportError:
        detail = f"{title} is not installed. Install it with: pip install {package}."
        return SolverStatus(name, "absent", None, detail)
    version = getattr(module, "__version__", None) or importlib.metadata.version(package)
    # Every solver has its own exception types, and any of them means that it cannot be used.
    try:
        _solve_sample(name, 2)
    except Exception as error:
        if "licen" in f"{error} {getattr(error, 'errno', '')}".lower():
            detail = f"{title} is installed but has no valid licence. Install one to use it."
            return SolverStatus(name, "unlicensed", version, detail)
        detail = f"{title} failed on a tiny problem ({error}). Reinstall {package}."
        return SolverStatus(name, "broken", version, detail)
    if name == "gurobi":
        try:
            _solve_sample(name, GUROBI_BUNDLED_LIMIT + 1)
        except module.GurobiError:
            detail = f"{title} works up to {GUROBI_BUNDLED_LIMIT:,} variables or constraints."
            return SolverStatus(name, "size-limited", version, detail, GUROBI_BUNDLED_LIMIT)
    return SolverStatus(name, "works", version, f"{title} works.")


def _solve_sample(name: str, size: int) -> None:
    program = LinearProgram(np.arange(1.0, size + 1), sparse.csr_array(np.ones((1, size))), 3.0)
    if not abs(_LINEAR[name](program, Clock(), 0.0, None).value - 3) < 1e-6:
        raise SolverError("its answer was wrong")

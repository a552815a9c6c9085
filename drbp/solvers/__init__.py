"""The one place that names, probes, chooses and calls solvers."""

from drbp.solvers._choice import (
    GUROBI_BUNDLED_LIMIT,
    SOLVERS,
    TITLES,
    ProblemClass,
    SolverStatus,
    State,
    check_solver,
    choose_solver,
    solve_conic,
    solve_linear,
    solver_name,
    solver_report,
    solver_status,
)
from drbp.solvers._programs import ConicProgram, ConicSolution, LinearProgram, LinearSolution
from drbp.solvers._repeated import RepeatedProgram

__all__ = [
    "GUROBI_BUNDLED_LIMIT",
    "SOLVERS",
    "TITLES",
    "ConicProgram",
    "ConicSolution",
    "LinearProgram",
    "LinearSolution",
    "ProblemClass",
    "RepeatedProgram",
    "SolverStatus",
    "State",
    "check_solver",
    "choose_solver",
    "solve_conic",
    "solve_linear",
    "solver_name",
    "solver_report",
    "solver_status",
]

"""The one place that names, probes, chooses and calls solvers."""

from drbp.solvers._choice import (
    SOLVERS,
    TITLES,
    ConicProgram,
    ConicSolution,
    LinearProgram,
    LinearSolution,
    check_solver,
    choose_solver,
    solve_conic,
    solve_linear,
    solver_report,
    solver_status,
)
from drbp.solvers._repeated import RepeatedProgram

__all__ = [
    "SOLVERS",
    "TITLES",
    "ConicProgram",
    "ConicSolution",
    "LinearProgram",
    "LinearSolution",
    "RepeatedProgram",
    "check_solver",
    "choose_solver",
    "solve_conic",
    "solve_linear",
    "solver_report",
    "solver_status",
]

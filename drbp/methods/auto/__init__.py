"""The default method: branch and bound over plans, with a proven floor and ceiling."""

from drbp.methods.auto._objectives import objective_for
from drbp.methods.auto._run import DEFAULT_TIME_LIMIT, run_auto
from drbp.methods.auto.search import BranchAndBound, Objective
from drbp.methods.auto.worst_case import linear_worst_case

__all__ = [
    "DEFAULT_TIME_LIMIT",
    "BranchAndBound",
    "Objective",
    "linear_worst_case",
    "objective_for",
    "run_auto",
]

"""The methods that find the best plan, or value a given one."""

from drbp.methods._frontier import ShareResult, fewest_stores, profit_by_stores
from drbp.methods._solve import Options, check_count, evaluate, one_thread, run, solve, with_gammas
from drbp.methods.auto import BranchAndBound, Objective, run_auto

__all__ = [
    "BranchAndBound",
    "Objective",
    "Options",
    "ShareResult",
    "check_count",
    "evaluate",
    "fewest_stores",
    "one_thread",
    "profit_by_stores",
    "run",
    "run_auto",
    "solve",
    "with_gammas",
]

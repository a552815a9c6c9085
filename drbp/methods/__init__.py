"""The methods that find the best plan, or value a given one."""

from drbp.methods._frontier import ShareResult, fewest_stores, profit_by_stores
from drbp.methods._options import Options, check_count
from drbp.methods._registry import METHODS, methods_for, refusals
from drbp.methods._series import GammaSeries
from drbp.methods._solve import evaluate, one_thread, run, solve, with_gammas
from drbp.methods.auto import linear_worst_case

__all__ = [
    "METHODS",
    "GammaSeries",
    "Options",
    "ShareResult",
    "check_count",
    "evaluate",
    "fewest_stores",
    "linear_worst_case",
    "methods_for",
    "one_thread",
    "profit_by_stores",
    "refusals",
    "run",
    "solve",
    "with_gammas",
]

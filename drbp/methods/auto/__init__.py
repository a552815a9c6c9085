"""The default method: branch and bound over plans, with a proven floor and ceiling."""

from drbp.methods.auto._objectives import objective_for
from drbp.methods.auto._run import DEFAULT_TIME_LIMIT, run_auto
from drbp.methods.auto.search import BranchAndBound, Objective

__all__ = ["DEFAULT_TIME_LIMIT", "BranchAndBound", "Objective", "objective_for", "run_auto"]

"""Bounds for customers who go to the nearest store with room."""

from drbp.methods.auto.nearest._greedy import greedy_plan
from drbp.methods.auto.nearest._objective import Objective
from drbp.methods.auto.nearest._partition import Partition
from drbp.methods.auto.nearest._plan_bounds import FEW_PLACES, PlanBounds
from drbp.methods.auto.nearest._relaxation import Relaxation
from drbp.methods.auto.nearest._remarks import why_nothing_opens

__all__ = [
    "FEW_PLACES",
    "Objective",
    "Partition",
    "PlanBounds",
    "Relaxation",
    "greedy_plan",
    "why_nothing_opens",
]

"""Bounds for customers who go to the nearest store with room."""

from drbp.methods.auto.nearest._objective import NearestObjective
from drbp.methods.auto.nearest._overflow import Overflow
from drbp.methods.auto.nearest._plan_bounds import NearestPlanBounds
from drbp.methods.auto.nearest._reach import Reach, ReachCut
from drbp.methods.auto.nearest._relaxation import NearestRelaxation

__all__ = [
    "NearestObjective",
    "NearestPlanBounds",
    "NearestRelaxation",
    "Overflow",
    "Reach",
    "ReachCut",
]

"""Branch and bound over plans. It knows no customer model."""

from drbp.methods.auto.search._branch_and_bound import BranchAndBound
from drbp.methods.auto.search._nodes import Listing, Node
from drbp.methods.auto.search._objective import (
    NodeBound,
    Objective,
    PlanBounds,
    Relaxation,
    Scenario,
)

__all__ = [
    "BranchAndBound",
    "Listing",
    "Node",
    "NodeBound",
    "Objective",
    "PlanBounds",
    "Relaxation",
    "Scenario",
]

"""Branch and bound over plans. It knows no customer model."""

from drbp.methods.auto.search._branch_and_bound import BranchAndBound
from drbp.methods.auto.search._nodes import Listing, Node

__all__ = ["BranchAndBound", "Listing", "Node"]

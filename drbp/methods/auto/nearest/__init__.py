"""Bounds for customers who go to the nearest store with room."""

from drbp.methods.auto.nearest._objective import NearestObjective

__all__ = ["NearestObjective"]

"""Bounds for customers who share their trade by Huff's model. docs/huff.md has the proofs."""

from drbp.methods.auto.huff._objective import HuffObjective
from drbp.methods.auto.huff._weights import Weights

__all__ = ["HuffObjective", "Weights"]

"""Worst cases over the ambiguity set, for any customer model."""

from drbp.methods.auto.worst_case._block_program import Piece
from drbp.methods.auto.worst_case._linear import linear_worst_case
from drbp.methods.auto.worst_case._moment_program import Moments, worst_moments

__all__ = ["Moments", "Piece", "linear_worst_case", "worst_moments"]

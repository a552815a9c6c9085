"""Worst cases over the ambiguity set, for any customer model."""

from drbp.methods.auto.worst_case._block_program import Piece
from drbp.methods.auto.worst_case._linear import linear_worst_case
from drbp.methods.auto.worst_case._moment_program import Moments, worst_moments
from drbp.methods.auto.worst_case._sampled import (
    MOST_SAMPLED_DIRECTIONS,
    SAMPLED_POINTS,
    sampled_worst_case,
)

__all__ = [
    "MOST_SAMPLED_DIRECTIONS",
    "SAMPLED_POINTS",
    "Moments",
    "Piece",
    "linear_worst_case",
    "sampled_worst_case",
    "worst_moments",
]

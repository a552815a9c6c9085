"""Distributionally robust bilevel programs with a binary leader and a linear follower.

These are the methods of Goyal, Zhang and He, INFORMS Journal on Computing (2023),
doi:10.1287/ijoc.2022.0168, for their general problem and in their symbols.
"""

from drbp.bilevel._problem import Ambiguity, Problem
from drbp.bilevel._search import Iteration, Solution
from drbp.bilevel._solve import METHODS, evaluate, solve

__all__ = ["METHODS", "Ambiguity", "Iteration", "Problem", "Solution", "evaluate", "solve"]

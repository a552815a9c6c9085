"""Distributionally robust bilevel programs with a binary leader and a linear follower.

These are the methods of Goyal, Zhang and He, INFORMS Journal on Computing (2023),
doi:10.1287/ijoc.2022.0168, for their general problem and in their symbols.
"""

from drbp.bilevel._discrete import NoDistribution as NoDistribution
from drbp.bilevel._master import Relaxation as Relaxation
from drbp.bilevel._methods import quick_upper as quick_upper
from drbp.bilevel._model import Model as Model
from drbp.bilevel._model import build_model as build_model
from drbp.bilevel._problem import Ambiguity, Problem
from drbp.bilevel._search import Iteration, Solution
from drbp.bilevel._solve import METHODS, evaluate, solve
from drbp.bilevel._solve import Size as Size
from drbp.bilevel._solve import run as run
from drbp.bilevel._solve import too_large as too_large

# The other names above are private: they serve the translation of a market.
__all__ = ["METHODS", "Ambiguity", "Iteration", "Problem", "Solution", "evaluate", "solve"]

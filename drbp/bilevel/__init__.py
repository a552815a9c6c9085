"""Distributionally robust bilevel programs with a binary leader and a linear follower.

These are the methods of Goyal, Zhang and He, INFORMS Journal on Computing (2023),
doi:10.1287/ijoc.2022.0168, for their general problem and in their symbols.
"""

from typing import TYPE_CHECKING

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
__all__ = [
    "METHODS",
    "Ambiguity",
    "CvxpyProblem",
    "Iteration",
    "Problem",
    "Solution",
    "evaluate",
    "from_cvxpy",
    "solve",
]

if TYPE_CHECKING:
    from drbp.bilevel._from_cvxpy import CvxpyProblem, from_cvxpy
else:
    # cvxpy takes seconds to import, and solving a study never needs it.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'drbp.bilevel' has no attribute {name!r}")
        from drbp.bilevel import _from_cvxpy

        return getattr(_from_cvxpy, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

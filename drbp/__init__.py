"""Which stores to open against a rival when demand is only roughly known.

The names in `__all__` here and in `drbp.bilevel` are the public interface; all else is private.
"""

from drbp._api import compare, out_of_sample, simulate
from drbp._errors import InputError, SolverError
from drbp.analysis._choose_gamma import GammaChoice, choose_gamma
from drbp.analysis._report import Report
from drbp.analysis._simulate import Simulation
from drbp.analysis._sweep import sweep
from drbp.files._load import load_study
from drbp.market._frontier import ShareResult, fewest_stores
from drbp.market._result import Progress, Result
from drbp.market._solve import evaluate, solve
from drbp.market._study import Study

__all__ = [
    "GammaChoice",
    "InputError",
    "Progress",
    "Report",
    "Result",
    "ShareResult",
    "Simulation",
    "SolverError",
    "Study",
    "choose_gamma",
    "compare",
    "evaluate",
    "fewest_stores",
    "load_study",
    "out_of_sample",
    "simulate",
    "solve",
    "sweep",
]

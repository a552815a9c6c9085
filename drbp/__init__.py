"""Which stores to open against a rival when demand is only roughly known.

The names in `__all__` here and in `drbp.bilevel` are the public interface; all else is private.
"""

from drbp._api import compare, out_of_sample, simulate
from drbp._errors import InputError, SolverError
from drbp.analysis import GammaChoice, Report, Simulation, choose_gamma, sweep
from drbp.market import Progress, Result
from drbp.methods import ShareResult, evaluate, fewest_stores, solve
from drbp.reading import load_study
from drbp.study import Study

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

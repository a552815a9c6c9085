"""Which stores to open against a rival when demand is only roughly known.

The names in `__all__` here and in `drbp.bilevel` are the public interface; all else is private.
"""

from drbp._errors import InputError, SolverError
from drbp.files._load import load_study
from drbp.market._result import Alternative, Progress, Result, WorstCase
from drbp.market._solve import evaluate, solve
from drbp.market._study import Study

__all__ = [
    "Alternative",
    "InputError",
    "Progress",
    "Result",
    "SolverError",
    "Study",
    "WorstCase",
    "evaluate",
    "load_study",
    "solve",
]

"""Which stores to open against a rival when demand is only roughly known.

The names in `__all__` here and in `drbp.bilevel` are the public interface; all else is private.
Each is imported on first use, so that the command line starts without waiting for pandas.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

__all__ = [
    "Area",
    "Calibration",
    "DriveTimes",
    "GammaChoice",
    "InputError",
    "Progress",
    "Report",
    "Result",
    "ShareResult",
    "Simulation",
    "SolverError",
    "Study",
    "assess_risks",
    "before_after",
    "business_case",
    "calibrate",
    "choose_gamma",
    "compare",
    "distances",
    "doubts",
    "evaluate",
    "explain_site",
    "fewest_stores",
    "forcing_cost",
    "load_study",
    "new_study",
    "out_of_sample",
    "simulate",
    "solve",
    "sweep",
]

_HOMES = {
    "_api": ("compare", "out_of_sample", "simulate"),
    "_errors": ("InputError", "SolverError"),
    "analysis": (
        "GammaChoice",
        "Report",
        "Simulation",
        "assess_risks",
        "before_after",
        "business_case",
        "choose_gamma",
        "explain_site",
        "forcing_cost",
        "sweep",
    ),
    "calibration": ("Calibration", "calibrate"),
    "geography.roads": ("DriveTimes", "distances"),
    "market": ("Progress", "Result"),
    "methods": ("ShareResult", "evaluate", "fewest_stores", "solve"),
    "reading": ("Area", "load_study"),
    "starting": ("doubts", "new_study"),
    "study": ("Study",),
}

if TYPE_CHECKING:
    from drbp._api import compare, out_of_sample, simulate
    from drbp._errors import InputError, SolverError
    from drbp.analysis import (
        GammaChoice,
        Report,
        Simulation,
        assess_risks,
        before_after,
        business_case,
        choose_gamma,
        explain_site,
        forcing_cost,
        sweep,
    )
    from drbp.calibration import Calibration, calibrate
    from drbp.geography.roads import DriveTimes, distances
    from drbp.market import Progress, Result
    from drbp.methods import ShareResult, evaluate, fewest_stores, solve
    from drbp.reading import Area, load_study
    from drbp.starting import doubts, new_study
    from drbp.study import Study
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"drbp.{home}"), name)
                return value
        if name.isidentifier() and not name.startswith("__") and find_spec(f"drbp.{name}"):
            return import_module(f"drbp.{name}")
        raise AttributeError(f"module 'drbp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, "bilevel", *(name for name in globals() if name.startswith("__"))})

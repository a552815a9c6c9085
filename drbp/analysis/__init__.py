"""What a plan does, and how the best one moves with the assumptions."""

from drbp.analysis._choose_gamma import GammaChoice, choose_gamma
from drbp.analysis._compare import compare_plans
from drbp.analysis._draws import DISTRIBUTIONS
from drbp.analysis._experiment import (
    BASELINES,
    DEFAULT_TIME_LIMIT,
    Design,
    default_baselines,
    run_experiment,
    summarise_experiment,
)
from drbp.analysis._methods import compare_methods
from drbp.analysis._outlook import Outlook, outlook
from drbp.analysis._parallel import Workers
from drbp.analysis._report import Report
from drbp.analysis._rows import ComparisonRow, ExperimentRow, GammaRow, Row, SweepRow
from drbp.analysis._simulate import Simulation, simulate_plan
from drbp.analysis._sweep import sweep
from drbp.analysis._variants import AXES, varied

__all__ = [
    "AXES",
    "BASELINES",
    "DEFAULT_TIME_LIMIT",
    "DISTRIBUTIONS",
    "ComparisonRow",
    "Design",
    "ExperimentRow",
    "GammaChoice",
    "GammaRow",
    "Outlook",
    "Report",
    "Row",
    "Simulation",
    "SweepRow",
    "Workers",
    "choose_gamma",
    "compare_methods",
    "compare_plans",
    "default_baselines",
    "outlook",
    "run_experiment",
    "simulate_plan",
    "summarise_experiment",
    "sweep",
    "varied",
]

"""What a plan does, and how the best one moves with the assumptions."""

from drbp.analysis._before_after import NetworkChange, before_after
from drbp.analysis._bounds import Bounds
from drbp.analysis._business_case import BusinessCase, business_case
from drbp.analysis._choose_gamma import LADDER, GammaChoice, choose_gamma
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
from drbp.analysis._gamma_meaning import GammaMeaning, gamma_meaning, gamma_meanings
from drbp.analysis._methods import compare_methods
from drbp.analysis._outlook import RIVAL_ROLES, TRADE_AREA_SHARE, Outlook, outlook
from drbp.analysis._parallel import Workers
from drbp.analysis._report import Report
from drbp.analysis._risks import Risks, Step, assess_risks, risks_are_quick
from drbp.analysis._rows import ComparisonRow, ExperimentRow, GammaRow, Row, SweepRow
from drbp.analysis._series import found_no_plan, is_quick
from drbp.analysis._simulate import Simulation, simulate_plan
from drbp.analysis._sweep import sweep
from drbp.analysis._variants import AXES, SCALED_COLUMNS, axis_applies, risks_beyond_demand, varied
from drbp.analysis._why import Forcing, SiteCase, best_sites_left_out, explain_site, forcing_cost

__all__ = [
    "AXES",
    "BASELINES",
    "DEFAULT_TIME_LIMIT",
    "DISTRIBUTIONS",
    "LADDER",
    "RIVAL_ROLES",
    "SCALED_COLUMNS",
    "TRADE_AREA_SHARE",
    "Bounds",
    "BusinessCase",
    "ComparisonRow",
    "Design",
    "ExperimentRow",
    "Forcing",
    "GammaChoice",
    "GammaMeaning",
    "GammaRow",
    "NetworkChange",
    "Outlook",
    "Report",
    "Risks",
    "Row",
    "Simulation",
    "SiteCase",
    "Step",
    "SweepRow",
    "Workers",
    "assess_risks",
    "axis_applies",
    "before_after",
    "best_sites_left_out",
    "business_case",
    "choose_gamma",
    "compare_methods",
    "compare_plans",
    "default_baselines",
    "explain_site",
    "forcing_cost",
    "found_no_plan",
    "gamma_meaning",
    "gamma_meanings",
    "is_quick",
    "outlook",
    "risks_are_quick",
    "risks_beyond_demand",
    "run_experiment",
    "simulate_plan",
    "summarise_experiment",
    "sweep",
    "varied",
]

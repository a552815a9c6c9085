"""A checked study as arrays: the plans allowed, the ambiguity set, customers and results."""

from drbp.market._ambiguity import Ambiguity, Distribution
from drbp.market._market import Market, Plan, build_market
from drbp.market._remarks import broken_limits, demand_remarks
from drbp.market._result import (
    FORMAT,
    METHODS,
    OPTIMAL_GAP,
    Alternative,
    Progress,
    Result,
    Status,
    WorstCase,
    is_guarantee,
    relative_gap,
    result_from_dict,
)
from drbp.market.customers import BARRED, Customers, Response, Wholes, interruptible, ship

__all__ = [
    "BARRED",
    "FORMAT",
    "METHODS",
    "OPTIMAL_GAP",
    "Alternative",
    "Ambiguity",
    "Customers",
    "Distribution",
    "Market",
    "Plan",
    "Progress",
    "Response",
    "Result",
    "Status",
    "Wholes",
    "WorstCase",
    "broken_limits",
    "build_market",
    "demand_remarks",
    "interruptible",
    "is_guarantee",
    "relative_gap",
    "result_from_dict",
    "ship",
]

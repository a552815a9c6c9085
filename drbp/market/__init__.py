"""A checked study as arrays: the plans allowed, the ambiguity set, customers and results."""

from drbp.market._ambiguity import Ambiguity, Distribution
from drbp.market._market import Market, Reply, build_market
from drbp.market._pull import build_pull
from drbp.market._remarks import broken_limits, demand_remarks, model_remarks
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
from drbp.market._rules import Plan, PlanRules
from drbp.market.customers import (
    BARRED,
    Allocation,
    CustomerModel,
    CustomerResponse,
    Customers,
    HuffModel,
    Response,
    Takings,
    Wholes,
    customer_model,
    interruptible,
    shares_of,
    ship,
)

__all__ = [
    "BARRED",
    "FORMAT",
    "METHODS",
    "OPTIMAL_GAP",
    "Allocation",
    "Alternative",
    "Ambiguity",
    "CustomerModel",
    "CustomerResponse",
    "Customers",
    "Distribution",
    "HuffModel",
    "Market",
    "Plan",
    "PlanRules",
    "Progress",
    "Reply",
    "Response",
    "Result",
    "Status",
    "Takings",
    "Wholes",
    "WorstCase",
    "broken_limits",
    "build_market",
    "build_pull",
    "customer_model",
    "demand_remarks",
    "interruptible",
    "is_guarantee",
    "model_remarks",
    "relative_gap",
    "result_from_dict",
    "shares_of",
    "ship",
]

"""How customers respond to a plan."""

from drbp.market.customers._choice import customer_model
from drbp.market.customers._huff import NOTHING, HuffModel, log_sum
from drbp.market.customers._model import Allocation, CustomerModel, CustomerResponse, Takings
from drbp.market.customers._nearest_model import NearestModel
from drbp.market.customers.nearest import BARRED, Customers, Response, Wholes, interruptible, ship

__all__ = [
    "BARRED",
    "NOTHING",
    "Allocation",
    "CustomerModel",
    "CustomerResponse",
    "Customers",
    "HuffModel",
    "NearestModel",
    "Response",
    "Takings",
    "Wholes",
    "customer_model",
    "interruptible",
    "log_sum",
    "ship",
]

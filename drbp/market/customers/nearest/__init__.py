"""Customers who go to the nearest store with room: a transportation problem."""

from drbp.market.customers.nearest._response import Customers, Response
from drbp.market.customers.nearest._transport import BARRED, Wholes, interruptible, ship

__all__ = ["BARRED", "Customers", "Response", "Wholes", "interruptible", "ship"]

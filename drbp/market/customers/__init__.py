"""How customers respond to a plan."""

from drbp.market.customers.nearest import BARRED, Customers, Response, Wholes, interruptible, ship

__all__ = ["BARRED", "Customers", "Response", "Wholes", "interruptible", "ship"]

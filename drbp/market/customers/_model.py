"""What analyses, maps and exports may ask about customers, whichever model they follow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from drbp._arrays import Floats, Indices
from drbp._clock import Clock
from drbp.market._market import Market, Plan, Reply


@dataclass(frozen=True)
class Takings:
    """Per scenario: the entrant's margin and sales, and the demand that nobody serves."""

    revenue: Floats
    sales: Floats
    unserved: Floats


@dataclass(frozen=True)
class Allocation:
    """Who sells what to whom, at one demand.

    Attributes:
        stores: The open sites, sorted: the plan's, the rival's and the reply's.
        amounts: Sales by (store, place).
        earned: Per store, its total margin; zero at the rival's.
        unserved: Per place, the demand that no store sells to.
    """

    stores: Indices
    amounts: Floats
    earned: Floats
    unserved: Floats


class CustomerResponse(Protocol):
    """The customers' response to one set of open stores."""

    def takings(self, demands: Floats, clock: Clock | None = None) -> Takings:
        """The outcome of each row of `demands`, inside the bounds or not."""

    def allocation(self, demand: Floats) -> Allocation: ...

    def overflows(self, demand: Floats) -> bool:
        """Whether some store whose capacity matters lacks room for all who would come."""


class CustomerModel(Protocol):
    """How customers pick a store in one market. Build it once, and ask it about many plans."""

    market: Market

    def respond(
        self, plan: Plan, reply: Reply = (), decay: float | None = None
    ) -> CustomerResponse:
        """By default before any reply, and at the middle of a range of decay."""

"""A quick floor for a plan of any size, from catchments at fixed prices.

Fix any prices, and give each place to its cheapest stores at those prices. A store whose true
price is higher is full. The other stores together keep all of their catchments, and customers move
among them only to stores with a positive fixed price. So a store with no price earns its margin on
its catchment, up to its capacity. One with a price, the rival's too, is counted as full, and any
shortfall of its catchment is charged at the top margin. Zero prices give the plain catchment bound.
"""

from __future__ import annotations

import numpy as np

from drbp._clock import Clock
from drbp.market._ambiguity import Ambiguity
from drbp.market._customers import Response
from drbp.market._demand import Floats
from drbp.market._goal import Goal

_TOWARDS_LOW = (1.0, 0.5, 0.3, 0.15, 0.0)


def catchment_floor(goal: Goal, response: Response, clock: Clock) -> float:
    """A lower bound on mean revenue less the charge, for a market without slopes."""
    box, limited = goal.ambiguity, len(response.capacity)
    margin = goal.margin[response.stores[:limited]]
    best = -np.inf
    for share in (None, *_TOWARDS_LOW):
        demand = 0 * box.mean if share is None else box.mean + share * (box.low - box.mean)
        shipment, _, sites = response.serve(demand, warm=share is not None)
        # One step down, a priced store wins its ties against stores with no price.
        prices = np.maximum(shipment.prices - 1, 0)
        priced = goal.customers.cost[sites, np.arange(len(demand))] + prices[:, None]
        cheapest = priced == priced.min(axis=0)
        rate = np.append(np.where(prices[:-1] > 0, goal.margin[response.stores].max(), margin), 0)
        rates = np.broadcast_to(rate[:, None], sites.shape).copy()
        rates[-1] = goal.margin[sites[-1]]
        catchment = cheapest * (shipment.flow + 1e-12 * (demand + (demand == 0)))
        catchment /= catchment.sum(axis=0)
        catchment *= np.where(cheapest, rates, np.inf).min(axis=0)

        shortfall = _worst_shortfall(
            box, catchment[-1] - goal.charge, catchment[:-1], rate[:-1] * response.capacity
        )
        best = max(best, float(margin @ response.capacity) + shortfall)
        if clock.interruption():
            break
    return best


def _worst_shortfall(box: Ambiguity, linear: Floats, rows: Floats, limits: Floats) -> float:
    """A lower bound on the mean of `linear @ demand - sum(max(limits - rows @ demand, 0))`.

    Each term max(x, 0) is at most (x + a)^2 / 4a for any a > 0, and the mean of that needs only
    two moments. The widths a are improved in turn with the worst shift of the mean.
    """
    lacking = limits - rows @ box.mean
    always = (limits >= rows @ box.high) | ((lacking > 0) & ~box.standard(rows).any(axis=1))
    sometimes = ~always & (limits > rows @ box.low) & box.standard(rows).any(axis=1)
    linear, constant = linear + rows[always].sum(axis=0), -limits[always].sum()
    rows, lacking = rows[sometimes], lacking[sometimes]
    standard = box.standard(rows)
    variance = (standard**2).sum(axis=1)
    best, drift = -np.inf, np.zeros(len(rows))
    for _ in range(12):
        width = np.sqrt(np.maximum(lacking**2 - 2 * lacking * drift + variance, 1e-12 * variance))
        gradient = linear + ((lacking + width) / (2 * width)) @ rows
        loss = ((lacking + width) ** 2 + variance) / (4 * width)
        shift = box.lowest_shift(gradient)
        best = max(best, linear @ box.mean + box.standard(gradient) @ shift - loss.sum())
        drift = (drift + standard @ shift) / 2
    return float(constant + best)

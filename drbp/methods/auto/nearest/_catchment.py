"""A quick floor for a plan of any size, from catchments at fixed prices.

Fix any prices, and give each place to its cheapest stores at those prices. A store whose true
price is higher is full. The other stores together keep all of their catchments, and customers move
among them only to stores with a positive fixed price. So a store with no price earns its margin on
its catchment, up to its capacity. One with a price, the rival's too, is counted as full, and any
shortfall of its catchment is charged at the top margin. Zero prices give the plain catchment bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drbp._arrays import Floats
from drbp.market import Ambiguity, Distribution, Response, Wholes

if TYPE_CHECKING:
    from drbp.methods.auto.nearest._objective import NearestObjective

_TOWARDS_LOW = (1.0, 0.5, 0.35, 0.2, 0.1, 0.0)
"""Prices are tried at demands that lie these parts of the way from the mean to the low bounds."""

_ATOMS, _STARTS, _WIDEST_START, _DESCENT_STEPS = 16, 6, 2.5, 10
"""The search for hard distributions, whose random starts are 1 to 2.5 standard deviations wide."""

_WIDTH_STEPS = 12


@dataclass(frozen=True, eq=False)
class Catchments:
    """Revenue less the charge is at least a constant plus `linear @ demand`, less each
    shortfall `max(limits - rows @ demand, 0)`. The mean of that is at least `floor`."""

    prices: Wholes
    linear: Floats
    rows: Floats
    limits: Floats
    floor: float

    def hard_distributions(self, ambiguity: Ambiguity) -> Iterator[Distribution]:
        """Distributions in the set that are bad for these catchments, and so for the plan.

        Atoms of equal mass are moved in turn to the worst places for the gradients that they meet:
        the mean down the average gradient, and the spread along the gradients' polar factor. That
        minimises the linearised revenue exactly. Arrays are by (start, atom, direction).
        """
        linear, rows = ambiguity.standard(self.linear), ambiguity.standard(self.rows)
        # Everything happens in the span of these few gradients.
        basis = np.linalg.qr(np.vstack([linear, rows]).T)[0].T
        linear, rows, lacking = (
            basis @ linear,
            rows @ basis.T,
            self.limits - self.rows @ ambiguity.mean,
        )
        shifts = np.random.default_rng(0).normal(size=(_STARTS, _ATOMS, len(basis)))
        shifts *= np.linspace(1, _WIDEST_START, _STARTS)[:, None, None]
        for _ in range(_DESCENT_STEPS):
            gradients = linear + (shifts @ rows.T < lacking) @ rows
            average = gradients.mean(axis=1, keepdims=True)
            down = -average / (np.linalg.norm(average, axis=2, keepdims=True) + 1e-300)
            left, values, right = np.linalg.svd(average - gradients, full_matrices=False)
            spread = np.sqrt(_ATOMS) * (left * (values > 1e-9 * values[:, :1])[:, None]) @ right
            along = (spread * down).sum(axis=2, keepdims=True) * down
            # Shifting the mean uses up some of the second moment in that direction.
            pull, swing = (
                -(average * down).sum(axis=(1, 2)),
                -(gradients * along).sum(axis=2).mean(axis=1),
            )
            length = np.minimum(pull / (np.hypot(pull, swing) + 1e-300), ambiguity.radius)[
                :, None, None
            ]
            shifts = length * down + spread - (1 - np.sqrt(1 - length**2)) * along
        values = shifts @ linear - np.maximum(lacking - shifts @ rows.T, 0.0).sum(axis=2)
        worst = shifts[values.mean(axis=1).argmin()]
        _, first, counts = np.unique(worst.round(9), axis=0, return_index=True, return_counts=True)
        return ambiguity.near(counts.astype(float), worst[first] @ basis)


def trial_catchments(objective: NearestObjective, response: Response) -> Iterator[Catchments]:
    """At zero prices and at those of a few demands up to the mean, in a market without slopes."""
    ambiguity = objective.ambiguity
    yield _catchments_at(objective, response, 0 * ambiguity.mean)
    for part in _TOWARDS_LOW:
        yield _catchments_at(
            objective, response, ambiguity.mean + part * (ambiguity.low - ambiguity.mean)
        )


def _catchments_at(objective: NearestObjective, response: Response, demand: Floats) -> Catchments:
    shipment, _, sites = response.serve(demand, warm=bool(demand.any()))
    # One step down, a priced store wins its ties against stores with no price.
    prices = np.maximum(shipment.prices - 1, 0)
    priced = objective.customers.cost[sites, np.arange(len(demand))] + prices[:, None]
    cheapest = priced == priced.min(axis=0)
    rates = np.where(
        prices[:, None] > 0, objective.margin[response.stores].max(), objective.margin[sites]
    )
    shares = cheapest * (shipment.flow + 1e-12 * (demand + (demand == 0)))
    earnings = shares / shares.sum(axis=0) * np.where(cheapest, rates, np.inf).min(axis=0)
    linear, rows, limits = (
        earnings[-1] - objective.charge,
        earnings[:-1],
        rates[:-1, 0] * response.capacity,
    )

    ambiguity, full = objective.ambiguity, objective.margin[sites[:-1, 0]] * response.capacity
    varies = ambiguity.standard(rows).any(axis=1)
    always = (limits >= rows @ ambiguity.high) | (~varies & (limits > rows @ ambiguity.mean))
    sometimes = ~always & varies & (limits > rows @ ambiguity.low)
    constant = float((full - always * limits).sum())
    linear, rows, limits = linear + rows[always].sum(axis=0), rows[sometimes], limits[sometimes]
    return Catchments(
        prices, linear, rows, limits, constant + _worst_mean(ambiguity, linear, rows, limits)
    )


def _worst_mean(ambiguity: Ambiguity, linear: Floats, rows: Floats, limits: Floats) -> float:
    """A lower bound on the mean of `linear @ demand - sum(max(limits - rows @ demand, 0))`.

    Each term max(x, 0) is at most (x + a)^2 / 4a for any a > 0, and the mean of that needs only
    two moments. The widths a are improved in turn with the worst shift of the mean.
    """
    lacking, standard, base = (
        limits - rows @ ambiguity.mean,
        ambiguity.standard(rows),
        ambiguity.standard(linear),
    )
    variance = (standard**2).sum(axis=1)
    best, drift = -np.inf, np.zeros(len(rows))
    for _ in range(_WIDTH_STEPS):
        width = np.sqrt(np.maximum(lacking**2 - 2 * lacking * drift + variance, 1e-12 * variance))
        gradient = base + ((lacking + width) / (2 * width)) @ standard
        length = np.linalg.norm(gradient)
        loss = ((lacking + width) ** 2 + variance) / (4 * width)
        best = max(best, -ambiguity.radius * length - loss.sum())
        drift = (drift - ambiguity.radius * standard @ gradient / (length or 1.0)) / 2
    return float(linear @ ambiguity.mean + best)

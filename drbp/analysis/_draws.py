"""Seeded demand to test plans on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.market import Market
from drbp.methods import check_count
from drbp.study import Demand

DISTRIBUTIONS = ("uniform", "shifted-uniform", "truncated-normal", "correlated", "history")
USUAL_DRAWS = 5000
MOST_VALUES = 50_000_000

_SHIFTED_WIDTH = (218 - 30) / (240 - 30)
"""The paper narrows its range of 30 to 240 from above, to 218."""


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws from a named distribution, or from `scenarios`, which has a column for each place."""

    demand: Demand
    distribution: str
    scenarios: Floats | None = None

    def __post_init__(self) -> None:
        if self.distribution not in DISTRIBUTIONS:
            raise InputError(
                f"There is no distribution {self.distribution!r}. Choose among: "
                f"{', '.join(DISTRIBUTIONS)}."
            )
        if self.distribution == "history" and self.scenarios is None is self.demand.history:
            raise InputError("This study has no history to resample. Choose another distribution.")

    @property
    def most_draws(self) -> int:
        return MOST_VALUES // len(self.demand.mean)

    def check_size(self, count: int) -> None:
        check_count("The number of draws", count, 1, self.most_draws)

    def draw(self, count: int, seed: Sequence[int]) -> Floats:
        self.check_size(count)
        demand, random = self.demand, np.random.default_rng(list(seed))
        if self.distribution == "history":
            periods = demand.history if self.scenarios is None else self.scenarios
            assert periods is not None
            return periods[random.integers(len(periods), size=count)]
        if self.distribution == "correlated":
            return self._correlated(count, random)
        shares = random.random((count, len(demand.mean)))
        if self.distribution == "shifted-uniform":
            shares *= _SHIFTED_WIDTH
        elif self.distribution == "truncated-normal":
            # With the uniform's mean and variance, the bounds lie root 3 deviations out.
            tail = ndtr(-np.sqrt(3))
            shares = 0.5 + ndtri(tail + shares * (1 - 2 * tail)) / np.sqrt(12)
        return demand.low + shares * (demand.high - demand.low)

    def _correlated(self, count: int, random: np.random.Generator) -> Floats:
        """Lognormal, so never negative: means and variances are exact, correlations near."""
        demand = self.demand
        normal = random.standard_normal((count, demand.factor.shape[1])) @ demand.factor.T
        if demand.own_spread.any():
            normal += random.standard_normal(normal.shape) * demand.own_spread
        normal /= np.where(demand.deviation > 0, demand.deviation, 1.0)
        variance = np.log1p((demand.deviation / np.where(demand.mean > 0, demand.mean, 1.0)) ** 2)
        # In place, since a state's tracts make this array hundreds of megabytes.
        normal *= np.sqrt(variance)
        normal -= variance / 2
        return np.multiply(np.exp(normal, out=normal), demand.mean, out=normal)


def scenario_array(market: Market, scenarios: pd.DataFrame) -> Floats:
    """A table with one column per place, in the market's order."""
    table = scenarios.rename(columns=str)
    if missing := [place for place in market.places if place not in table.columns]:
        raise InputError(
            f"The scenarios have no column for {', '.join(missing[:8])}. Add one for each place "
            "with demand."
        )
    values = table[list(market.places)].apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    if not len(values) or values.shape[1] != len(market.places):
        raise InputError("The scenarios need one row or more, and one column for each place.")
    if len(faults := np.argwhere(~np.isfinite(values) | (values < 0))):
        row, place = faults[0][0], market.places[faults[0][1]]
        raise InputError(
            f"The scenarios have {table[place].iloc[row]} for {place!r} in row {row + 1}. Enter a "
            "demand of 0 or more."
        )
    return values

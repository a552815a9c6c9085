"""The gammas in a planner's terms, for one plan."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from drbp._clock import Clock
from drbp.analysis._average import AverageDemand
from drbp.market import Ambiguity
from drbp.methods import linear_worst_case
from drbp.study import Study

_MOST_SECONDS = 0.5


@dataclass(frozen=True)
class GammaMeaning:
    """Of the demand that a plan's stores serve, with each place's share as at average demand.

    Attributes:
        shortfall: The most by which it may average below the estimate, as a fraction of that.
        swing: The most that its root mean square distance from the estimate may be, likewise.
    """

    shortfall: float
    swing: float

    @property
    def shortfall_text(self) -> str:
        if self.shortfall < 1e-9:
            return "Your stores' demand is taken to average exactly the estimate."
        return f"Your stores' demand may average {_percent(self.shortfall)} below the estimate."

    @property
    def swing_text(self) -> str:
        if self.swing < 1e-9:
            return "Your stores' demand is taken to be the same in every period."
        return f"A typical period may be up to {_percent(self.swing)} off the estimate."


def gamma_meaning(study: Study, open_sites: Iterable[str]) -> GammaMeaning | None:
    """None for a plan that sells nothing."""
    return next(iter(gamma_meanings(study, open_sites, [(study.gamma1, study.gamma2)])), None)


def gamma_meanings(
    study: Study, open_sites: Iterable[str], levels: Iterable[tuple[float, float]]
) -> list[GammaMeaning]:
    """One for each pair of gammas, or none for a plan that sells nothing."""
    average = AverageDemand(study)
    market = average.market
    plan, mean = market.plan_of(open_sites), market.demand.mean
    found = average.allocation(plan)
    sales = np.isin(found.stores, plan) @ found.amounts
    if (total := float(sales.sum())) <= 0:
        return []
    weights, meanings = sales / np.where(mean > 0, mean, 1.0), []
    for gamma1, gamma2 in levels:
        ambiguity = Ambiguity(replace(market, gamma1=gamma1, gamma2=gamma2))
        lowest, _ = linear_worst_case(ambiguity, weights, Clock(_MOST_SECONDS), None)
        swing = float(np.linalg.norm(ambiguity.standard(weights)))
        meanings.append(GammaMeaning(max(1 - lowest / total, 0.0), swing / total))
    return meanings


def _percent(fraction: float) -> str:
    return f"{fraction:.0%}" if fraction >= 0.095 else f"{100 * fraction:.2g}%"

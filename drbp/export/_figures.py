"""A plan's headline figures, and its worst case place by place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from drbp.analysis import NetworkChange, Outlook, risks_beyond_demand
from drbp.display import Units, format_percent, profit_label, profit_meaning, proof
from drbp.market import Result, WorstCase
from drbp.study import Study


class Figure(NamedTuple):
    """A share, a few words, or money per period."""

    label: str
    value: float | str
    meaning: str
    is_share: bool = False
    units: Units = Units()
    is_change: bool = False

    @property
    def text(self) -> str:
        """With its currency. The `period` is apart, to be set smaller."""
        if isinstance(self.value, str):
            return self.value
        if self.is_share:
            return format_percent(self.value)
        return self.units.money(self.value, signed=self.is_change)

    @property
    def is_money(self) -> bool:
        return not self.is_share and not isinstance(self.value, str)

    @property
    def period(self) -> str:
        """As in "per week"; blank where that is not known or does not apply."""
        return self.units.per_period if self.is_money and self.units.period else ""


def key_figures(
    result: Result,
    view: Outlook,
    *,
    evaluated: bool = False,
    study: Study | None = None,
    change: NetworkChange | None = None,
) -> list[Figure]:
    """Four figures, after the gain over today's network where `change` shows that there is one."""
    units = Units.of(study) if study else Units()
    guarantee = profit_meaning(result.method)
    average = "Profit in a period when every place has exactly its estimated average demand."
    if study and (beyond := risks_beyond_demand(study)):
        guarantee += f" It also allows for {beyond}, which figures at average demand do not."
    figures = [
        Figure(profit_label(result.method), result.profit, guarantee, units=units),
        Figure("Profit at average demand", view.profit, average, units=units),
        Figure(
            "Market share",
            view.share,
            "Your sales as a share of all demand, at average demand. It is not a guarantee.",
            is_share=True,
        ),
        Figure("How close to the best", *proof(result, evaluated=evaluated, units=units)),
    ]
    if change is not None and change.has_network:
        meaning = "The plan's profit less that of today's stores, both at average demand."
        figures.insert(0, Figure("Gain over today", change.gain, meaning, False, units, True))
    return figures


def worst_case_places(worst: WorstCase, places: pd.DataFrame) -> pd.DataFrame:
    """Each place's average demand under the worst case, the largest fall first."""
    average = np.array(worst.probabilities) @ np.array(worst.demands)
    table = places.assign(worst=places["id"].map(pd.Series(average, index=list(worst.locations))))
    # A solver's last digits are not a change in demand.
    table["change"] = (table["worst"] / table["mean"].where(table["mean"] > 0) - 1).round(6) + 0.0
    order = np.argsort((table["change"] * table["mean"]).to_numpy(), kind="stable")
    return table.iloc[order][["id", "name", "mean", "worst", "change", "low", "high"]]

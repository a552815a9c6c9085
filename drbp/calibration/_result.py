"""What a calibration returns."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from drbp.market import FORMAT

_DISTANCE_BANDS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """Huff's parameters, fitted to what customers did.

    Attributes:
        decay: The estimate, for `decay_form` and in the study's unit of distance.
        decay_range: A 95% interval, cut off at 0.
        decay_error: The standard error.
        attractiveness_power: The estimate, or the study's own value if the data cannot tell.
        attractiveness_power_range, attractiveness_power_error: None if the data cannot tell.
        counted: Whether the amounts were taken as counts of independent choices. If not, the
            errors come from the scatter about the fit.
        cautious_decay_range: For counts that stray from the fit by more than chance, a wider
            interval that allows for it; otherwise None.
        misplaced: The share of all visits that would have to change store for fitted to equal
            observed.
        pairs: For each place and covered store within reach: `location`, `site`, `distance`,
            `observed` and `fitted`, and both as shares of the place, `observed_share` and
            `fitted_share`.
    """

    decay: float
    decay_range: tuple[float, float]
    decay_error: float
    decay_form: str
    attractiveness_power: float
    attractiveness_power_range: tuple[float, float] | None
    attractiveness_power_error: float | None
    counted: bool
    cautious_decay_range: tuple[float, float] | None
    misplaced: float
    pairs: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = ()

    def settings(self, *, interval: bool = True) -> dict[str, Any]:
        """The changes that adopt the fit, for `Study.replace`.

        The decay is the wider of the two intervals, or the estimate alone without `interval`.
        """
        return {
            "customers": "huff",
            "decay": (self.cautious_decay_range or self.decay_range) if interval else self.decay,
            "decay_form": self.decay_form,
            "attractiveness_power": self.attractiveness_power,
        }

    def by_store(self) -> pd.DataFrame:
        """The columns `site`, `observed` and `fitted`."""
        return self.pairs.groupby("site", as_index=False)[["observed", "fitted"]].sum()

    def by_distance(self) -> pd.DataFrame:
        """Bands of trips, each with about as many visits: `up_to`, `observed` and `fitted`."""
        pairs = self.pairs
        distance, levels = pairs["distance"], np.arange(1, _DISTANCE_BANDS) / _DISTANCE_BANDS
        edges = np.quantile(distance, levels, weights=pairs["observed"], method="inverted_cdf")
        edges = np.unique([*edges, distance.max()])
        bands = pairs.assign(up_to=edges[np.searchsorted(edges, distance)])
        return bands.groupby("up_to", as_index=False)[["observed", "fitted"]].sum()

    def to_dict(self) -> dict[str, Any]:
        """The JSON that `drbp calibrate --json` prints."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        del values["pairs"]
        return {
            "format": FORMAT,
            **{
                key: list(item) if isinstance(item, tuple) else item for key, item in values.items()
            },
            "by_store": self.by_store().to_dict("records"),
            "by_distance": self.by_distance().to_dict("records"),
        }

    def summary(self) -> str:
        """The estimates, and fitted against observed by the length of the trip."""
        power = f"{self.attractiveness_power:.4g} " + (
            "(the study's own; not fitted)"
            if self.attractiveness_power_range is None
            else f"(95% interval {span(self.attractiveness_power_range)})"
        )
        total = self.pairs["observed"].sum()
        bands = (
            f"{up_to:>11,.4g}  {observed / total:>8.1%}  {fitted / total:>6.1%}"
            for up_to, observed, fitted in self.by_distance().itertuples(index=False)
        )
        return "\n".join(
            [
                f"Decay ({self.decay_form}): {self.decay:.4g} "
                f"(95% interval {span(self.decay_range)})",
                f"Power of attractiveness: {power}",
                f"Over {self.pairs['location'].nunique():,} places and "
                f"{self.pairs['site'].nunique():,} stores, fitted and observed trade "
                f"overlap by {1 - self.misplaced:.0%}.",
                "Trips up to  Observed  Fitted",
                *bands,
            ]
        )


def span(interval: tuple[float, float]) -> str:
    return f"{interval[0]:.4g} to {interval[1]:.4g}"

"""Huff's parameters as arrays: how strongly each site draws each place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drbp._arrays import Floats
from drbp._errors import InputError
from drbp.study import Study, decay_range, is_planar

_SHORTEST_TRIP_KM = 1.0
_SHORTEST_TRIP_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Pull:
    """A site's weight at a place is exp(log_attraction - decay * impedance), within reach.

    Attributes:
        log_attraction: Per site, the power times the logarithm of its attractiveness.
        impedance: By (site, place): the trip's length, or its logarithm under power decay.
        outside_weight: Per place.
        decay: The lowest and the highest.
        default_trip: The `min_distance` that was chosen, if some place had none stated.
    """

    log_attraction: Floats
    impedance: Floats
    outside_weight: Floats
    decay: tuple[float, float]
    default_trip: float | None

    @property
    def middle_decay(self) -> float:
        return sum(self.decay) / 2


def build_pull(study: Study, sites: pd.DataFrame, places: pd.DataFrame, distance: Floats) -> Pull:
    """`sites` and `places` are rows of the locations, indexed by id, in the market's order."""
    is_power = study.decay_form == "power"
    shortest, default_trip = study.min_distance, None
    if shortest is None and is_power and places["min_distance"].isna().any():
        shortest = default_trip = _default_shortest_trip(study, distance)
    trip = np.maximum(distance, places["min_distance"].fillna(shortest or 0.0).to_numpy())
    if is_power and not trip.all():
        site, place = np.argwhere(trip == 0)[0]
        raise InputError(
            f"{sites.index[site]!r} is at distance 0 from {places.index[place]!r}, where power "
            "decay would give it an infinite pull. Set min_distance above 0, or leave it blank."
        )
    attractiveness = sites["attractiveness"].fillna(1.0).to_numpy()
    return Pull(
        log_attraction=study.attractiveness_power * np.log(attractiveness),
        impedance=np.log(trip) if is_power else trip,
        outside_weight=places["outside_weight"].fillna(0.0).to_numpy(),
        decay=decay_range(study),
        default_trip=default_trip,
    )


def _default_shortest_trip(study: Study, distance: Floats) -> float:
    """1 km on the globe. In the user's own unit, a fiftieth of the median trip, to one digit."""
    trips = distance[(distance > 0) & np.isfinite(distance)]
    if (study.distances is None and not is_planar(study)) or not len(trips):
        return _SHORTEST_TRIP_KM
    within = trips if study.max_distance is None else trips[trips <= study.max_distance]
    return float(f"{_SHORTEST_TRIP_SHARE * np.median(within if len(within) else trips):.1g}")

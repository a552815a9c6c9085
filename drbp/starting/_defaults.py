"""What a new study assumes until its planner knows better. docs/new-study.md gives the reasons."""

from __future__ import annotations

from typing import Any

import numpy as np

from drbp._arrays import Floats

DECAY = 2.0
SHORTEST_TRIP_KM = 1.0
LONGEST_TRIP_KM = 50.0
SPREAD = 0.2
HUFF_CUSTOMERS: dict[str, Any] = {
    "customers": "huff",
    "decay": (DECAY - 0.5, DECAY + 0.5),
    "decay_form": "power",
    "min_distance": SHORTEST_TRIP_KM,
}
CAUTION: dict[str, Any] = {"gamma1": 0.5, "gamma2": 1.5, "correlation": 0.6}


def shortest_trips(radius: Floats) -> Floats:
    """People spread evenly over a disc live two thirds of its radius from its centre on average."""
    return np.maximum(2 / 3 * radius, SHORTEST_TRIP_KM)

"""What a study says about the network of stores: costs per period, plots and spacing."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drbp._arrays import Indices
from drbp.study._distances import EARTH_RADIUS_KM
from drbp.study._schema import OUR_ROLES
from drbp.study._study import Study, is_planar


def level_payment(study: Study) -> float:
    """What is charged at the end of each period to repay one unit of investment.

    That is r / (1 - (1 + r)^-n), for n periods at the rate r. It is 0 in a study with no horizon,
    which passes its checks only if it has no investment either.
    """
    if not study.years or not study.periods_per_year:
        return 0.0
    growth = math.log1p(study.discount_rate)
    if growth == 0:
        return 1 / (study.years * study.periods_per_year)
    return math.expm1(growth / study.periods_per_year) / -math.expm1(-growth * study.years)


def too_close(study: Study, table: pd.DataFrame) -> Indices:
    """Pairs of the table's rows, shape (pairs, 2), that `min_spacing` keeps from both opening."""
    ours = np.flatnonzero(table["role"].isin(OUR_ROLES))
    if not study.min_spacing or len(ours) < 2:
        return np.zeros((0, 2), dtype=np.intp)
    spacing = study.min_spacing
    if is_planar(study):
        points = table[["x", "y"]].to_numpy()[ours]
    else:
        lat, lon = np.radians(table[["lat", "lon"]].to_numpy()[ours]).T
        points = np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
        spacing = 2 * math.sin(min(spacing / EARTH_RADIUS_KM, math.pi) / 2)  # the chord
    # Stores exactly the least spacing apart are allowed.
    pairs = ours[KDTree(points).query_pairs(spacing * (1 - 1e-12), output_type="ndarray")]
    pairs = pairs[(table["role"] == "candidate").to_numpy()[pairs].any(axis=1)]
    return pairs[np.lexsort(pairs.T[::-1])]

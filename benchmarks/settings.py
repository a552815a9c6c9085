"""The ten random settings of Goyal, Zhang and He (2023), drawn as their paper describes."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

from drbp.study._study import Study

SETTINGS = {
    # Locations, sites, the rival's sites, and the opening cost without slopes.
    1: (15, 5, 2, 750),
    2: (15, 5, 3, 750),
    3: (15, 5, 2, 1000),
    4: (15, 5, 3, 1000),
    5: (20, 5, 2, 750),
    6: (20, 5, 3, 750),
    7: (20, 5, 2, 1000),
    8: (20, 5, 3, 1000),
    9: (25, 10, 5, 750),
    10: (25, 10, 5, 1000),
}
LOW, HIGH, MARGIN, PERIODS = 50.0, 150.0, 5.0, 10


def paper_setting(
    number: int, seed: int, *, slopes: bool = False, gamma1: float = 0, gamma2: float = 1
) -> Study:
    """One simulated instance. A seed gives the same places and history with and without slopes.

    With slopes, opening costs double. At the highest demand, slopes add 0.09 to 0.092 to each
    distance and between 0 and 4 times the margin to each margin.
    """
    size, site_count, rival_count, cost = SETTINGS[number]
    random = np.random.default_rng(seed)
    sites = [f"S{index + 1}" for index in range(site_count)]
    places = [f"D{index + 1}" for index in range(size - site_count)]
    ours = sites[: site_count - rival_count]
    points = random.random((size, 2))
    history = random.uniform(LOW, HIGH, (PERIODS, len(places)))

    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1]}, index=[*sites, *places])
    table.loc[sites, "role"] = "competitor"
    table.loc[sites, "capacity"] = HIGH * len(places) / rival_count
    table.loc[ours, "role"] = "candidate"
    table.loc[ours, "opening_cost"] = cost * (2.0 if slopes else 1.0)
    table.loc[ours, "margin"] = MARGIN
    table.loc[places, "demand_low"] = LOW
    table.loc[places, "demand_high"] = HIGH

    def slope_table(owners: list[str], least: float, most: float) -> pd.DataFrame:
        rows = pd.DataFrame(product(owners, places, places), columns=["site", "location", "driver"])
        return rows.assign(slope=random.uniform(least, most, len(rows)) / (HIGH * len(places)))

    return Study(
        name=f"Setting {number}, seed {seed}{', with slopes' if slopes else ''}",
        locations=table.rename_axis("id"),
        demand=pd.DataFrame(history, columns=places),
        distance_slopes=slope_table(sites, 0.09, 0.092) if slopes else None,
        margin_slopes=slope_table(ours, 0.0, 4 * MARGIN) if slopes else None,
        max_stores=len(ours),
        gamma1=gamma1,
        gamma2=gamma2,
        covariance="sample",
        notes="Simulated.",
    )

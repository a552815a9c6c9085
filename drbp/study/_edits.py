"""Changes to a study's locations that keep its other tables in step."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from drbp.study._study import Study, site_ids


def with_values(study: Study, values: Mapping[str, Mapping[str, Any]]) -> Study:
    """`values` has, for each column, the new value by id."""
    table = study.locations.copy()
    for column, by_id in values.items():
        rows = table["id"].isin(list(by_id))
        if rows.any():
            table.loc[rows, column] = [by_id[key] for key in table.loc[rows, "id"]]
    return _with_choices_in_step(study.replace(locations=table))


def with_same_values(study: Study, ids: Collection[str], values: Mapping[str, Any]) -> Study:
    return with_values(study, {column: dict.fromkeys(ids, values[column]) for column in values})


def with_location(study: Study, row: Mapping[str, Any]) -> Study:
    return study.replace(locations=pd.concat([study.locations, pd.DataFrame([row])]))


def without_locations(study: Study, ids: Collection[str]) -> Study:
    """Their demand, distances, slopes and covariances go with them."""
    gone = list(ids)
    changes: dict[str, Any] = {"locations": study.locations[~study.locations["id"].isin(gone)]}
    if study.demand is not None:
        changes["demand"] = study.demand.drop(columns=gone, errors="ignore")
    if (matrix := study.covariance_matrix) is not None:
        changes["covariance_matrix"] = matrix.drop(index=gone, columns=gone, errors="ignore")
    for name in ("distances", "distance_slopes", "margin_slopes"):
        if (table := getattr(study, name)) is not None:
            named = table[table.columns.intersection(["site", "location", "driver"])]
            changes[name] = table[~named.isin(gone).any(axis=1)]
    return _with_choices_in_step(study.replace(**changes))


def with_demand_per_head(study: Study, per_head: float, spread: float) -> Study:
    """Demand for each place with a population. `spread` is its standard deviation over its mean."""
    table = study.locations
    mean = (table["population"] * per_head).fillna(table["demand_mean"])
    deviation = np.where(table["population"].isna(), table["demand_sd"], mean * spread)
    return study.replace(locations=table.assign(demand_mean=mean, demand_sd=deviation))


def _with_choices_in_step(study: Study) -> Study:
    candidates = set(site_ids(study, "candidate", "existing"))
    return study.replace(
        force_open=candidates.intersection(study.force_open),
        force_closed=candidates.intersection(study.force_closed),
    )

"""Headers such as "Rent per year", against the period that the rest of the study is in."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drbp.reading.parsing import Table, period_named, shorten
from drbp.reading.tables import Listed
from drbp.study import COLUMNS

_RATE = re.compile(r"(?i)(per|/)[ _]?(year|yr|annum|quarter|month|week|day)|annual|ly(?![a-z])")
_DAYS = {"day": 1, "week": 7, "month": 30.4, "quarter": 91.3, "year": 365.25}


def period_remarks(
    files: Sequence[Listed],
    demand: Table | None,
    history: pd.DataFrame | None,
    settings: Mapping[str, Any],
) -> list[str]:
    per_period = [name for name in COLUMNS if COLUMNS[name].unit in ("demand", "money per period")]
    stated = [
        (file.table.name, header, period)
        for file in files
        for ours, header in file.headers.items()
        if ours in per_period and (period := period_named(header))
    ]
    if demand is not None and history is not None and len(demand.headers) < 30:
        rates = (text for text in demand.headers if _RATE.search(text) and period_named(text))
        stated += [(demand.name, header, period_named(header)) for header in rates]
    steps, labelled = _step_of(history), period_named(settings.get("period", ""))
    if steps:
        usual, evidence = steps, f"the history has a figure for each {steps}"
    elif labelled:
        usual, evidence = labelled, f"the study's period is a {labelled}"
    elif len({period for _, _, period in stated}) > 1:
        usual, evidence = stated[0][2], f"{shorten(stated[0][1])} is per {stated[0][2]}"
    else:
        usual, evidence = "", "demand, costs and capacities must all be for one same period"
    remarks = [
        f"{name}: {shorten(header)} is per {period}, and was read as written; {evidence}."
        + f" Convert it to a figure per {usual}." * bool(usual)
        for name, header, period in stated
        if period != usual
    ]
    if steps and labelled and steps != labelled:
        remarks.append(f"The study's period is a {labelled}, but {evidence}. Make them agree.")
    return remarks


def _step_of(history: pd.DataFrame | None) -> str:
    if history is None or len(history) < 2:
        return ""
    dates = pd.to_datetime(history.index, format="%Y-%m-%d", errors="coerce")
    if dates.isna().any():
        return ""
    days = np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D"))
    return next((name for name, length in _DAYS.items() if abs(days / length - 1) < 0.1), "")

"""What looks wrong in a demand history."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from drbp.reading._finding import Advice, named
from drbp.reading.parsing import listing
from drbp.reading.tables import fill_gaps
from drbp.study import (
    Study,
    with_values,
    without_locations,
)

_NEIGHBOURING_PERIODS = 21
_WILD_DEVIATIONS = 5
_WILD_SHARE_OF_PLACES = 0.2


def history_advice(study: Study) -> Iterator[Advice]:
    if study.demand is None or study.demand.empty or not study.demand.columns.is_unique:
        return
    checks = (_blanks, _missing_periods, _aggregates, _summed_period, _forgotten)
    for check in (*checks, _constant, _outside_bounds, _wild):
        yield from check(study)


def _forgotten(study: Study) -> Iterator[Advice]:
    table, history = study.locations, _history(study)
    stated = table[["demand_low", "demand_high", "demand_mean"]].gt(0).any(axis=1)
    if missing := list(table.loc[stated & ~table["id"].isin(history.columns), "id"]):
        yield Advice(
            f"The locations give demand figures for {named(study, missing)}, but the history has "
            "no column for them, so they count as having no demand."
        )
    if study.covariance_matrix is not None:
        yield Advice("The covariance table is not used, because there is a demand history.")


def _history(study: Study) -> pd.DataFrame:
    assert study.demand is not None
    return study.demand


def _blanks(study: Study) -> Iterator[Advice]:
    history = _history(study)
    if not (count := int(history.isna().sum().sum())):
        return
    choices = {"Fill with averages": "mean", "Read as zero": "zero"}
    if (whole := len(history.dropna())) >= 2:
        choices[f"Keep the {whole:,} whole periods"] = "drop"

    def fix(how: str) -> Callable[[], Study]:
        return lambda: study.replace(demand=fill_gaps(history, how))

    yield Advice(
        f"The history has gaps ({count:,} in all) for "
        f"{named(study, history.columns[history.isna().any()])}.",
        {label: fix(how) for label, how in choices.items()},
    )


def _missing_periods(study: Study) -> Iterator[Advice]:
    labels = _history(study).index
    dates = pd.to_datetime(labels, format="%Y-%m-%d", errors="coerce")
    if len(dates) < 4 or dates.isna().any():
        return
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    usual = np.median(steps)
    # A daily history may skip the days on which stores are shut.
    jumps = np.flatnonzero(steps > (1.5 * usual if usual > 1 else 4))
    if len(jumps):
        more = f", and {len(jumps) - 1:,} more times" if len(jumps) > 1 else ""
        yield Advice(
            f"The history has a gap: it jumps from {labels[jumps[0]]} to {labels[jumps[0] + 1]}"
            f"{more}. The missing periods are not counted as zero demand; they are left out."
        )


def _aggregates(study: Study) -> Iterator[Advice]:
    history = _history(study)
    values = np.nan_to_num(history.to_numpy())
    largest = int(values.sum(axis=0).argmax())
    rest, ids = values.sum(axis=1) - values[:, largest], [history.columns[largest]]
    if values.shape[1] > 2 and rest.any() and np.allclose(values[:, largest], rest, rtol=0.01):
        yield Advice(
            f"The demand of {named(study, ids)} is the sum of all the others, so it looks like a "
            "total, and would count everything twice.",
            {"Leave it out": lambda: without_locations(study, ids)},
        )


def _summed_period(study: Study) -> Iterator[Advice]:
    history = _history(study)
    values = np.nan_to_num(history.to_numpy())
    largest = int(values.sum(axis=1).argmax())
    rest = values.sum(axis=0) - values[largest]
    if len(values) > 3 and rest.any() and np.allclose(values[largest], rest, rtol=0.001):
        kept = np.arange(len(values)) != largest
        yield Advice(
            f"The period {history.index[largest]!r} is the sum of all the others, so it looks like "
            "a total, and would inflate the average.",
            {"Leave it out": lambda: study.replace(demand=history[kept])},
        )


def _constant(study: Study) -> Iterator[Advice]:
    history = _history(study)
    flat = history.columns[history.max() == history.min()]
    if len(flat) and len(history) > 1:
        yield Advice(
            f"Demand never changes for {named(study, flat)}, so the plan treats it as certain. "
            "Check that these are real figures."
        )


def _outside_bounds(study: Study) -> Iterator[Advice]:
    history = _history(study)
    bounds = study.locations.set_index("id").reindex(history.columns)
    least, most = history.min(), history.max()
    under, over = least < bounds["demand_low"], most > bounds["demand_high"]
    if not (under | over).any():
        return
    key = history.columns[under | over][0]
    side, value = ("demand_low", least[key]) if under[key] else ("demand_high", most[key])
    values = {"demand_low": least[under].to_dict(), "demand_high": most[over].to_dict()}
    yield Advice(
        f"The history goes outside the demand bounds for "
        f"{named(study, history.columns[under | over])}: the first reached {value:,.10g} against "
        f"a {side} of {bounds.at[key, side]:,.10g}. The guarantee holds only within the bounds.",
        {"Widen the bounds": lambda: with_values(study, values)},
    )


def _wild(study: Study) -> Iterator[Advice]:
    """Compares each value with its place's periods around it, so that trends and seasons pass."""
    history = _history(study)
    if len(history) < 12:
        return
    from scipy.ndimage import median_filter

    values = history.to_numpy()
    steady = np.flatnonzero((values > 0).mean(axis=0) > 0.75)
    if not len(steady):
        return
    values = values[:, steady].T
    typical = np.median(np.nan_to_num(values), axis=1, keepdims=True)
    logs = np.log(np.maximum(np.where(np.isnan(values), typical, values), typical / 1000))
    usual = np.array([median_filter(row, _NEIGHBOURING_PERIODS, mode="reflect") for row in logs])
    off = np.abs(logs - usual)
    # The factor turns a median deviation into a standard one.
    unusual = off > _WILD_DEVIATIONS * 1.4826 * np.median(off, axis=1, keepdims=True)
    places_off = (unusual & (off > np.log(2))).sum(axis=0)
    spikes = (unusual & (logs - usual > np.log(8))).any(axis=0)
    wild = spikes | (places_off >= max(2, _WILD_SHARE_OF_PLACES * len(steady)))
    if not wild.any():
        return
    worst = np.unravel_index((off * wild).argmax(), off.shape)
    yield Advice(
        f"Demand is wildly off in the periods {listing(list(history.index[wild]), 6)}: "
        f"{named(study, [history.columns[steady[worst[0]]]])} has {values[worst]:,.0f} where "
        f"about {np.exp(usual[worst]):,.0f} is usual. If these are errors, they distort the "
        "average and overstate the risk.",
        {"Leave those periods out": lambda: study.replace(demand=history[~wild])},
    )

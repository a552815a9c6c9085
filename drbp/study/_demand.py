"""What is known about demand: its mean, its covariance and its bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drbp._arrays import Floats
from drbp.study._study import Study, numbers_of, place_ids

DEFAULT_BOUND_DEVIATIONS = 3.0
SHORT_HISTORY_PERIODS_PER_PLACE = 2


@dataclass(frozen=True, eq=False)
class Demand:
    """Moments and bounds per place, in the order of `place_ids`.

    The covariance is `factor @ factor.T + diag(own_spread ** 2)`. It is kept in that form because
    it may be singular, and too large to write out.
    """

    mean: Floats
    factor: Floats
    own_spread: Floats
    low: Floats
    high: Floats
    history: Floats | None = None
    shrinkage: float = 0.0

    @cached_property
    def deviation(self) -> Floats:
        return np.sqrt((self.factor**2).sum(axis=1) + self.own_spread**2)

    def covariance(self) -> Floats:
        return self.factor @ self.factor.T + np.diag(self.own_spread**2)


def estimate_demand(study: Study) -> Demand:
    """The study's demand, with its bounds moved as `support_low` and `support_high` ask."""
    demand = stated_demand(study)
    mean, low, high = demand.mean, demand.low, demand.high
    if study.support_low is not None:
        low = _moved_low(low, mean, study.support_low * mean.sum())
    if study.support_high is not None:
        high = _moved_high(high, mean, study.support_high * mean.sum())
    return replace(demand, low=low, high=high)


def stated_demand(study: Study) -> Demand:
    """The moments and bounds that a study's tables state or imply. The tables must be sound."""
    places = place_ids(study)
    columns = ("demand_mean", "demand_sd", "demand_low", "demand_high")
    mean, deviation, stated_low, stated_high = numbers_of(study, places, *columns)
    history, shrinkage = None, 0.0
    own_spread = np.zeros(len(places))
    if study.demand is not None:
        history = study.demand[places].to_numpy()
        # Averaging equal numbers can round, which would give constant demand a spread.
        mean = np.clip(history.mean(axis=0), history.min(axis=0), history.max(axis=0))
        factor = (history - mean).T / np.sqrt(max(len(history) - 1, 1))
        short = len(history) < SHORT_HISTORY_PERIODS_PER_PLACE * len(places)
        if study.covariance == "shrunk" or (study.covariance == "auto" and short):
            shrinkage = _shrinkage(history - mean)
            own_spread = np.sqrt(shrinkage * (factor**2).sum(axis=1))
            factor = factor * np.sqrt(1 - shrinkage)
        if len(history) > len(places):
            factor = np.transpose(np.linalg.qr(factor.T, mode="r"))
    else:
        if study.covariance_matrix is None:
            # One factor common to all places gives every pair the same correlation.
            common = np.sqrt([study.correlation] if study.correlation else [])
            factor = np.outer(deviation, common)
            own_spread = np.sqrt(1 - study.correlation) * deviation
        else:
            factor = _square_root(study.covariance_matrix.loc[places, places].to_numpy())

    reach = DEFAULT_BOUND_DEVIATIONS * np.sqrt((factor**2).sum(axis=1) + own_spread**2)
    low, high = np.maximum(mean - reach, 0.0), mean + reach
    if history is not None:
        low, high = np.minimum(low, history.min(axis=0)), np.maximum(high, history.max(axis=0))
    low = np.where(np.isnan(stated_low), low, stated_low)
    high = np.where(np.isnan(stated_high), high, stated_high)
    return Demand(mean, factor, own_spread, low, high, history, shrinkage)


def _moved_low(low: Floats, mean: Floats, total: float) -> Floats:
    """Bounds that add up to `total`: all go the same part of the way to zero, or to the mean."""
    if total < low.sum():
        return low * (total / low.sum())
    room = (mean - low).sum()
    return np.minimum(low + (mean - low) * (total - low.sum()) / room, mean) if room > 0 else low


def _moved_high(high: Floats, mean: Floats, total: float) -> Floats:
    """Bounds that add up to `total`: every place's room above its mean is scaled alike."""
    room = high - mean if (high - mean).sum() > 0 else mean
    return mean + room * (total - mean.sum()) / room.sum() if room.sum() > 0 else high


def _shrinkage(centred: Floats) -> float:
    """How far to pull correlations towards zero: their sampling variance over their squares.

    This is the estimator of Schafer and Strimmer (2005) for a diagonal target, so variances stay
    as they are. It is held at 1 / periods or more, so that the result is never singular.
    """
    periods = len(centred)
    deviation = np.sqrt((centred**2).sum(axis=0) / max(periods - 1, 1))
    scores = centred[:, deviation > 0] / deviation[deviation > 0]
    if periods < 3 or scores.shape[1] < 2:
        return 1.0
    gram = scores @ scores.T if periods < scores.shape[1] else scores.T @ scores
    squared_sums = (gram**2).sum() - ((scores**2).sum(axis=0) ** 2).sum()
    summed_squares = ((scores**2).sum(axis=1) ** 2).sum() - (scores**4).sum()
    noise = periods / (periods - 1) * (summed_squares - squared_sums / periods)
    return float(np.clip(noise / squared_sums, 1 / periods, 1.0)) if squared_sums > 0 else 1.0


def _square_root(covariance: Floats) -> Floats:
    # Working on correlations keeps a small place's variance from being lost beside a large one's.
    deviation = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    scale = np.where(deviation > 0, deviation, 1.0)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2 / np.outer(scale, scale))
    keep = values > 1e-12 * max(values.max(), 1.0)
    return deviation[:, None] * vectors[:, keep] * np.sqrt(values[keep])

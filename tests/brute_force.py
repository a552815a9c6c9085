"""Slow, plain answers for tiny markets. Nothing here uses the package's mathematics."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from drbp import Study


def tiny_study(seed):
    """Whole-number distances from 0 to 5, so ties and zeros abound; every option is drawn."""
    rng = np.random.default_rng(seed)
    places = [f"p{index}" for index in range(rng.integers(2, 5))]
    roles = ["candidate"] * 3 + ["competitor"] * rng.integers(0, 3)
    roles[0] = rng.choice(["candidate", "required"], p=[0.8, 0.2])
    sites = [f"s{index}" for index in range(len(roles))]
    history = rng.uniform(20, 100, (rng.choice([2, 3, 8]), len(places)))
    capacity = rng.uniform(15, 45, len(sites)) * len(places) ** 0.7
    capacity[rng.permutation(len(sites))[rng.integers(2, 4) :]] = np.nan
    locations = pd.DataFrame(
        {
            "id": sites,
            "role": roles,
            "capacity": capacity,
            "opening_cost": rng.uniform(0, 90, len(sites)),
            "margin": rng.integers(1, 5, len(sites)) if rng.random() < 0.7 else 3,
        }
    )
    bounds = pd.DataFrame(
        {
            "id": places,
            "demand_low": history.mean(axis=0) * rng.choice([0, 0.3, 0.9], len(places)),
            "demand_high": history.mean(axis=0) * rng.choice([1.1, 1.6, 3], len(places)),
        }
    )
    distances = pd.DataFrame(itertools.product(sites, places), columns=["site", "location"])
    return Study(
        locations=pd.concat([locations, bounds]),
        demand=pd.DataFrame(history, columns=places),
        distances=distances.assign(distance=rng.integers(0, 6, len(distances))),
        covariance="sample",
        gamma1=rng.choice([0, 0.3, 2]),
        gamma2=rng.choice([1, 1.5, 4]),
        max_stores=int(rng.integers(1, 4)),
        budget=None if rng.random() < 0.7 else 110,
        max_distance=None if rng.random() < 0.7 else int(rng.integers(2, 5)),
        ties="pessimistic" if rng.random() < 0.7 else "optimistic",
    )


def all_plans(study):
    table = study.locations.set_index("id")
    required = list(table.index[table["role"] == "required"])
    candidates = table.index[table["role"] == "candidate"]
    for count in range(study.max_stores + 1):
        for chosen in itertools.combinations(candidates, count):
            plan = tuple(sorted([*required, *chosen]))
            if study.budget is None or table.loc[list(plan), "opening_cost"].sum() <= study.budget:
                yield plan


class Open:
    """The open stores of a plan as arrays; the last row is the demand that nobody serves."""

    def __init__(self, study, plan):
        table = study.locations.set_index("id")
        self.study, self.places = study, list(study.demand.columns)
        self.stores = [*plan, *table.index[table["role"] == "competitor"]]
        matrix = study.distances.pivot(index="site", columns="location", values="distance")
        far = 10 * matrix.max().max() + 1 if study.max_distance is None else study.max_distance
        self.distance = np.vstack([matrix.loc[self.stores, self.places], [far] * len(self.places)])
        self.capacity = np.append(table.loc[self.stores, "capacity"].fillna(np.inf), np.inf)
        self.margin = np.zeros(self.distance.shape)
        self.margin[: len(plan)] = table.loc[list(plan), ["margin"]]
        self.ours = np.arange(len(self.capacity)) < len(plan)
        self.cost = table.loc[list(plan), "opening_cost"].sum()
        self.low, self.high = table.loc[self.places, ["demand_low", "demand_high"]].to_numpy().T
        self.slopes = np.zeros((2, *self.distance.shape, len(self.places)))
        for kind, slopes in enumerate([study.distance_slopes, study.margin_slopes]):
            for row in [] if slopes is None else slopes.itertuples():
                if row.site in (plan if kind else self.stores):
                    place, driver = self.places.index(row.location), self.places.index(row.driver)
                    self.slopes[kind, self.stores.index(row.site), place, driver] = row.slope

    def profit(self, demand):
        """Two linear programs: the least travel, then the tie rule among such flows."""
        stores, places = self.distance.shape
        distance = (self.distance + self.slopes[0] @ demand).ravel()
        margin = (self.margin + self.slopes[1] @ demand).ravel()
        served = {"A_eq": np.tile(np.eye(places), stores), "b_eq": demand}
        room = np.repeat(np.eye(stores), places, axis=1)
        capacity = np.minimum(self.capacity, 2 * np.sum(demand) + 1)
        travel = linprog(distance, room, capacity, **served).fun
        sign = 1 if self.study.ties == "pessimistic" else -1
        rows, limits = np.vstack([room, distance]), np.append(capacity, travel * (1 + 1e-13))
        return sign * linprog(sign * margin, rows, limits, **served).fun - self.cost

    def patterns(self):
        """Which pairs are cheapest and which stores are full, at every vertex of the prices."""
        cost = 100 * self.distance - self.margin * (self.study.ties == "optimistic")
        limited = np.flatnonzero(np.isfinite(self.capacity))
        found, waiting = set(), [(0.0,) * len(cost)]
        seen = set(waiting)
        while waiting:
            prices = np.array(waiting.pop())
            priced = cost + prices[:, None]
            cheapest = priced == priced.min(axis=0)
            found.add((tuple(cheapest.ravel()), tuple(prices > 0)))
            # Raise a store that has no price yet until it ties with another store somewhere.
            for store in limited[prices[limited] == 0]:
                for price in np.unique(priced - cost[store]):
                    raised = (*prices[:store], price, *prices[store + 1 :])
                    if price > 0 and raised not in seen:
                        seen.add(raised)
                        waiting.append(raised)
        for cheapest, full in sorted(found):
            cheapest, full = np.reshape(cheapest, cost.shape), np.array(full)
            if (cheapest @ self.high >= np.where(full, self.capacity, 0)).all() and (
                (cheapest & (cheapest.sum(axis=0) == 1)) @ self.low <= self.capacity
            ).all():
                yield cheapest, full

    def moments(self):
        history = self.study.demand.to_numpy()
        mean = history.mean(axis=0)
        vectors, values, _ = np.linalg.svd((history - mean).T / np.sqrt(len(history) - 1), False)
        return mean, (vectors * values)[:, values > 1e-9]

    def worst_reweighting(self, rng, count, also):
        """The worst mean profit on random points of the box and on the points `also`."""
        mean, factor = self.moments()
        change = rng.normal(0, 1.5, (count, factor.shape[1])) @ factor.T
        stretch = np.maximum(change / (self.high - mean), change / (self.low - mean)).max(axis=1)
        points = np.vstack([mean, mean + change / np.maximum(stretch, 1)[:, None], also])
        shifts, weights = (points - mean) @ np.linalg.pinv(factor).T, cp.Variable(len(points))
        constraints = [
            weights >= 0,
            cp.sum(weights) == 1,
            cp.norm(weights @ shifts) <= np.sqrt(self.study.gamma1),
            shifts.T @ cp.diag(weights) @ shifts << self.study.gamma2 * np.eye(factor.shape[1]),
        ]
        profits = np.array([self.profit(point) for point in points])
        return cp.Problem(cp.Minimize(weights @ profits), constraints).solve(solver="CLARABEL")

    def worst_case(self, share=None):
        """The exact worst mean profit: one atom for each pattern, with its flows as variables.

        With a share, the worst mean of sales less that share of demand.
        """
        mean, factor = self.moments()
        patterns = list(self.patterns())
        count, (stores, places) = len(patterns), self.distance.shape
        mass, shift = cp.Variable((count, 1), nonneg=True), cp.Variable((count, factor.shape[1]))
        flow = cp.Variable((count, stores * places), nonneg=True)
        demand = mass @ mean[None] + shift @ factor.T
        capacity = np.minimum(self.capacity, self.high.sum())
        room = mass @ capacity[None] - flow @ np.repeat(np.eye(stores), places, axis=0)
        identity = self.study.gamma2 * np.eye(factor.shape[1])
        constraints = [
            cp.sum(mass) == 1,
            cp.norm(cp.sum(shift, axis=0)) <= np.sqrt(self.study.gamma1),
            cp.bmat([[identity, shift.T], [shift, cp.diag(cp.vec(mass, order="C"))]]) >> 0,
            demand >= mass @ self.low[None],
            demand <= mass @ self.high[None],
            flow @ np.tile(np.eye(places), (stores, 1)) == demand,
            room >= 0,
            cp.sum(cp.multiply(np.array([full for _, full in patterns]), room)) <= 0,
            cp.sum(cp.multiply(np.array([~pairs.ravel() for pairs, _ in patterns]), flow)) <= 0,
        ]
        worth = self.margin.ravel() if share is None else np.repeat(self.ours, places) - share
        problem = cp.Problem(cp.Minimize(cp.sum(flow @ worth)), constraints)
        return problem.solve(solver="CLARABEL") - self.cost * (share is None)


def assert_in_ambiguity_set(study, worst, covariance=None):
    weights, demands = np.array(worst.probabilities), np.array(worst.demands)
    history = study.demand[list(worst.locations)].to_numpy()
    table = study.locations.set_index("id").loc[list(worst.locations)]
    covariance = np.cov(history.T) if covariance is None else covariance
    centred, slack = demands - history.mean(axis=0), 1e-7 * np.trace(covariance)
    assert weights.min() > 0
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert (demands >= table["demand_low"].to_numpy()).all()
    assert (demands <= table["demand_high"].to_numpy()).all()
    second, shift = centred.T @ (weights[:, None] * centred), weights @ centred
    assert np.linalg.eigvalsh(study.gamma2 * covariance - second).min() >= -slack
    assert np.linalg.eigvalsh(study.gamma1 * covariance - np.outer(shift, shift)).min() >= -slack

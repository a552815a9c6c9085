"""Slow, plain answers for small nearest-store markets. Nothing here uses the package's mathematics.

Revenue is linear in demand wherever the customers' prices stay the same. So the exact worst case
lists every vertex of the prices, and gives each one atom, with its flows as variables.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from drbp import Study
from drbp._arrays import Flags, Floats
from drbp.market import WorstCase

Ids = tuple[str, ...]


class Tables:
    """A study with a demand history, stated bounds and a distance table, as plain arrays."""

    def __init__(self, study: Study) -> None:
        assert study.demand is not None
        self.places = list(study.demand.columns)
        columns = {name: column.tolist() for name, column in study.locations.items()}
        self.rows = {
            key: {name: column[row] for name, column in columns.items()}
            for row, key in enumerate(columns["id"])
        }
        pairs = [] if study.distances is None else study.distances.to_numpy()
        self.distance = {(site, place): far for site, place, far in pairs}
        self.longest = max(self.distance.values(), default=0.0)
        self.low = self.column("demand_low", self.places)
        self.high = self.column("demand_high", self.places)
        history = study.demand.to_numpy()
        self.mean = history.mean(axis=0)
        self.covariance = np.atleast_2d(np.cov(history.T))
        if study.covariance == "shrunk":
            weight, variances = _shrinkage(history), np.diag(np.diag(self.covariance))
            self.covariance = (1 - weight) * self.covariance + weight * variances
        values, vectors = np.linalg.eigh(self.covariance)
        self.factor = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-12 * values.max()]

    def column(self, name: str, keys: Sequence[str]) -> Floats:
        return np.array([self.rows[key][name] for key in keys], dtype=float)

    def with_role(self, role: str) -> list[str]:
        return [key for key, row in self.rows.items() if row["role"] == role]


tables = lru_cache(maxsize=8)(Tables)


def _shrinkage(history: Floats) -> float:
    """Schafer and Strimmer's weight on a diagonal target, term by term, and 1 / periods or more."""
    periods, places = history.shape
    if periods < 3 or places < 2:
        return 1.0
    scores = (history - history.mean(axis=0)) / history.std(axis=0, ddof=1)
    products = (scores[:, :, None] * scores[:, None])[:, ~np.eye(places, dtype=bool)]
    noise = periods / (periods - 1) ** 3 * ((products - products.mean(axis=0)) ** 2).sum()
    return float(np.clip(noise / ((products.sum(0) / (periods - 1)) ** 2).sum(), 1 / periods, 1))


def all_plans(study: Study) -> Iterator[Ids]:
    ids, roles = study.locations["id"], study.locations["role"]
    required, candidates = ids[roles == "required"].tolist(), ids[roles == "candidate"].tolist()
    cost = dict(zip(ids, study.locations["opening_cost"], strict=True))
    for count in range((len(candidates) if study.max_stores is None else study.max_stores) + 1):
        for chosen in itertools.combinations(candidates, count):
            plan = tuple(sorted([*required, *chosen]))
            if study.budget is None or sum(cost[site] for site in plan) <= study.budget:
                yield plan


class Open:
    """The open stores of a plan as arrays by (store, place); the last row is unserved demand.

    `replies` are further sites that the rival holds, with unlimited capacity.
    """

    def __init__(self, study: Study, plan: Sequence[str], replies: Sequence[str] = ()) -> None:
        self.study, self.tables = study, (table := tables(study))
        self.places, self.low, self.high = table.places, table.low, table.high
        self.stores = [*plan, *table.with_role("competitor"), *replies]
        far = 10 * table.longest + 1 if study.max_distance is None else study.max_distance
        rows = [[table.distance[site, place] for place in self.places] for site in self.stores]
        self.distance = np.array([*rows, [far] * len(self.places)], dtype=float)
        self.capacity = np.append(table.column("capacity", self.stores), np.nan)
        self.capacity[len(self.stores) - len(replies) :] = np.nan
        self.capacity[np.isnan(self.capacity)] = np.inf
        self.margin = np.zeros(self.distance.shape)
        self.margin[: len(plan)] = table.column("margin", plan)[:, None]
        self.ours = np.arange(len(self.capacity)) < len(plan)
        self.cost = float(table.column("opening_cost", plan).sum())
        self.slopes = np.zeros((2, *self.distance.shape, len(self.places)))
        for kind, slopes in enumerate([study.distance_slopes, study.margin_slopes]):
            for site, place, driver, slope in [] if slopes is None else slopes.to_numpy():
                if site in (plan if kind else self.stores):
                    pair = self.stores.index(site), self.places.index(place)
                    self.slopes[kind][pair][self.places.index(driver)] = slope

    def profit(self, demand: Floats) -> float:
        """Two linear programs: the least travel, then the tie rule among such flows."""
        stores, places = self.distance.shape
        distance = self.distance + self.slopes[0] @ demand
        margin = self.margin + self.slopes[1] @ demand
        sign = 1 if self.study.ties == "pessimistic" else -1
        first = np.where(distance == distance.min(axis=0), sign * margin, np.inf).argmin(axis=0)
        if (np.bincount(first, demand, stores) <= self.capacity).all():
            return float(margin[first, np.arange(places)] @ demand) - self.cost
        served: dict[str, object] = {"A_eq": np.tile(np.eye(places), stores), "b_eq": demand}
        # A worst case sits just past a capacity, by less than the solver's usual tolerance.
        served["options"] = {"primal_feasibility_tolerance": 1e-10}
        room = np.repeat(np.eye(stores), places, axis=1)
        capacity = np.minimum(self.capacity, 2 * np.sum(demand) + 1)
        travel = linprog(distance.ravel(), room, capacity, **served).fun
        rows = np.vstack([room, distance.ravel()])
        # The first optimum is only as feasible as the solver's tolerance, so it may need leeway.
        for leeway in (1e-13, 1e-11, 1e-9):
            limits = np.append(capacity, travel + leeway * max(travel, 1.0))
            if (found := linprog(sign * margin.ravel(), rows, limits, **served)).success:
                return sign * found.fun - self.cost
        raise ArithmeticError(found.message)

    def patterns(self) -> Iterator[tuple[Flags, Flags]]:
        """Which pairs are cheapest and which stores are full, at every vertex of the prices.

        Distances and margins must be whole numbers, and margins below 100.
        """
        cost = 1000 * self.distance - self.margin * (self.study.ties == "optimistic")
        limited = np.flatnonzero(np.isfinite(self.capacity))
        # One row for each non-empty set of stores with a capacity.
        groups = np.zeros((2 ** len(limited), len(cost)))
        groups[:, limited] = list(itertools.product((0, 1), repeat=len(limited)))
        room = groups[:, limited] @ self.capacity[limited]
        level, found = {(0.0,) * len(cost)}, set()
        while level:
            prices = np.array(sorted(level))
            priced = cost + prices[:, :, None]
            cheapest, full = priced == priced.min(axis=1, keepdims=True), prices > 0
            # Hall's conditions: no set of stores must overflow, and full ones can be filled.
            confined, reached = (1 - groups) @ cheapest == 0, groups @ cheapest > 0
            some_have_room = ~full @ groups.T > 0
            can_fill = some_have_room | (reached @ self.high >= room)
            for row in np.flatnonzero(((confined @ self.low <= room) & can_fill).all(axis=1)):
                if (key := cheapest[row].tobytes() + full[row].tobytes()) not in found:
                    found.add(key)
                    yield cheapest[row], full[row]
            # Raise a store that has no price yet until it ties with another store somewhere.
            level = {
                (*old[:store], price, *old[store + 1 :])
                for old, costs in zip(prices.tolist(), priced, strict=True)
                for store in limited
                if old[store] == 0
                for price in set((costs - cost[store]).ravel().tolist())
                if price > 0
            }

    def worst_case(self, share: float | None = None) -> float:
        """The exact worst mean profit; with a share, that of sales less that share of demand.

        Pattern p has a mass m, a shift s and flows f, the last two multiplied by the mass. Its
        flows carry the demand m mean + factor s, within the bounds and the capacities. Together,
        |sum s|^2 <= gamma1 and sum s s' / m <= gamma2 I, the last as a Schur complement.
        """
        mean, factor, size = self.tables.mean, self._free_factor(), self.tables.mean.max()
        places, rank = factor.shape
        worth = self.margin if share is None else 0 * self.margin + self.ours[:, None] - share
        limited = np.isfinite(self.capacity)
        equal, positive, costs = [], [], []
        for cheapest, full in self.patterns():
            store, place = cheapest.nonzero()
            columns = np.eye(1 + rank + len(store))
            mass, shift, flow = np.split(columns, [1, 1 + rank])
            demand = (np.arange(places)[:, None] == place) @ flow
            load = (np.flatnonzero(limited)[:, None] == store) @ flow
            room = self.capacity[limited, None] / size * mass - load
            stated = (mean[:, None] * mass + factor @ shift) / size
            low, high = self.low[:, None] / size * mass, self.high[:, None] / size * mass
            equal.append(np.vstack([demand - stated, room[full[limited]]]))
            positive.append(np.vstack([flow, demand - low, high - demand, room[~full[limited]]]))
            costs.append(worth[store, place] @ flow)

        count = len(costs)
        starts = np.cumsum([0, *map(len, costs)])
        variables = sparse.eye_array(starts[-1], format="csr")
        masses = variables[starts[:-1]]
        shifts = variables[(starts[:-1, None] + 1 + np.arange(rank)).ravel()]
        total = sparse.csr_array(np.tile(np.eye(rank), count)) @ shifts
        nothing = sparse.csr_array((1, starts[-1]))
        # The matrix [[gamma2 I, S'], [S, diag m]], as Clarabel lists a triangle.
        diagonal = np.arange(1, rank + count + 1).cumsum() - 1
        border = (diagonal[rank - 1 : -1, None] + 1 + np.arange(rank)).ravel() if rank else []
        triangle = sparse.eye_array(diagonal[-1] + 1, format="csc")
        schur = triangle[:, diagonal[rank:]] @ masses + np.sqrt(2) * triangle[:, border] @ shifts
        radius = np.sqrt(self.study.gamma1)
        # Each block of rows times the variables, plus its offset, lies in its cone.
        blocks = [
            (sparse.csr_array(masses.sum(axis=0)[None]), -1.0, clarabel.ZeroConeT),
            (sparse.block_diag(equal), 0.0, clarabel.ZeroConeT),
            (sparse.block_diag(positive), 0.0, clarabel.NonnegativeConeT),
            (
                sparse.vstack([nothing, total]),
                radius * np.eye(rank + 1)[0],
                clarabel.SecondOrderConeT if radius and rank else clarabel.ZeroConeT,
            )
            if rank
            else (nothing, 0.0, clarabel.ZeroConeT),
            (
                schur,
                self.study.gamma2 * triangle[:, diagonal[:rank]].sum(axis=1),
                lambda _: clarabel.PSDTriangleConeT(rank + count),
            ),
        ]
        return size * _minimum(np.concatenate(costs), blocks) - self.cost * (share is None)

    def _free_factor(self) -> Floats:
        """The covariance's factor, less directions in which a mean on its bound cannot vary.

        Without this the program would have no interior, and its solution few correct digits.
        """
        mean, factor = self.tables.mean, self.tables.factor
        at_low, at_high = np.isclose(mean, self.low, 1e-12), np.isclose(mean, self.high, 1e-12)
        fixed = at_low | at_high if self.study.gamma1 == 0 else at_low & at_high
        if not fixed.any():
            return factor
        _, values, vectors = np.linalg.svd(factor[fixed])
        return factor @ vectors[(values > 1e-9).sum() :].T


def _minimum(cost: Floats, blocks: list) -> float:
    matrix = sparse.csc_array(-sparse.vstack([rows for rows, _, _ in blocks]))
    matrix.eliminate_zeros()
    offsets = np.concatenate([np.broadcast_to(offset, rows.shape[0]) for rows, offset, _ in blocks])
    cones = [cone(rows.shape[0]) for rows, _, cone in blocks]
    for merging in ("none", "clique_graph"):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.chordal_decomposition_merge_method = False, merging
        settings.chordal_decomposition_complete_dual, settings.max_threads = False, 1
        quadratic = sparse.csc_array((len(cost), len(cost)))
        found = clarabel.DefaultSolver(quadratic, cost, matrix, offsets, cones, settings).solve()
        if str(found.status) in ("Solved", "AlmostSolved"):
            return found.obj_val
    raise ArithmeticError(f"Clarabel ended with {found.status}.")


def ambiguity_faults(study: Study, worst: WorstCase, covariance: Floats | None = None) -> list[str]:
    """The conditions of the ambiguity set that a result's worst case breaks."""
    table = tables(study)
    weights = np.array(worst.probabilities)
    demands = np.array(worst.demands)[:, [worst.locations.index(key) for key in table.places]]
    covariance = table.covariance if covariance is None else covariance
    centred, slack = demands - table.mean, 1e-7 * np.trace(covariance)
    second, shift = centred.T @ (weights[:, None] * centred), weights @ centred
    rounding = 1e-13 * table.high
    holds = {
        "its probabilities": weights.min() > 0 and abs(weights.sum() - 1) <= 1e-12,
        "the bounds": (abs(demands - demands.clip(table.low, table.high)) <= rounding).all(),
        "gamma1": _least(study.gamma1 * covariance - np.outer(shift, shift)) >= -slack,
        "gamma2": _least(study.gamma2 * covariance - second) >= -slack,
    }
    return [f"the worst case breaks {name}" for name, is_met in holds.items() if not is_met]


def _least(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])

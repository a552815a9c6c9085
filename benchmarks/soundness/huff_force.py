"""Slow, plain answers for small Huff markets. Nothing here uses the package's mathematics."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from benchmarks.soundness.brute_force import Ids, ambiguity_faults
from benchmarks.soundness.families.nearest_network import Network
from drbp import Study
from drbp._arrays import Floats
from drbp.market import Result


class HuffNetwork(Network):
    """A study with a distance table and a stated `min_distance`. `grid` points span a range."""

    def __init__(self, study: Study, grid: int = 33) -> None:
        super().__init__(study)
        low, high = np.broadcast_to(study.decay, 2)
        self._decays = np.unique(np.linspace(low, high, grid))

    def shares(self, plan: Ids, reply: Ids, decay: float) -> Floats:
        """By (store of the plan, place), straight from the definition."""
        study, table = self.study, self.tables
        stores = [*plan, *reply, *table.with_role("competitor")]
        pairs = [[table.distance[store, place] for place in table.places] for store in stores]
        distance = np.reshape(pairs, (len(stores), len(table.places))).astype(float)
        own = table.column("min_distance", table.places)
        trip = np.maximum(distance, np.where(np.isnan(own), study.min_distance or 0.0, own))
        size = np.nan_to_num(table.column("attractiveness", stores), nan=1.0)
        fading = np.log(trip) if study.decay_form == "power" else trip
        logs = study.attractiveness_power * np.log(size)[:, None] - decay * fading
        if study.max_distance is not None:
            logs[distance > study.max_distance] = -np.inf
        outside = np.nan_to_num(table.column("outside_weight", table.places))
        # A last row, far below any weight, takes the places that nothing reaches.
        rest = np.where(outside > 0, np.log(np.maximum(outside, 1e-300)), -1e9)
        return softmax(np.vstack([logs, rest]), axis=0)[: len(plan)]

    def profits(self, plan: Ids, reply: Ids, decay: float, demands: Floats) -> Floats:
        capacity = np.nan_to_num(self.tables.column("capacity", plan), nan=np.inf)
        sales = np.minimum(demands @ self.shares(plan, reply, decay).T, capacity)
        return sales @ self.tables.column("margin", plan) - self._costs(plan)

    def _costs(self, plan: Ids) -> float:
        return float(self.tables.column("opening_cost", plan).sum()) + self.other_costs(plan)

    def at_mean(self, plan: Ids) -> float:
        cases = itertools.product(
            self.replies(plan), self._decays[:: max(len(self._decays) // 2, 1)]
        )
        return min(float(self.profits(plan, *case, self.tables.mean)) for case in cases)

    def value(self, plan: Ids, share: float | None = None) -> float:
        def after(reply: Ids) -> float:
            return self._least(lambda decay: self._worst_revenue(plan, reply, decay, share))

        return min(map(after, self.replies(plan))) - self._costs(plan) * (share is None)

    def _least(self, value: Callable[[float], float]) -> float:
        """The grid's lowest point, and each dip in the grid followed to its bottom."""
        decays, values = self._decays, np.array([value(decay) for decay in self._decays])
        padded, noise = np.pad(values, 1, constant_values=np.inf), 1e-7 * np.abs(values).max()
        dips = (values < padded[:-2] - noise) & (values <= padded[2:]) & (len(decays) > 1)
        spans = (decays[[max(at - 1, 0), min(at + 1, len(decays) - 1)]] for at in dips.nonzero()[0])
        found = (
            minimize_scalar(value, bounds=span, options={"xatol": 1e-4 * np.ptp(span)}).fun
            for span in spans
        )
        return float(min([values.min(), *found]))

    def _worst_revenue(self, plan: Ids, reply: Ids, decay: float, share: float | None) -> float:
        """Revenue is the least of one linear function for each set of stores counted as full."""
        table = self.tables
        margin = table.column("margin", plan) if share is None else np.ones(len(plan))
        shares, capacity = self.shares(plan, reply, decay), table.column("capacity", plan)
        choices = [
            (False, True) if can_fill else (False,) for can_fill in shares @ table.high > capacity
        ]
        full = np.array(list(itertools.product(*choices)), dtype=bool)
        constants = full @ np.nan_to_num(margin * capacity)
        gradients = (~full * margin) @ shares - (share or 0.0)
        if len(full) == 1:
            # Only the mean matters, and the ellipsoid's lowest point is often within the bounds.
            pull = gradients[0] @ table.factor
            radius = np.sqrt(min(self.study.gamma1, self.study.gamma2))
            lowest = table.mean - radius * table.factor @ pull / (np.linalg.norm(pull) or 1.0)
            if ((lowest >= table.low) & (lowest <= table.high)).all():
                return float(gradients[0] @ lowest)
        return self._worst_atoms(constants, gradients)

    def _worst_atoms(self, constants: Floats, gradients: Floats) -> float:
        """One atom for each linear function, with a mass m and a shift s times that mass.

        Then |sum s|^2 <= gamma1, and sum s s' / m <= gamma2 I as a Schur complement.
        """
        table, study, count = self.tables, self.study, len(constants)
        rank, size = table.factor.shape[1], table.mean.max()
        variables = np.eye(count * (1 + rank)).reshape(count, 1 + rank, -1)
        mass, shift = variables[:, 0], variables[:, 1:]
        demand = table.mean[:, None] * mass[:, None] + table.factor @ shift
        cost = constants @ mass + np.einsum("ap,apv->v", gradients, demand)
        walls = [
            demand - table.low[:, None] * mass[:, None],
            table.high[:, None] * mass[:, None] - demand,
        ]
        square = np.zeros((rank + count, rank + count, len(cost)))
        square[rank:, :rank], square[rank:, rank:] = (
            np.sqrt(2) * shift,
            np.eye(count)[:, :, None] * mass,
        )
        lower = np.tril_indices(rank + count)
        corner = np.diag(np.append(np.full(rank, study.gamma2), np.zeros(count)))
        blocks = [
            (mass.sum(axis=0)[None], [-1.0]),
            (np.reshape(walls, (-1, len(cost))) / size, np.zeros(2 * demand[..., 0].size)),
            (np.vstack([0 * cost, shift.sum(axis=0)]), [np.sqrt(study.gamma1), *np.zeros(rank)]),
            (square[lower], corner[lower]),
        ]
        cones = [
            clarabel.ZeroConeT(1),
            clarabel.NonnegativeConeT(len(blocks[1][0])),
            clarabel.SecondOrderConeT(1 + rank) if study.gamma1 else clarabel.ZeroConeT(1 + rank),
            clarabel.PSDTriangleConeT(rank + count),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        answer = clarabel.DefaultSolver(
            sparse.csc_matrix((len(cost), len(cost))),
            cost / size,
            sparse.csc_matrix(-np.vstack([rows for rows, _ in blocks])),
            np.concatenate([offset for _, offset in blocks]),
            cones,
            settings,
        ).solve()
        assert "Solved" in str(answer.status), answer.status
        return float(answer.obj_val * size)

    def faults(self, result: Result) -> list[str]:
        worst, plan, reply = result.worst_case, result.open, result.rival_reply
        assert worst is not None and worst.decay is not None
        order = [worst.locations.index(place) for place in self.tables.places]
        demands = np.array(worst.demands)[:, order]
        profit = worst.probabilities @ self.profits(plan, reply, worst.decay, demands)
        holds = {
            f"the reply {reply} is not allowed": reply in self.replies(plan),
            f"{worst.decay} is out of range": self._decays[0] <= worst.decay <= self._decays[-1],
            f"the worst case is worth {profit}": abs(profit - worst.profit) <= 1e-3,
            f"the worst case, at {profit}, is not the worst": (
                result.status != "optimal" or profit - result.profit <= 2e-4 * abs(profit) + 1e-3
            ),
        }
        found = [fault for fault, is_met in holds.items() if not is_met]
        return found + ambiguity_faults(self.study, worst)

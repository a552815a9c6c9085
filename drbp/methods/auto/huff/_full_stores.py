"""The exact worst distribution of demand at fixed shares, where stores may fill.

Revenue is the least, over the sets of stores counted as full, of a linear function of demand. Each
set is one piece of the moment program. With many stores, sets are generated as they are needed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drbp._arrays import Flags, Floats
from drbp._clock import Clock
from drbp.market import Ambiguity, Distribution
from drbp.methods.auto.huff._revenue import Revenue
from drbp.methods.auto.worst_case import Moments, Piece, linear_worst_case, worst_moments

_ALL_SETS_AT_ONCE = 6
"""Up to this many stores that may or may not fill, every set is a piece from the start."""

_MOST_WITH_WALLS = 10
"""Up to this many, the demand bounds are brought in, which takes every set as a piece."""

_MOST_ENUMERATED = 16
"""Up to this many, all sets are checked against the proof. Beyond, there is a distribution only."""

_MOST_STORES, _MOST_DIRECTIONS, _MOST_ROUNDS = 40, 36, 25
_MOST_GROUP_DIRECTIONS = 20
_SETS_PER_ROUND, _WALLS_PER_ROUND, _MOST_WALLS = 24, 6, 2500
_LEAST_MASS, _LEAST_PULL, _LINEAR_WORK = 1e-7, 1e-6, 3e-4


@dataclass(frozen=True)
class WorstDemand:
    """A proven floor on mean revenue, distributions inside the set near it, and the work done."""

    floor: float
    distributions: list[Distribution]
    work: float
    bounds_would_help: bool = False


class WorstDemands:
    """For one plan. Its cases differ little, so each starts from the walls that the last needed."""

    def __init__(self, ambiguity: Ambiguity, solver: str | None) -> None:
        self._ambiguity, self._solver = ambiguity, solver
        self._walled: dict[bytes, _SetProgram] = {}

    def solve(
        self, revenue: Revenue, accuracy: float, with_bounds: bool, clock: Clock
    ) -> WorstDemand:
        """Where stores may fill, the floor heeds the demand bounds only `with_bounds`."""
        ambiguity, rows, limits = self._ambiguity, revenue.rows, revenue.limits
        always, never = rows @ ambiguity.low >= limits, rows @ ambiguity.high <= limits
        linear = revenue.linear - revenue.charge + rows[never & ~always].sum(axis=0)
        constant, either = float(limits[always].sum()), ~(always | never)
        if not either.any():
            floor, shift = linear_worst_case(ambiguity, linear, clock, self._solver)
            point = ambiguity.admit(np.ones(1), shift[None])
            return WorstDemand(constant + floor, [point], _LINEAR_WORK)
        if either.sum() > _MOST_STORES:
            return WorstDemand(-np.inf, [], 0.0)
        program = _SetProgram(ambiguity, linear, rows[either], limits[either])
        can_wall = bool(either.sum() <= _MOST_WITH_WALLS)
        if can_wall and with_bounds:
            floor = program.generate_walls(self._walled.get(either.tobytes()), accuracy, clock)
            self._walled[either.tobytes()] = program
        else:
            floor = program.generate_sets(accuracy, clock)
        would_help = can_wall and not with_bounds and program.leaves_bounds()
        return WorstDemand(constant + floor, program.distributions(), program.work, would_help)


def _all_sets(stores: int) -> Flags:
    return (np.arange(2**stores)[:, None] >> np.arange(stores) & 1).astype(bool)


class _SetProgram:
    """`sets` is by (piece, store), true where the store is full. Each piece has its own walls:
    rows w, for which `w @ demand` is at most its largest value within the demand bounds."""

    def __init__(self, ambiguity: Ambiguity, linear: Floats, rows: Floats, limits: Floats) -> None:
        self._ambiguity, self._linear, self._rows, self._limits = ambiguity, linear, rows, limits
        self._normals = np.vstack([linear, rows])
        self._walls: list[list[tuple[int, int]]] = []  # per piece: (row of normals, sign)
        self._group_rows: dict[bytes, int] = {}
        self._masses, self._shifts = np.ones(1), np.zeros((1, ambiguity.size))
        self.work, count = 0.0, len(rows)
        if count <= _ALL_SETS_AT_ONCE:
            self._sets = _all_sets(count)
        else:
            # As all demand rises together the stores fill in one order; start from that chain.
            order = np.argsort(np.argsort(limits / (rows @ ambiguity.mean + 1e-300)))
            chain = order < np.arange(count + 1)[:, None]
            usual = rows @ ambiguity.mean > limits
            self._sets = np.unique(np.vstack([chain, usual ^ np.eye(count, dtype=bool)]), axis=0)

    def distributions(self) -> list[Distribution]:
        live = self._masses > _LEAST_MASS
        return list(self._ambiguity.near(self._masses[live], self._shifts[live]))

    def leaves_bounds(self) -> bool:
        ambiguity = self._ambiguity
        demands = ambiguity.mean + ambiguity.spread(self._shifts[self._masses > _LEAST_MASS])
        return bool(((demands < ambiguity.low) | (demands > ambiguity.high)).any())

    def generate_sets(self, accuracy: float, clock: Clock) -> float:
        """Column generation, with the demand bounds left out. Returns the best floor."""
        best, count = -np.inf, len(self._rows)
        for _ in range(_MOST_ROUNDS):
            self._walls = [[] for _ in self._sets]
            moments, slopes = self._solve(accuracy / 2, clock)
            if len(self._sets) == 2**count:
                return moments.bound
            if count <= _MOST_ENUMERATED:
                tried = _all_sets(count)
            else:
                live = self._sets[moments.masses > _LEAST_MASS]
                tried = np.unique(
                    (live[:, None] ^ np.eye(count, dtype=bool)).reshape(-1, count), axis=0
                )
            excess = self._excess(moments.quadratic, slopes, tried, accuracy / 4)
            self.work += 2e-8 * tried.size
            if count <= _MOST_ENUMERATED:
                best = max(best, moments.bound - accuracy / 4 - max(float(excess.max()), 0.0))
            worst = np.argsort(-excess, kind="stable")[:_SETS_PER_ROUND]
            worst = worst[excess[worst] > accuracy / 4]
            sets = np.unique(np.vstack([self._sets, tried[worst]]), axis=0)
            if len(sets) == len(self._sets):
                break
            self._sets = sets
        return best

    def _excess(self, quadratic: Floats, slopes: Floats, sets: Flags, leeway: float) -> Floats:
        """For each set, the most by which the proof's quadratic rises above that set's piece.

        The quadratic is Y00 + 2 b'u - u'Pu. It is first lowered by e |u|^2, which takes at most
        `leeway` from its mean and makes P + eI invertible. Against the piece c + g'u, the excess is
        then Y00 - c + (b - g/2)' (P + eI)^-1 (b - g/2).
        """
        values, vectors = np.linalg.eigh(-quadratic[1:, 1:])
        whiten = vectors / np.sqrt(np.maximum(values, 0.0) + leeway / len(values))
        offsets = (quadratic[0, 1:] - slopes[0] / 2) @ whiten - ~sets @ (slopes[1:] @ whiten) / 2
        return quadratic[0, 0] - self._constants(sets) + (offsets**2).sum(axis=1)

    def generate_walls(self, like: _SetProgram | None, accuracy: float, clock: Clock) -> float:
        """Row generation: hold each piece to the demand bounds that its atom breaks."""
        self._sets = _all_sets(len(self._rows))
        self._walls = [[] for _ in self._sets]
        if like is not None:
            self._normals = np.vstack([self._normals, like._normals[len(self._normals) :]])
            self._walls, self._group_rows = [*map(list, like._walls)], dict(like._group_rows)
        best = self._solve(accuracy, clock)[0].bound
        for _ in range(_MOST_ROUNDS):
            if not self._add_walls() or sum(map(len, self._walls)) > _MOST_WALLS:
                break
            best = max(best, self._solve(accuracy, clock)[0].bound)
        return best

    def _add_walls(self) -> bool:
        ambiguity, before = self._ambiguity, sum(map(len, self._walls))
        deviation = np.where(ambiguity.deviation > 0, ambiguity.deviation, np.inf)
        is_small = min(ambiguity.size, len(deviation) + len(self._rows)) <= _MOST_DIRECTIONS
        heaviest_first = np.argsort(-self._masses, kind="stable")
        # An atom of next to no mass still moves the mean, if it is far enough out.
        pull = self._masses * np.linalg.norm(self._shifts, axis=1)
        matters = (self._masses > _LEAST_MASS) | (pull > _LEAST_PULL)
        for piece in heaviest_first[matters[heaviest_first]]:
            demand = ambiguity.mean + ambiguity.spread(self._shifts[piece])
            found = []
            if is_small:
                over = (demand - np.clip(demand, ambiguity.low, ambiguity.high)) / deviation
                for place in np.argsort(-np.abs(over), kind="stable")[:_WALLS_PER_ROUND].tolist():
                    if abs(over[place]) * self._masses[piece] > 1e-8:
                        found.append(
                            (self._row_of(np.arange(len(over)) == place), int(np.sign(over[place])))
                        )
            else:
                # In a large market each direction counts, so a wall holds a whole group's total.
                for sign, group in ((-1, demand < ambiguity.low), (1, demand > ambiguity.high)):
                    if group.any() and len(self._normals) < _MOST_GROUP_DIRECTIONS:
                        found.append((self._row_of(group), sign))
            self._walls[piece] += [wall for wall in found if wall not in self._walls[piece]]
        return sum(map(len, self._walls)) > before

    def _row_of(self, places: Flags) -> int:
        """The row of the normals that adds up these places' demand, in standard deviations."""
        if (key := places.tobytes()) not in self._group_rows:
            self._group_rows[key] = len(self._normals)
            deviation = self._ambiguity.deviation
            self._normals = np.vstack(
                [self._normals, places / np.where(deviation > 0, deviation, 1)]
            )
        return self._group_rows[key]

    def _constants(self, sets: Flags) -> Floats:
        mean = self._ambiguity.mean
        return self._linear @ mean + np.where(sets, self._limits, self._rows @ mean).sum(axis=1)

    def _solve(self, accuracy: float, clock: Clock) -> tuple[Moments, Floats]:
        """The solution, and the slopes of `linear` and of each store's row in the basis used."""
        clock.check()
        ambiguity, normals = self._ambiguity, self._normals
        standard = ambiguity.standard(normals)
        lengths = np.linalg.norm(standard, axis=1)
        lengths[lengths == 0] = 1.0
        basis = np.linalg.qr((standard / lengths[:, None]).T)[0]  # (size, direction)
        slopes = standard @ basis
        stores = slopes[: len(self._rows) + 1]
        values = _affine(self._constants(self._sets), stores[0] + ~self._sets @ stores[1:])
        walls = {
            sign: _affine(
                (sign * normals @ ambiguity.mean - ambiguity.largest(sign * normals)) / lengths,
                sign * slopes / lengths[:, None],
            )
            for sign in (-1, 1)
        }
        pieces = [
            Piece(value[None], np.reshape([walls[s][row] for row, s in own], (-1, *value.shape)))
            for value, own in zip(values, self._walls, strict=True)
        ]
        moments = worst_moments(pieces, ambiguity.radius, accuracy, clock)
        order, rows = values.shape[1], 1 + max(map(len, self._walls))
        self.work += 20 * (5e-4 + 4e-11 * (order**6 / 24 + 40 * len(pieces) * rows * order**3))
        self._masses, self._shifts = moments.masses, moments.atoms @ basis.T
        return moments, stores


def _affine(constants: Floats, slopes: Floats) -> Floats:
    """Matrices A with z'Az = constant + slopes @ u, for z = (1, u)."""
    matrices = np.zeros((len(constants), slopes.shape[1] + 1, slopes.shape[1] + 1))
    matrices[:, 0, 0] = constants
    matrices[:, 0, 1:] = matrices[:, 1:, 0] = slopes / 2
    return matrices

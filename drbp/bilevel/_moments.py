"""The sets of moment matrices over which each method takes its worst case.

A decision rule's cost is a quadratic in z, so its expectation depends only on Z = E zz'. The
methods differ in what they ask of Z besides the ambiguity set's two inequalities:

    milp-cut   Z is positive semidefinite
    sdp        that, and the mean lies in the support
    ia-cop     H Z H' >= 0
    sum        all of these
    cop        Z is a mixture of points of the support

These are the duals of the paper's cones. Z is held in the coordinates (u, 1) of `Support.frame`,
which needs no inverse and leaves out the directions that have no variance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
from scipy import linalg, sparse

from drbp._arrays import Floats
from drbp._clock import Clock
from drbp.bilevel._support import Support
from drbp.solvers import ConicProgram, ConicSolution, solve_conic

Cone = Literal["zero", "nonnegative", "second_order", "semidefinite"]
_CONES: tuple[Cone, ...] = ("zero", "nonnegative", "second_order", "semidefinite")


@dataclass(frozen=True, eq=False)
class Block:
    """The constraint that `matrix @ variables + offset` lies in the cone."""

    cone: Cone
    matrix: Any
    offset: Floats

    def times(self, right: Any) -> Block:
        return Block(self.cone, self.matrix @ right, self.offset)


def homogeneous(cone: Cone, matrix: Any) -> Block:
    return Block(cone, matrix, np.zeros(matrix.shape[0]))


def _order(entries: int) -> int:
    return math.isqrt(2 * entries)


@cache
def unpack(order: int) -> sparse.csr_array:
    """The map from a solver's packed triangle to the whole symmetric matrix, row by row."""
    row, column = np.tril_indices(order)
    weight = np.where(row == column, 0.5, math.sqrt(0.5))
    places = np.r_[row * order + column, column * order + row], np.tile(np.arange(len(row)), 2)
    return sparse.csr_array((np.tile(weight, 2), places), shape=(order**2, len(row)))


def square(packed: Floats) -> Floats:
    order = _order(len(packed))
    return (unpack(order) @ packed).reshape(order, order)


def products(left: Floats, right: Floats) -> Floats:
    """Row i maps a packed Z to `left[i] @ Z @ right[i]`."""
    row, column = np.tril_indices(left.shape[1])
    both = left[:, row] * right[:, column] + left[:, column] * right[:, row]
    return both * np.where(row == column, 0.5, math.sqrt(0.5))


def maximise(
    gain: Floats, blocks: Sequence[Block], solver: str | None, clock: Clock, tolerance: float = 1e-9
) -> tuple[ConicSolution, list[Floats]]:
    """The solution of minimising minus `gain`, and each block's dual, put inside its cone."""
    ranked = sorted(blocks, key=lambda block: _CONES.index(block.cone))
    sizes = {cone: [len(b.offset) for b in ranked if b.cone == cone] for cone in _CONES}
    program = ConicProgram(
        -gain,
        sparse.vstack([sparse.csr_array(block.matrix) for block in ranked], format="csr"),
        np.concatenate([block.offset for block in ranked]),
        sum(sizes["zero"]),
        sum(sizes["nonnegative"]),
        tuple(sizes["second_order"]),
        tuple(map(_order, sizes["semidefinite"])),
    )
    clock.check()
    solution = solve_conic(program, solver=solver, clock=clock, tolerance=tolerance)
    if solution.status == "interrupted":
        clock.check()
    ends = np.cumsum([len(block.offset) for block in ranked])
    duals = dict(zip(ranked, np.split(np.nan_to_num(solution.duals), ends[:-1]), strict=True))
    return solution, [_inside(block.cone, duals[block]) for block in blocks]


def _inside(cone: Cone, dual: Floats) -> Floats:
    if cone == "nonnegative":
        return np.maximum(dual, 0.0)
    if cone == "second_order":
        return np.r_[max(dual[0], float(np.linalg.norm(dual[1:]))), dual[1:]]
    if cone == "semidefinite":
        values, vectors = np.linalg.eigh(square(dual))
        return unpack(len(values)).T @ (vectors * np.maximum(values, 0.0) @ vectors.T).ravel()
    return dual


def overshoot(blocks: Sequence[Block], duals: Sequence[Floats], variables: Floats) -> float:
    """What a solver's point gained by missing its constraints, each priced at its dual."""
    total = 0.0
    for block, dual in zip(blocks, duals, strict=True):
        rows = block.matrix @ variables + block.offset
        missed = rows if block.cone == "zero" else rows - _inside(block.cone, rows)
        total += float(abs(missed) @ abs(dual))
    return total


def lagrangian(
    gain: Floats, blocks: Sequence[Block], duals: Sequence[Floats]
) -> tuple[float, Floats]:
    """A constant and a slope whose affine function is at least the gain wherever the blocks hold.

    That is so for any duals in their cones, however inexact the solver that gave them.
    """
    pairs = list(zip(blocks, duals, strict=True))
    constant = sum(float(block.offset @ dual) for block, dual in pairs)
    return constant, gain + sum(block.matrix.T @ dual for block, dual in pairs)


def ambiguity_blocks(support: Support, rank: int, order: int) -> list[Block]:
    """The ambiguity set on a packed Z of this order, whose first `rank` coordinates vary."""
    spread = (order - 1) * order // 2
    pick = sparse.eye_array(spread + order, format="csr")
    mean = pick[spread:-1] * math.sqrt(0.5)
    moving = rank if support.gamma1 > 0 else 0
    blocks = [Block("zero", pick[-1:], -np.ones(1)), homogeneous("zero", mean[moving:])]
    if moving:
        rows = sparse.vstack([pick[-1:] * math.sqrt(support.gamma1), mean[:moving]])
        blocks.append(homogeneous("second_order", rows))
    if order > 1:
        allowed = np.diag(support.gamma2 * (np.arange(order - 1) < rank))
        blocks.append(Block("semidefinite", -pick[:spread], unpack(order - 1).T @ allowed.ravel()))
    return blocks


def mixture_blocks(blocks: Sequence[Block], atoms: Floats) -> list[Block]:
    """The blocks on the probabilities of points whose packed moment matrices are `atoms`."""
    positive = homogeneous("nonnegative", sparse.eye_array(len(atoms)))
    return [*(block.times(atoms.T) for block in blocks), positive]


@dataclass(frozen=True, eq=False)
class MomentSet:
    """Variables that meet `blocks`, and the map `lift` from them to the packed moments of z.

    For a distribution in the ambiguity set, no variable is larger in size than `largest`.
    """

    blocks: list[Block]
    lift: Floats
    largest: float

    def most(self, cost: Floats, duals: Sequence[Floats]) -> float:
        """A proven bound on the expectation of the quadratic `cost`, packed, from any duals."""
        constant, slope = lagrangian(cost @ self.lift, self.blocks, duals)
        return constant + self.largest * float(abs(slope).sum())


def moment_set(support: Support, cone: str) -> MomentSet:
    """`cone` is "milp-cut", "sdp", "ia-cop", "sum", or "none" for the two inequalities alone."""
    frame, rank = support.frame, support.factor.shape[1]
    if cone == "ia-cop" and rank < support.size - 1:
        # With no semidefinite constraint, Z may have a negative variance where the data has none.
        unseen = linalg.null_space(np.vstack([support.factor.T, np.eye(support.size)[-1]]))
        frame = np.column_stack([support.factor, unseen, support.mean])
    order, H = frame.shape[1], support.H @ frame
    blocks = ambiguity_blocks(support, rank, order)
    if cone in ("milp-cut", "sdp", "sum"):
        blocks.append(homogeneous("semidefinite", sparse.eye_array(order * (order + 1) // 2)))
    if cone == "sdp":
        one = np.tile(np.eye(order)[-1], (len(H), 1))
        blocks.append(homogeneous("nonnegative", products(H, one)))
    if cone in ("ia-cop", "sum"):
        first, second = np.triu_indices(len(H))
        blocks.append(homogeneous("nonnegative", products(H[first], H[second])))
    lift = unpack(support.size).T @ np.kron(frame, frame) @ unpack(order)
    return MomentSet(blocks, lift, math.sqrt(2) * support.gamma2)
